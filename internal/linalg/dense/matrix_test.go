package dense

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

func wavy(rows, cols int, k *kernel.Set) (*Matrix, *mat.Dense) {
	m, a := NewMatrix(rows, cols, k), mat.NewDense(rows, cols, nil)
	a.Apply(func(i, j int, _ float64) float64 { return math.Sin(float64(i*i + 3*j*i + j)) }, a)
	for j := range cols {
		m.SetColumn(j, mat.Col(nil, j, a))
	}
	return m, a
}

func same(t *testing.T, what string, m *Matrix, want *mat.Dense) {
	t.Helper()
	got := mat.NewDense(m.Rows, m.Cols, nil)
	got.Apply(func(i, j int, _ float64) float64 { return m.At(i, j) }, got)
	fixture.Close(t, what, got.RawMatrix().Data, want.RawMatrix().Data, 1e-12)
}

func TestProductsAndInversesMatchGonum(t *testing.T) {
	for _, k := range kernel.Available() {
		for _, size := range [][3]int{{1, 1, 1}, {7, 9, 25}, {63, 2, 65}, {201, 33, 270}} {
			rows, cols, n := size[0], size[1], size[2]
			a, fullA := wavy(rows, n, k)
			b, fullB := wavy(cols, n, k)
			var product, gram, inverse, sandwich mat.Dense
			product.Mul(fullA, fullB.T())
			same(t, "ABᵀ", a.MulT(b), &product)
			gram.Mul(fullA, fullA.T())
			same(t, "AAᵀ", a.Gram().Full(), &gram)
			fixture.Near(t, "a row's square", a.RowDot(rows-1, a), gram.At(rows-1, rows-1), 1e-13)

			l, s := random(n, k)
			x, y := append(mat.Row(nil, 0, fullB), make([]float64, 8)...), make([]float64, n+8)
			var sx mat.VecDense
			sx.MulVec(s, fullB.RowView(0))
			sx.ScaleVec(-1, &sx)
			l.SubMul(y, x)
			fixture.Close(t, "−Sx", y[:n], sx.RawVector().Data, 1e-12)

			if err := l.Factor(); err != nil || inverse.Inverse(s) != nil {
				t.Fatal(err)
			}
			same(t, "S⁻¹", l.Inverse().Full(), &inverse)
			a.DivideBy(l)
			sandwich.Product(fullA, &inverse, fullA.T())
			same(t, "AS⁻¹Aᵀ", a.Gram().Full(), &sandwich)
		}
	}
}
