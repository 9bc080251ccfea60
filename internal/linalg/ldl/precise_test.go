package ldl

import (
	"math"
	"testing"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// nearlyDependent is [I Bᵀ; B 0] without its diagonal, for B = [1 1; 1 1+ε].
func nearlyDependent(epsilon float64) *csr.Matrix {
	a := csr.New(4, 0, 0)
	for _, first := range []int{2, 0} {
		for _, last := range []float64{1, 1 + epsilon} {
			a.Append(first, 1)
			a.Append(first+1, last)
			a.EndRow()
		}
	}
	return a
}

func TestPreciseFactorsSolveBeyond16Digits(t *testing.T) {
	const epsilon = 0x1p-30 // BBᵀ has a condition of 2e19
	rowsLast := func(i int) bool { return i >= 2 }
	f := AnalyzePrecise(nearlyDependent(epsilon), 2, rowsLast, math.Inf(1), math.Inf(1)).NewFactor()
	if err := f.Factor([]float64{1, 1, 0, 0}, make([]float64, 4)); err != nil {
		t.Fatal(err)
	}
	got := []float64{0, 3 + epsilon, 3, 3 + 2*epsilon}
	f.Solve(got, got)
	// The first two rows are x + Bᵀy, and the last two are Bx.
	for i, want := range []float64{1, 2, -2 - 2/epsilon, 1 + 2/epsilon} {
		if !(math.Abs(got[i]-want) <= 1e-11*math.Abs(want)) {
			t.Errorf("unknown %d is %v, want %v", i, got[i], want)
		}
	}
	if f.Factor([]float64{1, -1, 0, 0}, make([]float64, 4)) == nil {
		t.Error("a pivot of the wrong sign was accepted")
	}
}

func TestAPrecisePlanKeepsToItsLimits(t *testing.T) {
	a := nearlyDependent(1)
	if AnalyzePrecise(a, 2, nil, 1, math.Inf(1)) != nil {
		t.Error("the limit on the products was ignored")
	}
	if AnalyzePrecise(a, 2, nil, math.Inf(1), 100) != nil {
		t.Error("the limit on the memory was ignored")
	}
}
