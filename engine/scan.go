package engine

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/prior"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// scan is a design, after the views that are taken, with its matrices.
type scan struct {
	*Problem
	design      Design
	phases      *phase.Labels
	slots       []int
	views       []*csr.Matrix // Aⱼ, without the weight
	derivatives []*csr.Matrix // A′ⱼ; nil if not wanted, or if the model has none
	// The views that make the data, and the derivatives of a simulation's.
	sources, sourceDerivatives []*csr.Matrix
	precision                  *prior.Matrix
	mean                       []float64

	// The QP that all the images share, if it was compiled, and how many of its solvers fit in memory.
	system  *sparsekkt.System
	solvers int
	pool    []*reconstructor
}

// newScan builds a scan, if it fits in memory beside the kept sets of
// reconstructions. then, if not nil, runs beside the building of the derivatives.
func (p *Problem) newScan(ctx context.Context, d Design, req request, then func(*scan) error) (*scan, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	if err := p.checkMemory(len(d.Angles), req.kept); err != nil {
		return nil, err
	}
	phases := phase.From(ctx)
	phases.Enter(phase.Project)
	s := &scan{phases: phases, Problem: p}
	s.includeTaken(d, req.slots)
	angles, source := s.design.Angles, p.set.Simulation.Model
	s.views, s.sources = make([]*csr.Matrix, len(angles)), make([]*csr.Matrix, len(angles))
	err := parallel.For(ctx, p.set.Workers, len(angles), func(_, j int) (err error) {
		s.views[j], err = p.view(angles[j])
		if s.sources[j] = s.views[j]; source != nil && err == nil {
			s.sources[j], err = fetch(source, source.View, angles[j])
		}
		return err
	})
	if err == nil {
		s.precision, s.mean, err = p.builtPrior(ctx)
	}
	if err != nil {
		return nil, err
	}
	if req.gradient && !req.fixedAngles && p.differentiable() {
		s.derivatives, s.sourceDerivatives = make([]*csr.Matrix, len(angles)), make([]*csr.Matrix, len(angles))
	}
	return s, parallel.For(ctx, p.set.Workers, 1+len(s.derivatives), func(_, job int) (err error) {
		if job > 0 {
			return s.differentiate(job - 1)
		}
		if then != nil {
			phases.Enter(phase.Assemble)
			err = then(s)
			phases.Enter(phase.Project)
		}
		return err
	})
}

// includeTaken sets the scan's design, and the slots of its noise, to the views that are taken and then d.
func (s *scan) includeTaken(d Design, slots []int) {
	taken := len(s.set.Taken)
	s.design.Angles = slices.Concat(s.set.Taken, d.Angles)
	for j := range s.design.Angles {
		weight, slot := 1.0, j
		if j >= taken {
			if weight = d.weight(j - taken); slots != nil {
				slot = taken + slots[j-taken]
			}
		}
		s.design.Weights, s.slots = append(s.design.Weights, weight), append(s.slots, slot)
	}
}

func (s *scan) zeroVector() Vector {
	v := Vector{Weights: make([]float64, len(s.views))}
	if s.derivatives != nil {
		v.Angles = make([]float64, len(s.views))
	}
	return v
}

// vectorSums adds up one vector for each image: α, the weights, and then the angles.
func (s *scan) vectorSums(parts []Vector) exact.Sums {
	sums := exact.New(1 + len(s.views) + len(s.derivatives))
	for _, part := range parts {
		sums.Add(0, part.Alpha)
		sums.Add(1, part.Weights...)
		sums.Add(1+len(s.views), part.Angles...)
	}
	return sums
}

// vector reads the totals of vectorSums.
func (s *scan) vector(totals []float64) Vector {
	v := s.zeroVector()
	v.Alpha = totals[0]
	copy(v.Weights, totals[1:])
	copy(v.Angles, totals[1+len(s.views):])
	return s.withoutTaken(v)
}

// withoutTaken drops the taken views' part of a vector.
func (s *scan) withoutTaken(v Vector) Vector {
	if v.Weights = v.Weights[len(s.set.Taken):]; v.Angles != nil {
		v.Angles = v.Angles[len(s.set.Taken):]
	}
	return v
}

func (s *scan) differentiate(j int) (err error) {
	s.derivatives[j], err = fetch(s.model, s.model.(Differentiable).Derivative, s.design.Angles[j])
	if source, ok := s.set.Simulation.Model.(Differentiable); ok && err == nil {
		s.sourceDerivatives[j], err = fetch(source, source.Derivative, s.design.Angles[j])
	}
	return err
}

// newCompiledScan builds a scan with its QP.
func (p *Problem) newCompiledScan(ctx context.Context, d Design, req request) (*scan, error) {
	return p.newScan(ctx, d, req, func(s *scan) (err error) {
		qp := sparsekkt.Problem{Variables: p.pixels, M: s.stack().Sparse(), Block: p.rays, Alpha: p.set.Alpha, Prior: (*sparsekkt.Prior)(s.precision)}
		p.constraints.addTo(&qp)
		held := p.heldBytes(len(d.Angles), req.kept)
		options := sparsekkt.Options{Method: p.set.Solver, Kernels: p.set.Kernels, Memory: p.set.Memory - int64(held)}
		if s.system, err = sparsekkt.Compile(qp, options); err != nil {
			return invalid("%w", err)
		}
		s.solvers = p.affordableSolvers(s.system, held)
		return nil
	})
}

// stack returns M, the weighted views on top of each other.
func (s *scan) stack() *csr.Matrix {
	entries := 0
	for _, view := range s.views {
		entries += len(view.Ind)
	}
	m := csr.New(s.pixels, s.rays*len(s.views), entries)
	for j, view := range s.views {
		m.AppendRows(view, s.design.weight(j))
	}
	return m
}

// slot returns view j's part of a vector that has a value for every ray of the design.
func (s *scan) slot(v []float64, j int) []float64 { return v[j*s.rays : (j+1)*s.rays] }

// threads is how many goroutines each solve may use, so that all the workers are busy with few images or few solvers.
func (s *scan) threads() int { return s.set.Workers / min(s.set.Workers, s.solvers) }

// eachImage runs a job for the images at these places, in parallel. Each goroutine has one reconstructor.
func (s *scan) eachImage(ctx context.Context, places []int, job func(r *reconstructor, i int) error) error {
	if s.pool == nil {
		s.pool = make([]*reconstructor, min(s.set.Workers, s.solvers))
	}
	return parallel.For(ctx, len(s.pool), len(places), func(worker, k int) error {
		if s.pool[worker] == nil {
			s.pool[worker] = s.newReconstructor()
		}
		return job(s.pool[worker], places[k])
	})
}
