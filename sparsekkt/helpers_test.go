package sparsekkt

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

var methods = []Method{Schur, Dense}

func matrix(rows ...[]float64) *sparse.CSR {
	m := csr.New(len(rows[0]), 0, 0)
	for _, row := range rows {
		for j, v := range row {
			m.Append(j, v)
		}
		m.EndRow()
	}
	return m.Sparse()
}

func all(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

func randomVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func randomMatrix(rng *rand.Rand, rows, cols int) *sparse.CSR {
	values := make([][]float64, rows)
	for i := range values {
		values[i] = randomVector(rng, cols)
		for j := range cols {
			if rng.IntN(3) > 0 && j != i%cols {
				values[i][j] = 0
			}
		}
	}
	return matrix(values...)
}

func solve(t *testing.T, p Problem, method Method, in Instance, set Settings) (*Solver, Solution) {
	t.Helper()
	solver := fixture.Must(Compile(p, Options{Method: method})).NewSolver()
	var sol Solution
	if err := solver.Solve(t.Context(), &sol, in, set); err != nil {
		t.Fatal(err)
	}
	return solver, sol
}

func mustSolve(t *testing.T, p Problem, method Method, in Instance, set Settings) (*Solver, Solution) {
	t.Helper()
	solver, sol := solve(t, p, method, in, set)
	if sol.Status != Solved {
		t.Fatalf("%s: %v after %d iterations, residuals %+v", method, sol.Status, sol.Iterations, sol.Residuals)
	}
	return solver, sol
}

func sensitivity(t *testing.T, s *Solver, g []float64) []float64 {
	t.Helper()
	out := make([]float64, len(g))
	if err := s.Sensitivity(out, g); err != nil {
		t.Fatal(err)
	}
	return out
}
