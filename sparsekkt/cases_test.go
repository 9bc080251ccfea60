package sparsekkt

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/fixture"
)

// Small problems of the kinds that break other solvers. A nil answer means infeasible.
var cases = []struct {
	name    string
	problem Problem
	in      Instance
	want    []float64
}{
	{"all-zero rows", Problem{Variables: 1, P: matrix([]float64{1}), Ce: matrix([]float64{0}), Ci: matrix([]float64{0})}, Instance{Linear: []float64{1}}, []float64{-1}},
	{"an all-zero inequality that holds", Problem{Variables: 1, Alpha: 1, Ci: matrix([]float64{0})}, Instance{Linear: []float64{1}, Ci: []float64{-1}}, []float64{-1}},
	{"an all-zero inequality that fails", Problem{Variables: 1, Alpha: 1, Ci: matrix([]float64{0})}, Instance{Ci: []float64{1}}, nil},
	{"crossed rows", Problem{Variables: 1, Alpha: 1, Ci: matrix([]float64{-1}, []float64{1})}, Instance{Ci: []float64{0, 1e-4}}, nil},
	{"crossed general rows", Problem{Variables: 2, Alpha: 1, Ci: matrix(all(2, -1), all(2, 1))}, Instance{Ci: []float64{0, 1e-4}}, nil},
	{"equalities that contradict", Problem{Variables: 2, Alpha: 1, Ce: matrix(all(2, 1), all(2, 2))}, Instance{Ce: []float64{2, 4.001}}, nil},
	{
		"rows that contradict only together",
		Problem{Variables: 3, Alpha: 1, Ce: matrix([]float64{1, -1, 0}), Ci: matrix([]float64{0, 1, -1}, []float64{-1, 0, 1}), Lower: all(3, 0)},
		Instance{Ci: []float64{0.1, 0}}, nil,
	},
	{
		"two inequalities that make an equality", Problem{Variables: 2, Alpha: 1, Ci: matrix(all(2, 1), all(2, -1))},
		Instance{Ci: []float64{3, -3}, Mean: []float64{1, 0}}, []float64{2, 1},
	},
	{
		"lifted rows and bounds", Problem{Variables: 2, Alpha: 1, Ci: matrix(all(2, 1), []float64{1, 0}), Lower: all(2, -1e20), Upper: all(2, 1e20)},
		Instance{Ci: []float64{math.Inf(-1), -1e20}, Mean: []float64{-5, 2}}, []float64{-5, 2},
	},
	{
		"a linear program", Problem{Variables: 2, Ci: matrix([]float64{-1, -2}, []float64{-3, -1}), Lower: all(2, 0)},
		Instance{Linear: all(2, -1), Ci: []float64{-4, -7}}, []float64{2, 1},
	},
	{
		"a diagonal P from 50 to 2e9",
		Problem{Variables: 3, P: matrix([]float64{50, 0, 0}, []float64{0, 1e6, 0}, []float64{0, 0, 2e9}), Lower: []float64{-1, -100, -0.5}, Upper: []float64{2, 1, 30}},
		Instance{}, []float64{0, 0, 0},
	},
	{"an all-zero equality", Problem{Variables: 1, Alpha: 1, Ce: matrix([]float64{0})}, Instance{Linear: []float64{1}}, []float64{-1}},
	{"an all-zero equality with a right side", Problem{Variables: 1, Alpha: 1, Ce: matrix([]float64{0})}, Instance{Ce: []float64{1}}, nil},
	{"no constraints", Problem{Variables: 2, Alpha: 2}, Instance{Mean: []float64{3, -1}}, []float64{3, -1}},
	{
		"dependent equalities",
		Problem{Variables: 3, Alpha: 1, Ce: matrix([]float64{1, 1, 0}, []float64{2, 2, 0}), Lower: all(3, -10), Upper: all(3, 10)},
		Instance{Linear: []float64{-1, -2, -3}, Ce: []float64{2, 4}}, []float64{0.5, 1.5, 3},
	},
	{"a sum beyond the box", Problem{Variables: 2, Alpha: 1, Ce: matrix(all(2, 1)), Lower: all(2, 0), Upper: all(2, 1)}, Instance{Ce: []float64{3}}, nil},
	{"crossed bounds", Problem{Variables: 1, Alpha: 1, Lower: []float64{1e-4}, Upper: []float64{0}}, Instance{}, nil},
	{
		"a badly scaled Hessian",
		Problem{Variables: 3, Alpha: 7, M: matrix([]float64{1, 0, 0}, []float64{0, 1e3, 0}, []float64{0, 0, math.Sqrt(2e9)}), Lower: []float64{-1, -100, -0.5}, Upper: []float64{2, 1, 30}},
		Instance{}, []float64{0, 0, 0},
	},
	{
		"equal bounds",
		Problem{Variables: 2, Alpha: 1, M: matrix(all(2, 1)), Lower: []float64{0.25, math.Inf(-1)}, Upper: []float64{0.25, 5}},
		Instance{Data: []float64{2.25}}, []float64{0.25, 1},
	},
	{"a sum that leaves only zero", Problem{Variables: 3, Alpha: 1, Ce: matrix(all(3, 1)), Lower: all(3, 0)}, Instance{Mean: all(3, 1)}, all(3, 0)},
	{"a sum that leaves only ones", Problem{Variables: 3, Alpha: 1, Ce: matrix(all(3, 1)), Lower: all(3, 0), Upper: all(3, 1)}, Instance{Ce: []float64{3}}, all(3, 1)},
	{"an empty M", Problem{Variables: 2, Alpha: 1, M: matrix(all(2, 0)), Lower: all(2, 0)}, Instance{Data: []float64{1}, Mean: []float64{2, -2}}, []float64{2, 0}},
}

func TestCases(t *testing.T) {
	for _, c := range cases {
		for _, method := range append(methods, Iterative) {
			if method == Iterative && c.problem.Alpha == 0 {
				continue
			}
			for _, barrier := range []float64{0, 1e-10} {
				t.Run(fmt.Sprint(c.name, "/", method, "/", barrier), func(t *testing.T) {
					solver, sol := solve(t, c.problem, method, c.in, Settings{Barrier: barrier})
					g := all(c.problem.Variables, 1)
					err := solver.Sensitivity(g, g)
					if c.want == nil {
						if sol.Status != Infeasible || err == nil {
							t.Fatalf("the status is %q, and the sensitivity's error %v", sol.Status, err)
						}
						return
					}
					if sol.Status != Solved || !floats.EqualApprox(sol.X, c.want, 1e-7) {
						t.Fatalf("%v at %v, want %v", sol.Status, sol.X, c.want)
					}
					if err != nil || floats.HasNaN(g) {
						t.Errorf("the sensitivity is %v, %v", g, err)
					}
				})
			}
		}
	}
}

func TestWithoutInequalitiesOneFactorizationServesAll(t *testing.T) {
	p := Problem{Variables: 3, Alpha: 0.1, M: matrix([]float64{1, 2, 0}), Ce: matrix(all(3, 1))}
	for _, method := range methods {
		solver, first := mustSolve(t, p, method, Instance{Data: []float64{1}, Ce: []float64{2}}, Settings{})
		var second Solution
		if err := solver.sys.NewSolver().Solve(t.Context(), &second, Instance{Data: []float64{-4}, Ce: []float64{7}}, Settings{}); err != nil {
			t.Fatal(err)
		}
		if first.Iterations != 1 || second.Iterations != 1 || first.factorizations+second.factorizations != 1 {
			t.Errorf("%s: %+v, then %+v", method, first, second)
		}
		fixture.Near(t, "the sum", floats.Sum(second.X), 7, 1e-12)
	}
}

func TestSensitivityIsLinearUnderScaling(t *testing.T) {
	p := Problem{Variables: 2, Alpha: 0.1, M: matrix([]float64{0.1, 10}), Lower: all(2, 0), Upper: []float64{10, 0.1}}
	for _, method := range methods {
		solver, _ := mustSolve(t, p, method, Instance{Data: []float64{1.2}}, Settings{Barrier: 1e-6})
		sum := sensitivity(t, solver, []float64{1, 0})
		floats.Add(sum, sensitivity(t, solver, []float64{-2, 5}))
		fixture.Close(t, "K⁻¹(w₁ + w₂)", sensitivity(t, solver, []float64{-1, 5}), sum, 1e-10)
	}
}

func TestProblemsWithoutASolutionAreNamed(t *testing.T) {
	differences := fixture.Must(NewPrior(matrix([]float64{1, -1, 0}, []float64{0, 1, -1})))
	for _, c := range []struct {
		problem Problem
		in      Instance
		want    Status
	}{
		{Problem{Variables: 3, Alpha: 1, Prior: differences, M: matrix([]float64{1, 0, -1})}, Instance{Data: []float64{1}}, Singular},
		{Problem{Variables: 3, Alpha: 1, Prior: differences, Ci: matrix([]float64{1, -1, 0})}, Instance{}, Singular},
		{Problem{Variables: 3, Alpha: 1, Prior: differences, Ce: matrix(all(3, 1))}, Instance{Linear: all(3, 1)}, Solved},
		{Problem{Variables: 3, Alpha: 1, Prior: differences}, Instance{Linear: all(3, 1)}, Unbounded},
		{Problem{Variables: 2, P: matrix([]float64{1, 0}, all(2, 0)), Lower: all(2, 0)}, Instance{Linear: []float64{1, -1}}, Unbounded},
	} {
		for _, method := range methods {
			if _, sol := solve(t, c.problem, method, c.in, Settings{Barrier: 1e-6}); sol.Status != c.want {
				t.Errorf("%s: %+v: got %q, want %q", method, c.problem, sol.Status, c.want)
			}
		}
	}
	for _, p := range [][][]float64{{{1, 2}, {2, 1}}, {{-1, 0}, {0, 1}}, {{0, 1e-3}, {1e-3, 1}}} {
		if _, err := Compile(Problem{Variables: 2, P: matrix(p...)}, Options{}); !errors.Is(err, errIndefinite) {
			t.Errorf("%v: got %v", p, err)
		}
	}
}
