package sparsekkt

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// generalProblem has every kind of term and constraint, as far as the seed's bits ask for them. It returns L too.
func generalProblem(seed int) (Problem, Instance, *mat.Dense) {
	p, in := randomProblem(seed)
	rng, n := rand.New(rand.NewPCG(uint64(seed), 2)), p.Variables
	l := randomMatrix(rng, n+5, n)
	p.Prior = fixture.Must(NewPrior(l))
	if seed&1 != 0 {
		p.Prior, l = nil, csr.FromDense(mat.NewDiagDense(n, all(n, 1))).Sparse()
	}
	if seed&2 != 0 {
		p.P = fixture.Must(csr.From(randomMatrix(rng, 3, n))).Gram().Sparse()
	}
	// The central point of the smaller problem is strictly inside the new rows.
	var inside Solution
	if err := fixture.Must(Compile(p, Options{})).NewSolver().Solve(context.Background(), &inside, Instance{Ce: in.Ce}, Settings{Barrier: 1}); err != nil {
		panic(err)
	}
	rows := 1 + rng.IntN(2*n)
	p.Ci, in.Ci = randomMatrix(rng, rows, n), make([]float64, rows)
	p.Ci.MulVecTo(in.Ci, false, inside.X)
	for i := range in.Ci {
		in.Ci[i] -= 0.01 + rng.Float64()
	}
	if seed&4 != 0 {
		in.Guess = inside.X
	}
	return p, in, l.ToDense()
}

// checkMultipliers tests their signs, and that they balance the objective's gradient.
func checkMultipliers(t *testing.T, p Problem, solver *Solver, gradient []float64) {
	t.Helper()
	m := fixture.Must(solver.Multipliers())
	if least := slices.Min(slices.Concat(m.Ci, m.Lower, m.Upper)); least < 0 {
		t.Fatalf("a multiplier is %v", least)
	}
	balance := floats.SubTo(make([]float64, p.Variables), m.Lower, m.Upper)
	p.Ce.MulVecTo(balance, true, m.Ce)
	p.Ci.MulVecTo(balance, true, m.Ci)
	if off := floats.Distance(balance, gradient, math.Inf(1)); !(off <= 1e-6*max(1, maxAbs(gradient))) {
		t.Fatalf("the multipliers miss the gradient by %g", off)
	}
}

func TestGeneralProblemsMeetTheirOptimalityConditions(t *testing.T) {
	const tau = 1e-5
	for seed := range 120 {
		p, in, l := generalProblem(seed)
		for _, method := range append(methods, Iterative) {
			if method == Iterative && seed&3 != 1 {
				continue // its Hessian is not diagonal
			}
			solver, sol := mustSolve(t, p, method, in, Settings{Barrier: tau})
			gradient, misfit := slices.Clone(in.Linear), floats.ScaleTo(make([]float64, len(in.Data)), -1, in.Data)
			p.M.MulVecTo(misfit, false, sol.X)
			p.M.MulVecTo(gradient, true, misfit)
			var pull mat.Dense
			pull.Product(l.T(), l, mat.NewDense(p.Variables, 1, floats.SubTo(make([]float64, p.Variables), sol.X, in.Mean)))
			floats.AddScaled(gradient, p.Alpha*p.Alpha, pull.RawMatrix().Data)
			if p.P != nil {
				p.P.MulVecTo(gradient, false, sol.X)
			}
			checkMultipliers(t, p, solver, gradient)

			products := floats.ScaleTo(make([]float64, len(in.Ci)), -1, in.Ci)
			p.Ci.MulVecTo(products, false, sol.X)
			floats.Mul(products, fixture.Must(solver.Multipliers()).Ci)
			fixture.Close(t, "sλ", products, all(len(in.Ci), tau), 1e-5)
		}
	}
}

func TestAdjointMatchesFiniteDifferences(t *testing.T) {
	set := Settings{Barrier: 1e-3}
	for seed := range 16 {
		p, in, _ := generalProblem(seed)
		w := randomVector(rand.New(rand.NewPCG(1, 1)), p.Variables)
		solver, _ := mustSolve(t, p, Auto, in, set)
		g := fixture.Must(solver.Adjoint(w))
		for name, pair := range map[string][2][]float64{
			"Data": {in.Data, g.Data}, "Mean": {in.Mean, g.Mean}, "Linear": {in.Linear, g.Linear},
			"Ce": {in.Ce, g.Ce}, "Ci": {in.Ci, g.Ci}, "Lower": {p.Lower, g.Lower}, "Upper": {p.Upper, g.Upper},
		} {
			const h = 1e-6
			v := randomVector(rand.New(rand.NewPCG(1, 2)), len(pair[0]))
			moved := func(by float64) float64 {
				floats.AddScaled(pair[0], by, v)
				defer floats.AddScaled(pair[0], -by, v)
				_, sol := mustSolve(t, p, Auto, in, set)
				return floats.Dot(w, sol.X)
			}
			if got, want := floats.Dot(pair[1], v), (moved(h)-moved(-h))/(2*h); !(math.Abs(got-want) <= 1e-5*max(1, math.Abs(want))) {
				t.Errorf("seed %d, %s: got %v, want %v", seed, name, got, want)
			}
		}
	}
}

func TestASparseProblemTakesLittleMemory(t *testing.T) {
	// Isotonic regression of a falling line is its mean.
	const n = 20000
	steps, line := csr.New(n, 0, 0), make([]float64, n)
	for j := range n - 1 {
		steps.Append(j, -1)
		steps.Append(j+1, 1)
		steps.EndRow()
	}
	floats.Span(line, 2, 0)
	p := Problem{Variables: n, Alpha: 1, Ci: steps.Sparse()}
	var sol Solution
	if err := fixture.Must(Compile(p, Options{Memory: 64 << 20})).NewSolver().Solve(t.Context(), &sol, Instance{Mean: line}, Settings{}); err != nil {
		t.Fatal(err)
	}
	fixture.Close(t, sol.Status.String(), sol.X, all(n, 1), 1e-6)
	if _, err := Compile(p, Options{Method: Dense, Memory: 64 << 20}); err == nil {
		t.Error("the dense solver was accepted")
	}
}
