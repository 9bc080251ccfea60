package runs

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

func TestProductsMatchDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	for trial := range 60 {
		rows, cols, density := 1+trial, 1+rng.IntN(40), rng.Float64()
		b := csr.New(cols, 0, 0)
		for range rows {
			for j, v := range random(cols) {
				if rng.Float64() < density*density {
					b.Append(j, v)
				}
			}
			b.EndRow()
		}
		full, x, y, d := b.Sparse().ToDense(), random(cols), random(rows), random(cols)
		var bx, bty mat.VecDense
		var gram mat.Dense
		bx.MulVec(full, mat.NewVecDense(cols, x))
		bty.MulVec(full.T(), mat.NewVecDense(rows, y))
		gram.Product(full, mat.NewDiagDense(cols, d), full.T())

		for _, k := range kernel.Available() {
			w, s := New(b, k).NewWork(), dense.NewLower(rows, k)
			gotY, gotX := make([]float64, dense.Padded(rows)), make([]float64, cols)
			// Nothing of an earlier call, however wild, may stay behind.
			w.Mul(gotY, slices.Repeat([]float64{math.Inf(1)}, cols))
			w.Mul(gotY, x)
			fixture.Close(t, k.Name+" Bx", gotY[:rows], bx.RawVector().Data, 1e-13)
			w.Gram(s, slices.Repeat([]float64{math.NaN()}, cols))
			w.Gram(s, d)
			w.MulT(gotX, y)
			fixture.Close(t, k.Name+" Bᵀy", gotX, bty.RawVector().Data, 1e-13)
			var got []float64
			for i := range rows * rows {
				got = append(got, s.At(max(i/rows, i%rows), min(i/rows, i%rows)))
			}
			fixture.Close(t, k.Name+" BDBᵀ", got, gram.RawMatrix().Data, 1e-13)

			var want mat.VecDense
			want.MulVec(&gram, mat.NewVecDense(rows, y))
			single := w.NewSingle()
			single.Arrange(gotX, d)
			w.Sandwich(gotY, y, single, gotX)
			fixture.Close(t, k.Name+" BDBᵀy", gotY[:rows], want.RawVector().Data, 1e-5)
		}
	}
}
