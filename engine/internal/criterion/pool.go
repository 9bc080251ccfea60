package criterion

import (
	"context"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/sparsekkt"
)

// pool is a compiled scan, with the goroutines that reconstruct images from it.
type pool struct {
	*recon.Scan
	solvers int // how many fit in memory: from one, to one for each image of a rank
	threads int // for each solve, so that all the cores are busy with few images or few solvers
	workers []*worker
}

// worker is what one goroutine reconstructs with.
type worker struct {
	*recon.Reconstructor
	scratch sparsekkt.Solution // for a solution that is not kept
}

func (x Empirical) newPool(ctx context.Context, d design.Design, req design.Request) (*pool, error) {
	held, _ := x.estimate(x, len(d.Angles), req.Kept, 1)
	s, err := x.newScan(ctx, x, d, req, func(s *recon.Scan) error { return s.Compile(x.Memory - int64(held)) })
	if err != nil {
		return nil, err
	}
	shared, solver, solution := s.System.Bytes()
	fit := (float64(x.Memory) - held - shared) / (solver + 2*solution)
	solvers := int(max(1, min(fit, float64(x.largestShare()))))
	workers := min(x.Workers, solvers)
	return &pool{s, solvers, x.Workers / workers, make([]*worker, workers)}, nil
}

// eachImage runs a job for the images at these places, in parallel.
func (p *pool) eachImage(ctx context.Context, places []int, job func(w *worker, i int) error) error {
	return parallel.For(ctx, len(p.workers), len(places), func(w, k int) error {
		if p.workers[w] == nil {
			p.workers[w] = &worker{Reconstructor: p.NewReconstructor()}
		}
		return job(p.workers[w], places[k])
	})
}

// vectorSums adds up one vector for each image: α, the weights, and then the angles.
func (p *pool) vectorSums(parts []design.Vector) exact.Sums {
	sums := exact.New(1 + len(p.Operators) + len(p.Derivatives))
	for _, part := range parts {
		sums.Add(0, part.Alpha)
		sums.Add(1, part.Weights...)
		sums.Add(1+len(p.Operators), part.Angles...)
	}
	return sums
}

// vector reads the totals of vectorSums, and leaves out the views that are taken.
func (p *pool) vector(totals []float64) design.Vector {
	v := p.ZeroVector()
	v.Alpha = totals[0]
	copy(v.Weights, totals[1:])
	copy(v.Angles, totals[1+len(p.Operators):])
	return p.WithoutTaken(v)
}
