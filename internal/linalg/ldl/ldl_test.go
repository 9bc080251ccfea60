package ldl

import (
	"errors"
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

func TestSolveMatchesDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 80 {
		n := 1 + rng.IntN(2*trial+1)
		positive, density := rng.IntN(n+1), math.Pow(rng.Float64(), 4)
		k, magnitudes, rhs := mat.NewDense(n, n, nil), slices.Repeat([]float64{0.1}, n), make([]float64, n)
		for i := range n {
			for j := range i {
				if rng.Float64() < density || i == n-1 && trial%3 == 0 {
					v := rng.NormFloat64()
					k.Set(i, j, v)
					k.Set(j, i, v)
					if (i < positive) == (j < positive) {
						magnitudes[i], magnitudes[j] = magnitudes[i]+math.Abs(v), magnitudes[j]+math.Abs(v)
					}
				}
			}
		}
		off := csr.FromDense(k)
		for i, d := range magnitudes {
			k.Set(i, i, math.Copysign(d, float64(positive-i)-0.5))
			rhs[i] = rng.NormFloat64()
		}
		var want mat.VecDense
		if err := want.SolveVec(k, mat.NewVecDense(n, rhs)); err != nil {
			t.Fatal(err)
		}
		for _, set := range kernel.Available() {
			f := Analyze(off, positive, func(i int) bool { return trial%2 == 0 && i%7 == 0 }, set).NewFactor()
			if err := f.Factor(slices.Repeat([]float64{math.NaN()}, n)); !errors.Is(err, dense.ErrNotPositive) {
				t.Fatalf("NaN on the diagonal gave %v", err)
			}
			if err := f.Factor(magnitudes); err != nil {
				t.Fatal(err)
			}
			got := make([]float64, n)
			f.Solve(got, rhs, make([]float64, f.ScratchSize()))
			fixture.Close(t, set.Name, got, want.RawVector().Data, 1e-10)
		}
	}
}

func TestOrderingOfAGridHasLittleFill(t *testing.T) {
	const side = 64
	grid := csr.New(side*side, 0, 0)
	for i := range side * side {
		for _, j := range []int{i - side, i - 1, i + 1, i + side} {
			if j >= 0 && j < side*side && (j/side == i/side || j%side == i%side) {
				grid.Append(j, -1)
			}
		}
		grid.EndRow()
	}
	_, below := parentsAndCounts(grid, minimumDegree(grid, make([]bool, side*side)))
	fill := 0
	for _, count := range below {
		fill += count
	}
	// The band holds side³ entries.
	if fill > side*side*side/3 {
		t.Errorf("the factor has %d entries", fill)
	}
}
