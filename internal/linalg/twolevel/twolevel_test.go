package twolevel

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/runs"
)

func TestApplyMatchesItsFormula(t *testing.T) {
	// Three chains, in each of which a column meets three rows in a row, and one full row.
	const length, cols, rows = 14, 60, 3*14 + 1
	b, d, e := mat.NewDense(rows, cols, nil), make([]float64, cols), append(slices.Repeat([]float64{1}, rows-1), 0)
	for j := range cols {
		for chain := range 3 {
			for k := range 3 {
				b.Set(chain*length+1+(j*(2*chain+1)+chain*j/7)%(length-3)+k, j, 1+math.Sin(float64(j+k+chain)))
			}
		}
		b.Set(rows-1, j, 1)
		d[j] = 1 + float64(j%5)
	}
	sparse, k := csr.FromDense(b), kernel.Available()[0]
	space := NewSpace(sparse, func(i int) bool { return i%length != 0 }, rows-1, 3)
	pre := space.NewPlan(k).NewPreconditioner()
	if space.Chains != 3 || !pre.Factor(runs.New(sparse, k).NewWork(), e, d, 0) {
		t.Fatalf("%d chains, or no factorization", space.Chains)
	}

	var s, n mat.Dense
	s.Product(b, mat.NewDiagDense(cols, d), b.T())
	s.Add(&s, mat.NewDiagDense(rows, e))
	n.Apply(func(i, j int, v float64) float64 {
		return v * float64(1-min(1, max(i/length-j/length, j/length-i/length)))
	}, &s)
	p, r := space.p.Sparse().ToDense(), mat.NewVecDense(rows, nil)
	for i := range rows {
		r.SetVec(i, math.Cos(float64(i*i)))
	}
	through := func(a *mat.Dense) *mat.VecDense {
		var coarse mat.Dense
		var restricted, solved, out mat.VecDense
		coarse.Product(p.T(), a, p)
		restricted.MulVec(p.T(), r)
		if err := solved.SolveVec(&coarse, &restricted); err != nil {
			t.Fatal(err)
		}
		out.MulVec(p, &solved)
		return &out
	}
	var want mat.VecDense
	if err := want.SolveVec(&n, r); err != nil {
		t.Fatal(err)
	}
	want.SubVec(&want, through(&n))
	want.AddVec(&want, through(&s))
	got := make([]float64, rows)
	pre.Apply(got, r.RawVector().Data)
	fixture.Close(t, "the preconditioned vector", got, want.RawVector().Data, 1e-10)
}
