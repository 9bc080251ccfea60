package sparsekkt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// batchScan returns a scan of four views, and that many noisy instances. The second image is empty.
func batchScan(size, count int) (Problem, []Instance) {
	scanner, n := fixture.Must(tomo.NewParallel(size, size, 0)), size*size
	rays, _ := scanner.Dims()
	m := csr.New(n, 0, 0)
	for j, angle := range []float64{0, 50, 95, 140} {
		m.AppendRows(fixture.Must(csr.From(fixture.Must(scanner.View(angle)))), 1+float64(j)/4)
	}
	images, rng := fixture.Must(phantom.Shapes.Images(size, count, 1)), rand.New(rand.NewPCG(5, 6))
	instances := make([]Instance, count)
	for i := range instances {
		instances[i].Data = make([]float64, m.Rows())
		if i == 1 {
			continue
		}
		m.Mul(instances[i].Data, images.RawRowView(i))
		for ray := range instances[i].Data {
			instances[i].Data[ray] += 0.01 * rng.NormFloat64()
		}
	}
	return Problem{Variables: n, M: m.Sparse(), Block: rays, Alpha: 0.3, Lower: all(n, 0), Upper: all(n, 1)}, instances
}

// solveBatch returns the solutions, their sensitivities to a ramp, and how many went to the interior point method.
func solveBatch(t *testing.T, p Problem, kernels string, instances []Instance, set Settings) ([]Solution, [][]float64, int) {
	t.Helper()
	solver := fixture.Must(fixture.Must(Compile(p, Options{Method: Batched, Kernels: kernels})).NewBatchSolver())
	solutions, z := make([]Solution, len(instances)), make([][]float64, len(instances))
	for i := range z {
		z[i] = make([]float64, p.Variables)
	}
	if err := solver.Solve(t.Context(), solutions, instances, set); err != nil {
		t.Fatal(err)
	}
	if err := solver.Sensitivity(t.Context(), z, slices.Repeat([][]float64{ramp(p.Variables)}, len(z))); err != nil {
		t.Fatal(err)
	}
	return solutions, z, len(solver.singles)
}

func ramp(n int) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = float64(j%7) - 2
	}
	return v
}

func TestBatchesAgreeWithTheInteriorPointMethod(t *testing.T) {
	const size, n = 11, 11 * 11
	for name, c := range map[string]struct {
		change    func(p *Problem, instances []Instance, set *Settings)
		fallsBack bool
	}{
		"box":          {change: func(*Problem, []Instance, *Settings) {}},
		"low barrier":  {change: func(_ *Problem, _ []Instance, set *Settings) { set.Barrier = 1e-10 }},
		"high barrier": {change: func(_ *Problem, _ []Instance, set *Settings) { set.Barrier = 1e-3 }},
		"one block":    {change: func(p *Problem, _ []Instance, _ *Settings) { p.Block = 0 }},
		"nonneg":       {change: func(p *Problem, _ []Instance, _ *Settings) { p.Upper = nil }},
		"own bounds": {change: func(p *Problem, _ []Instance, _ *Settings) {
			for j := range n {
				p.Lower[j] = []float64{0.1, math.Inf(-1), -1e20, 0.3, -0.2}[j%5]
				p.Upper[j] = []float64{math.Inf(1), 0.6, 1e20, 0.3, -0.1}[j%5]
			}
		}},
		"prior, mean and linear term": {change: func(p *Problem, instances []Instance, _ *Settings) {
			l := csr.New(n, 0, 0)
			for j := range n {
				l.Append(j, 0.5+float64(j%4))
				l.EndRow()
			}
			p.Prior = fixture.Must(NewPrior(l.Sparse()))
			instances[0].Mean, instances[2].Linear, instances[2].Constant = all(n, 0.4), ramp(n), 3
		}},
		"huge barrier": {func(_ *Problem, _ []Instance, set *Settings) { set.Barrier = 1 }, true},
		"tiny alpha":   {func(p *Problem, _ []Instance, set *Settings) { p.Alpha, set.Barrier = 1e-4, 1e-14 }, true},
	} {
		p, instances := batchScan(size, 3)
		set := Settings{Barrier: 1e-5}
		c.change(&p, instances, &set)
		for _, k := range kernel.Available()[:len(kernel.Available())-1] { // the last has the first's lanes
			solutions, z, singles := solveBatch(t, p, k.Name, instances, set)
			if (singles > 0) != c.fallsBack {
				t.Errorf("%s on %s: %d instances fell back", name, k.Name, singles)
			}
			for i, in := range instances {
				solver, want := mustSolve(t, p, Dense, in, set)
				what := fmt.Sprintf("%s on %s, instance %d: ", name, k.Name, i)
				fixture.Close(t, what+"x", solutions[i].X, want.X, 2e-6)
				fixture.Near(t, what+"the objective", solutions[i].Objective, want.Objective, 1e-5)
				fixture.Close(t, what+"the sensitivity", z[i], sensitivity(t, solver, ramp(n)), 1e-4)
			}
		}
	}
}

// The image is large enough for the sweeps to have parts, and data beyond float32 share a batch with it.
func TestAnInstanceDoesNotDependOnItsBatch(t *testing.T) {
	for _, size := range []int{12, 170} {
		if size > 100 && testing.Short() {
			continue
		}
		p, instances := batchScan(size, 11)
		p.Alpha = 3
		if size < 100 {
			instances[3].Data[20] = 1e30
		}
		set := Settings{Barrier: 1e-5, Tolerance: 1e-5}
		together, z, _ := solveBatch(t, p, "", instances, set)
		set.Threads = 3
		alone, zAlone, singles := solveBatch(t, p, "", instances[10:], set)
		if singles > 0 || !slices.Equal(alone[0].X, together[10].X) || !slices.Equal(zAlone[0], z[10]) {
			t.Errorf("%d pixels a side: the bits differ, or %d fell back", size, singles)
		}
	}
}

func TestABatchStartsFromItsSolutions(t *testing.T) {
	p, instances := batchScan(10, 18)
	sys, set := fixture.Must(Compile(p, Options{Method: Batched})), Settings{Barrier: 1e-6}
	solver, solutions := fixture.Must(sys.NewBatchSolver()), make([]Solution, len(instances))
	for _, cold := range []bool{true, false} {
		if err := solver.Solve(t.Context(), solutions, instances, set); err != nil || (solutions[17].Iterations > 0) != cold {
			t.Errorf("%d iterations, with the error %v", solutions[17].Iterations, err)
		}
	}
	x := solutions[17].X
	solutions[17].X = slices.Clone(x)
	if err := sys.NewSolver().Solve(t.Context(), &solutions[17], instances[17], set); err != nil || sys.Method() != Batched {
		t.Fatal(err, sys.Method())
	}
	fixture.Close(t, "the interior point method's x", solutions[17].X, x, 1e-6)
}

func TestBatchesRefuseWhatTheyCannotSolve(t *testing.T) {
	p, instances := batchScan(4, 2)
	_, notBatched := fixture.Must(Compile(p, Options{})).NewBatchSolver()
	solver := fixture.Must(fixture.Must(Compile(p, Options{Method: Batched})).NewBatchSolver())
	instances[1].Data[0] = math.NaN()
	_, tooLarge := Compile(p, Options{Method: Batched, Memory: 100})
	p.Ce = matrix(all(16, 1))
	_, equality := Compile(p, Options{Method: Batched})
	for want, err := range map[string]error{
		"compiled with the method batched": notBatched,
		"no constraints but bounds":        equality,
		"not enough memory":                tooLarge,
		"room for 1":                       solver.Solve(t.Context(), make([]Solution, 1), instances, Settings{}),
		"instance 1: Data[0] is NaN":       solver.Solve(t.Context(), make([]Solution, 2), instances, Settings{}),
		"gave 0 solutions":                 solver.Sensitivity(t.Context(), make([][]float64, 2), make([][]float64, 2)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
