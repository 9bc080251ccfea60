package sparsekkt

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// scan is a small CT problem: the sums of a blob in air along rows, columns and diagonals, with noise.
// The image's values go from 0 to brightness, and x is offset + unit·image.
type scan struct {
	seed         uint64
	brightness   float64
	upper, mass  bool
	unit, offset float64
}

func (c scan) build() (Problem, Instance) {
	const side = 12
	const n = side * side
	rng := rand.New(rand.NewPCG(c.seed, 3))
	x := all(n, c.offset)
	for j := range x {
		if math.Hypot(float64(j/side-5), float64(j%side-6)) < 4 {
			x[j] += c.unit * c.brightness * min(1, 2*rng.Float64())
		}
	}
	rays := mat.NewDense(4*side-1, n, nil)
	for j := range n {
		rays.Set(j/side, j, 1)
		rays.Set(side+j%side, j, 1)
		rays.Set(2*side+j/side+j%side, j, math.Sqrt2)
	}
	p := Problem{Variables: n, Alpha: 0.1, M: csr.FromDense(rays).Sparse(), Lower: all(n, c.offset)}
	in := Instance{Data: randomVector(rng, 4*side-1), Mean: all(n, c.offset+0.1*c.unit*c.brightness), Guess: x}
	floats.Scale(0.01*c.unit, in.Data)
	p.M.MulVecTo(in.Data, false, x)
	if c.upper {
		p.Upper = all(n, c.offset+c.unit)
	}
	if c.mass {
		p.Ce, in.Ce = matrix(all(n, 1)), []float64{floats.Sum(x)}
	}
	return p, in
}

// solveTwice solves from the guess, and then for other data from that solution. X is in the image's units.
func (c scan) solveTwice(t *testing.T, method Method, set Settings) [2]Solution {
	t.Helper()
	p, in := c.build()
	set.Barrier *= c.unit * c.unit
	solver, cold := mustSolve(t, p, method, in, set)
	var warm Solution
	warm.Copy(&cold)
	for i := range in.Data {
		in.Data[i] += 0.02 * c.unit * math.Sin(float64(i))
	}
	if err := solver.Solve(t.Context(), &warm, in, set); err != nil || warm.Status != Solved {
		t.Fatalf("%+v: %v, %v", c, warm.Status, err)
	}
	for _, x := range [][]float64{cold.X, warm.X} {
		floats.AddConst(-c.offset, x)
		floats.Scale(1/c.unit, x)
	}
	return [2]Solution{cold, warm}
}

func TestSolvesDoNotDependOnUnits(t *testing.T) {
	for seed := range uint64(24) {
		base := scan{seed: seed, brightness: 1, upper: seed&1 != 0, mass: seed&2 != 0, unit: 1}
		if seed%12 < 2 {
			base.brightness = 0
		}
		method := []Method{Schur, Iterative, Dense}[seed%3]
		for _, set := range []Settings{{Barrier: 1e-10}, {Barrier: 1e-6, Tolerance: 1e-4}} {
			want := base.solveTwice(t, method, set)
			for _, change := range [][2]float64{{1e-4, 0}, {1e4, 0}, {1, 3}, {1, -0.5}, {1, 1000}, {2000, -1000}, {1e-4, 1e-2}} {
				c := base
				c.unit, c.offset = change[0], change[1]
				for i, got := range c.solveTwice(t, method, set) {
					off := floats.Distance(got.X, want[i].X, math.Inf(1))
					// Conjugate gradients run in single precision, and their rounding changes the count.
					sameSteps := got.Iterations == want[i].Iterations || method == Iterative
					if !sameSteps || !(off <= cmp.Or(set.Tolerance, 1e-9)) {
						t.Errorf("%+v, %s, τ = %g, solve %d: %d iterations for %d, and x is off by %.1e", c, method, set.Barrier, i, got.Iterations, want[i].Iterations, off)
					}
				}
			}
		}
	}
}

func TestTheGuessDoesNotSpoilALooseBound(t *testing.T) {
	p, in := scan{brightness: 1, mass: true, unit: 1}.build()
	p.Lower = all(p.Variables, -1e9)
	set := Settings{Barrier: 1e-10}
	_, want := mustSolve(t, p, Schur, in, set)
	in.Guess = all(p.Variables, 1e9)
	_, got := mustSolve(t, p, Schur, in, set)
	if off := floats.Distance(got.X, want.X, math.Inf(1)); !(off <= 1e-9) {
		t.Errorf("x is off by %.1e", off)
	}
}

func TestAShiftedScanNeedsNoGuess(t *testing.T) {
	for seed := range uint64(4) {
		for _, set := range []Settings{{}, {Barrier: 1e-10}} {
			c := scan{seed: seed, brightness: 1, upper: seed&1 != 0, mass: seed&2 != 0, unit: 1}
			p, in := c.build()
			_, want := mustSolve(t, p, Schur, in, set)
			for _, c.offset = range []float64{1000, -1000} {
				p, in = c.build()
				in.Guess = nil
				_, got := mustSolve(t, p, Schur, in, set)
				floats.AddConst(-c.offset, got.X)
				// Without a barrier, a gap of 1e-9 bounds x only by its square root.
				limit := 1e-7
				if set.Barrier == 0 {
					limit = math.Sqrt(2e-9*want.Objective) / p.Alpha
				}
				if off := floats.Distance(got.X, want.X, math.Inf(1)); !(off <= limit) {
					t.Errorf("%+v, τ = %g: x is off by %.1e", c, set.Barrier, off)
				}
			}
		}
	}
}

func TestAnAbsentSideHasNoSize(t *testing.T) {
	// The point of x₀ + x₁ ≥ 2·unit that is nearest to 0 is (unit, unit).
	for _, unit := range []float64{1e-12, 1e-6, 1, 1e6} {
		p := Problem{Variables: 2, Alpha: 1, Ci: matrix([]float64{1, 1}, []float64{-1, -1})}
		_, sol := mustSolve(t, p, Auto, Instance{Ci: []float64{2 * unit, math.Inf(-1)}}, Settings{})
		if !(floats.Distance(sol.X, all(2, unit), math.Inf(1)) <= 1e-8*unit) {
			t.Errorf("x = %v, want %g", sol.X, unit)
		}
	}
}
