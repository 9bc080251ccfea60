package recon

import (
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// The tolerances of the primal solver's sensitivities. They give what those of the batched solver do.
const primalSensitivityTolerance, primalProductTolerance = 2e-7, 1e-9

// PreparePrimal builds the views for the primal solver. That takes any prior, and no constraints but bounds.
func (s *Scan) PreparePrimal(ctx context.Context, storage tiled.Storage) error {
	c := s.method.Constraints
	for j := range max(len(c.Lower), len(c.Upper)) {
		lower, upper := math.Inf(-1), math.Inf(1)
		if c.Lower != nil {
			lower = primal.At(c.Lower, j)
		}
		if c.Upper != nil {
			upper = primal.At(c.Upper, j)
		}
		if !(lower <= upper && lower < math.Inf(1) && upper > math.Inf(-1)) {
			return fault.Invalid("the problem is infeasible: pixel %d has the bounds %v and %v", j, lower, upper)
		}
	}
	s.phases.Enter(phase.Project)
	if err := s.ForBatches(ctx, storage); err != nil {
		return err
	}
	s.lanes = s.Batched().Own[0].InLanes(s.Weights)
	return nil
}

// Batching says how the primal solver groups a problem's images.
type Batching struct {
	Images  int
	Volumes bool
	Half    bool // a batch has at most half of GroupSize
	// SolveOnly says that the data are those of a measured volume, so that there are no errors or derivatives, and the solutions take the images' place.
	SolveOnly bool
}

// Alone reports whether it takes one image at a time. Eight lanes cost about as much as three images alone, and a volume fills the lanes itself.
func (b Batching) Alone() bool { return b.Images <= 2 || b.Volumes }

// PrimalBytes returns the memory of the primal solver, without any tiles.
func (m Method) PrimalBytes(model project.Model, s project.Size, b Batching) Footprint {
	lanes := lanesFor(b.Images)
	if b.Alone() {
		lanes = 1
	} else if b.Half {
		lanes = GroupSize / 2
	}
	newton, firstOrder := primal.Bytes(s.Pixels, s.Rows, m.Variation.Axes()), primal.FirstOrderBytes(s.Pixels, s.Rows, m.Variation.Axes(), !b.SolveOnly)
	solver, lists, solution := newton+firstOrder, 36*s.Pixels+100*s.Rows, 12*s.Pixels+16*s.Rows
	if b.SolveOnly {
		solver, lists, solution = max(newton, firstOrder), 48*s.Rows, 0 // it takes only one of the methods
	}
	shared, workspace := model.BatchBytes(s, lanes, lanesFor(b.Images))
	return Footprint{Shared: shared, Worker: lanes*(solver+lists) + workspace, Solution: solution}
}

// primalSolver is that of a scan, for a group of images. The first-order method goes first if it can, and Newton's adds any further digits.
type primalSolver struct {
	firstOrder primal.FirstOrder
	newton     primal.Solver
	workspace  *project.Workspace
	scan       *Scan
	options    primal.Options
	lastResort bool // an image that does not converge is a failure

	accuracy      Accuracy
	byNewton      bool // the latest solutions are
	rows          []int
	solutions     []*Solution
	solves, duals []primal.Result
}

// NewPrimalReconstructor returns one for groups of up to GroupSize images, or for one alone, after PreparePrimal. It is for one goroutine.
// The last resort starts cold, and fails where the others give up.
func (s *Scan) NewPrimalReconstructor(threads int, alone, lastResort bool) *Reconstructor {
	r := reused[primalSolver]()
	n := r.solver.(*primalSolver)
	n.scan, n.options, n.lastResort = s, primal.Options{Kernels: s.method.Kernels, Threads: threads, Alone: alone}, lastResort
	n.workspace = &r.workspace
	r.bind(s, threads, alone)
	return r
}

func (n *primalSolver) forget() {
	n.firstOrder.Forget()
	n.newton.Forget()
	n.scan, n.solutions, n.solves, n.duals = nil, nil, nil, nil
}

func (n *primalSolver) objective(barrier float64) primal.Objective {
	s, m := n.scan, n.scan.method
	o := primal.Objective{
		Variation: m.Variation, Lower: m.Constraints.Lower, Upper: m.Constraints.Upper, Barrier: barrier,
		Mean: s.mean, PriorWeight: m.Alpha * m.Alpha, Diagonal: []float64{1},
	}
	if !m.Prior.Identity {
		o.Diagonal = s.Precision.Diagonal()
	}
	if !s.Precision.IsDiagonal() {
		scratch := make([]float64, s.Precision.ScratchSize())
		o.AddRest = func(dst, x []float64) { s.Precision.AddRest(dst, m.Alpha*m.Alpha, x, scratch) }
	}
	return o
}

// workPerStep is the work of a Newton step beside its linear solve.
const workPerStep = 6 * workPerIteration

func (n *primalSolver) solve(ctx context.Context, solutions []*Solution, images []physics.Image, data, scales [][]float64, accuracy Accuracy) error {
	n.scan.phases.Enter(phase.Solve)
	n.accuracy, n.solutions, n.rows, n.solves, n.duals = accuracy, solutions, n.rows[:0], make([]primal.Result, len(images)), nil
	instances := make([]primal.Instance, len(images))
	for k, sol := range solutions {
		n.rows, instances[k] = append(n.rows, images[k].Row), primal.Instance{Data: data[k], Guess: images[k].Truth}
		if scales != nil {
			instances[k].Scale = scales[k]
		}
		start := sol.start
		if start == nil || n.lastResort {
			start, sol.gain, sol.z = images[k].Truth, 0, nil
		}
		sol.X = append(sol.X[:0], start...)
		if len(start) == 1 {
			sol.X = slices.Repeat(start, n.scan.Model.Pixels)
		}
		n.solves[k] = primal.Result{Pixels: sol.X, Gain: sol.gain}
	}
	objective, matrix := n.objective(accuracy.Barrier), func(lanes int) primal.Matrix { return n.scan.lanes(n.workspace, lanes) }
	n.options.Tolerance, n.options.Progress = primal.Tolerance, accuracy.Progress
	if accuracy.Loose || n.scan.method.Digits != AllDigits {
		n.options.Tolerance = searchTolerance
	}
	for _, sol := range solutions {
		sol.Work = workPerSolve
	}
	n.byNewton = true
	if n.takesFirstOrder(&objective) {
		if err := n.solveRoughly(ctx, objective, matrix, instances); err != nil || !n.byNewton {
			return err
		}
	}
	if err := n.newton.Solve(ctx, objective, matrix, n.solves, instances, n.options); err != nil {
		return err
	}
	for k, sol := range solutions {
		sol.gain = n.solves[k].Gain
	}
	return n.account(n.solves)
}

// tallyOf estimates that of an image's iterations, for profiles. Each has a product with M, one with Mᵀ, and passes over its vectors.
func (s *Scan) tallyOf(iterations int) phase.Tally {
	flops, bytes := s.Model.ProductCost()
	pixels, views := float64(iterations*s.Model.Pixels), float64(len(s.Angles))
	return phase.Tally{Iterations: iterations, Flops: pixels * 2 * views * flops, Bytes: pixels * (2*views*bytes + 8*float64(5+s.Model.Axes))}
}

// account adds up the work of some results. For the last resort, it returns the failure of one that has not converged.
func (n *primalSolver) account(results []primal.Result) error {
	for k, r := range results {
		n.solutions[k].Work += workPerStep*float64(r.Steps) + workPerIteration*float64(r.Iterations)
		n.scan.phases.Count(n.scan.tallyOf(r.Iterations))
		if n.lastResort && !r.Converged {
			return &Failure{n.rows[k], sparsekkt.IterationLimit, sparsekkt.Residuals{Dual: r.Bound}}
		}
	}
	return nil
}

func (n *primalSolver) sensitivity(ctx context.Context, dst, g [][]float64) error {
	n.duals, g = make([]primal.Result, len(dst)), slices.Clone(g)
	for k, sol := range n.solutions {
		n.duals[k].Pixels = dst[k]
		if !n.accuracy.Products {
			n.duals[k].Start = sol.z
		}
		if !n.solves[k].Converged {
			g[k] = nil
		}
	}
	if err := n.solveAdjoints(ctx, g); err != nil {
		return err
	}
	for k := 0; k < len(dst) && !n.accuracy.Products; k++ {
		z := make([]float32, len(dst[k])) // the old one may belong to the warm start
		for j, v := range dst[k] {
			z[j] = float32(v)
		}
		n.solutions[k].z = z
	}
	return n.account(n.duals)
}

func (n *primalSolver) products() (misfits, sensitivities [][]float64) { return nil, nil }

func (n *primalSolver) gaveUp(k int) bool {
	return !n.solves[k].Converged || n.duals != nil && !n.duals[k].Converged
}
