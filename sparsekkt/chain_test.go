package sparsekkt

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/twofold"
)

// differences returns n differences of order k, of n + k variables.
func differences(n, k int) *csr.Matrix {
	c := csr.New(n+k, 0, 0)
	for i := range n {
		for j := range k + 1 {
			c.Append(i+j, math.Pow(-1, float64(k-j))*float64(combin.Binomial(k, j)))
		}
		c.EndRow()
	}
	return c
}

// chainProblem is a least-squares fit under n differences of order k that must not be negative.
// It is built from its solution x, a spline with one knot, and from multipliers that vanish at that knot.
func chainProblem(n, k int) (p Problem, in Instance, x []float64) {
	knot := n / 3
	x = make([]float64, n+k)
	x[knot+k] = 1
	for range k {
		floats.CumSum(x, x)
	}
	floats.Scale(1/floats.Max(x), x)

	multipliers := make([]float64, n)
	for i := range multipliers {
		t := float64(i+1) / float64(n+1)
		fromKnot := float64(i-knot) / float64(n)
		multipliers[i] = -math.Pow(float64(n)*t*(1-t), float64(k)) * fromKnot * fromKnot
	}
	c := differences(n, k)
	columns := c.Transpose()
	in.Mean = make([]float64, n+k)
	for j := range in.Mean {
		ind, val := columns.Row(j)
		in.Mean[j] = twofold.Dot(x[j], ind, val, multipliers)
	}
	return Problem{Variables: n + k, Alpha: 1, Ci: c.Sparse()}, in, x
}

func TestLongChainsReachTheirOptima(t *testing.T) {
	for _, size := range [][2]int{{3000, 1}, {3000, 2}, {1500, 3}, {1000, 4}, {500, 5}} {
		p, in, x := chainProblem(size[0], size[1])
		_, sol := mustSolve(t, p, Auto, in, Settings{})
		want := math.Pow(floats.Distance(x, in.Mean, 2), 2) / 2
		got := math.Pow(floats.Distance(sol.X, in.Mean, 2), 2) / 2
		if !(math.Abs(got-want) <= 1e-8*want) {
			t.Errorf("%d differences of order %d: the objective is %.10g, want %.10g", size[0], size[1], got, want)
		}
	}
}

// Differences of order 3 that are zero leave the parabolas, and the solution is the projection on them.
func TestAChainOfEqualitiesAndItsDerivative(t *testing.T) {
	const n = 2001
	parabola, odd := make([]float64, n), make([]float64, n)
	for j := range n {
		u := 2*float64(j)/(n-1) - 1
		parabola[j] = u * u
		odd[j] = math.Sin(3 * u)
	}
	line := floats.Span(make([]float64, n), -1, 1)
	mean := floats.AddTo(make([]float64, n), parabola, odd)
	want := slices.Clone(parabola)
	floats.AddScaled(want, floats.Dot(odd, line)/floats.Dot(line, line), line)

	p := Problem{Variables: n, Alpha: 1, Ce: differences(n-3, 3).Sparse()}
	solver, sol := mustSolve(t, p, Auto, Instance{Mean: mean}, Settings{})
	if off := floats.Distance(sol.X, want, math.Inf(1)); !(off <= 1e-8) {
		t.Errorf("x is off by %.1e", off)
	}
	if off := floats.Distance(sensitivity(t, solver, mean), want, math.Inf(1)); !(off <= 1e-8) {
		t.Errorf("the derivative is off by %.1e", off)
	}
}

func TestASolverForgetsItsPreciseFactors(t *testing.T) {
	p, hard, x := chainProblem(500, 3)
	easy := Instance{Mean: x, Ci: all(500, -1)}
	_, want := mustSolve(t, p, Auto, easy, Settings{})
	solver, _ := mustSolve(t, p, Auto, hard, Settings{})
	if !solver.kkt.precise {
		t.Fatal("the hard instance needed no precise factors")
	}
	var got Solution
	if err := solver.Solve(t.Context(), &got, easy, Settings{}); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(got.X, want.X) {
		t.Error("the solution depends on the solve before it")
	}
}

// A rising chain can't end below its start, by however little. It can end just above it.
func TestABarelyInfeasibleChain(t *testing.T) {
	const n = 200
	p, in, _ := chainProblem(n, 1)
	c := differences(n, 1)
	c.Append(0, 1)
	c.Append(n, -1)
	c.EndRow()
	p.Ci = c.Sparse()
	for _, margin := range []float64{1e-3, 1e-5, 1e-7} {
		for sign, want := range map[float64]Status{1: Infeasible, -1: Solved} {
			in.Ci = append(make([]float64, n), sign*margin)
			_, sol := solve(t, p, Auto, in, Settings{})
			if sol.Status != want {
				t.Errorf("with a fall of %g: %v after %d iterations", sign*margin, sol.Status, sol.Iterations)
			}
		}
	}
}
