package sparsekkt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/batch"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// batches is what the Batched method adds to a System. Package batch has the method itself.
type batches struct {
	objective batch.Objective // without its barrier
	views     []*tiled.View   // the blocks of M
}

func (s *System) prepareBatches(p Problem, budget int64) error {
	if !s.canIterate() || p.P != nil || p.M == nil || s.dataCount == 0 || s.ciCount+s.equalities() > 0 {
		return errors.New("the batched solver needs an M, a diagonal prior such as the identity, no P, and no constraints but bounds: use auto")
	}
	m, err := csr.From(p.M)
	if err != nil {
		return err
	}
	rows := m.Rows()
	if p.Block > 1 && rows%p.Block == 0 {
		rows = p.Block
	}
	var blocks []*csr.Matrix
	for first := 0; first < m.Rows(); first += rows {
		blocks = append(blocks, m.Slice(first, first+rows))
	}
	grid, depth := tiled.GridOf(blocks)
	if need := float64(len(blocks)) * tiled.Both.Bytes(grid, depth); budget > 0 && need > float64(budget) {
		return fmt.Errorf("not enough memory: the batched solver needs about %s for M, and %s are left for it", memory.Format(need), memory.Format(float64(budget)))
	}
	s.batches = &batches{objective: batch.Objective{Lower: p.Lower, Upper: p.Upper, Curvature: s.hessian.diagonal}}
	for _, block := range blocks {
		s.batches.views = append(s.batches.views, tiled.NewView(grid, depth, tiled.Both, tiled.TraceRows(block)))
	}
	return nil
}

// BatchSolver solves many instances of a System, and differentiates their solutions. It is for one goroutine.
//
// It takes sixteen at a time, in the lanes of the vector registers, with one preconditioner for them all.
// It iterates in float32, and checks the residual in float64. What it can't finish goes to the interior point
// method, and so does everything without a barrier. An instance's result does not depend on the others.
type BatchSolver struct {
	sys     *System
	barrier float64
	shared  *batch.System // for that barrier; nil if it does not suit

	// Of the latest Solve.
	set       Settings
	instances []Instance
	groups    []*batch.Solver // one for each sixteen
	singles   map[int]*Solver // for the instances that went to the interior point method
}

// NewBatchSolver returns a solver for a System whose method is Batched.
func (s *System) NewBatchSolver() (*BatchSolver, error) {
	if s.batches == nil {
		return nil, fmt.Errorf("a batch solver needs a system that was compiled with the method %s", Batched)
	}
	return &BatchSolver{sys: s}, nil
}

// Solve solves each instance into the same place of dst, and starts from the solution that is there. It keeps the instances until the next call.
//
// The Tolerance is here about the relative error of x, and zero means 2e-7. Residuals.Primal is a strict bound on that error.
func (b *BatchSolver) Solve(ctx context.Context, dst []Solution, instances []Instance, set Settings) error {
	b.set, b.instances, b.singles = set, nil, map[int]*Solver{}
	if len(dst) != len(instances) {
		return fmt.Errorf("there are %d instances, but room for %d solutions", len(instances), len(dst))
	}
	if _, err := set.withDefaults(); err != nil {
		return err
	}
	for i, in := range instances {
		if err := b.sys.check(in); err != nil {
			return fmt.Errorf("instance %d: %w", i, err)
		}
	}
	b.prepare(phase.From(ctx))
	for first := 0; first < len(instances); first += batch.Size {
		end := min(first+batch.Size, len(instances))
		if err := b.solveGroup(ctx, first, dst[first:end], instances[first:end]); err != nil {
			return err
		}
	}
	b.instances = instances
	return nil
}

func (b *BatchSolver) prepare(phases *phase.Labels) {
	if b.shared != nil && b.barrier == b.set.Barrier {
		return
	}
	o := b.sys.batches.objective
	b.shared, b.barrier, o.Barrier = nil, b.set.Barrier, b.set.Barrier
	if o.Suits() {
		// Guesses would make one instance's result depend on the others, so every variable counts as half free.
		hints := batch.Hints{Free: slices.Repeat([]float64{0.5}, b.sys.n), Iterations: math.Inf(1), Kernels: b.sys.kernels, Threads: b.set.Threads}
		b.shared = batch.NewSystem(o, b.sys.batches.views, nil, hints, phases)
	}
}

func (b *BatchSolver) solveGroup(ctx context.Context, first int, dst []Solution, instances []Instance) error {
	sys := b.sys
	if len(b.groups) == first/batch.Size {
		b.groups = append(b.groups, new(batch.Solver))
	}
	results, folded := make([]batch.Result, len(dst)), make([]batch.Instance, len(dst))
	for k, in := range instances {
		results[k] = batch.Result{Pixels: make([]float64, sys.n), Rays: make([]float64, sys.dataCount)}
		if dst[k].Status == Solved && len(dst[k].misfit) == sys.dataCount {
			copy(results[k].Rays, dst[k].misfit)
		}
		folded[k] = batch.Instance{Data: in.Data, Mean: in.Mean}
		if in.Data == nil {
			folded[k].Data = make([]float64, sys.dataCount)
		}
		if in.Linear != nil {
			folded[k].Mean = make([]float64, sys.n)
			for j, q := range in.Linear {
				folded[k].Mean[j] = valueAt(in.Mean, j) - q/sys.hessian.diagonal[j]
			}
		}
	}
	if b.shared != nil {
		if err := b.groups[first/batch.Size].Solve(ctx, b.shared, results, folded, cmp.Or(b.set.Tolerance, batch.Tolerance), b.set.Threads); err != nil {
			return err
		}
	}
	for k, r := range results {
		if r.Converged {
			dst[k] = Solution{X: r.Pixels, Objective: sys.objectiveAt(r, instances[k]), Status: Solved, Residuals: Residuals{Primal: r.Bound}, Iterations: r.Iterations, misfit: r.Rays}
		} else if err := b.solveSingle(ctx, first+k, &dst[k], instances[k]); err != nil {
			return err
		}
	}
	return nil
}

func (s *System) objectiveAt(r batch.Result, in Instance) float64 {
	objective := in.Constant + floats.Dot(r.Rays, r.Rays)/2
	for j, x := range r.Pixels {
		offset := x - valueAt(in.Mean, j)
		objective += s.hessian.diagonal[j]*offset*offset/2 + valueAt(in.Linear, j)*x
	}
	return objective
}

func (b *BatchSolver) solveSingle(ctx context.Context, i int, dst *Solution, in Instance) error {
	b.singles[i] = b.sys.NewSolver()
	return b.singles[i].Solve(ctx, dst, in, b.set)
}

// Sensitivity is Solver.Sensitivity for each instance of the latest Solve. dst and g must not share memory.
func (b *BatchSolver) Sensitivity(ctx context.Context, dst, g [][]float64) error {
	if len(dst) != len(b.instances) || len(g) != len(b.instances) {
		return fmt.Errorf("the latest solve gave %d solutions, but dst has %d vectors and g has %d", len(b.instances), len(dst), len(g))
	}
	results, wanted := make([]batch.Result, len(g)), make([][]float64, len(g))
	for i := range g {
		if len(dst[i]) != b.sys.n {
			return fmt.Errorf("instance %d: dst has %d values, but there are %d variables", i, len(dst[i]), b.sys.n)
		}
		if err := checkVector("the right side", g[i], b.sys.n, "variables"); err != nil {
			return fmt.Errorf("instance %d: %w", i, err)
		}
		results[i] = batch.Result{Pixels: dst[i], Rays: make([]float64, b.sys.dataCount)}
		if b.singles[i] == nil {
			wanted[i] = g[i]
		}
	}
	for first := 0; first < len(g) && b.shared != nil; first += batch.Size {
		end := min(first+batch.Size, len(g))
		if err := b.groups[first/batch.Size].Sensitivity(ctx, results[first:end], wanted[first:end], cmp.Or(b.set.Tolerance, batch.Tolerance)); err != nil {
			return err
		}
	}
	for i, r := range results {
		var err error
		if b.singles[i] == nil && !r.Converged {
			err = b.solveSingle(ctx, i, new(Solution), b.instances[i])
		}
		if err == nil && b.singles[i] != nil {
			err = b.singles[i].Sensitivity(dst[i], g[i])
		}
		if err != nil {
			return fmt.Errorf("instance %d: %w", i, err)
		}
	}
	return nil
}
