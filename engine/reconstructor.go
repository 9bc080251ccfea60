package engine

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// reconstructor reconstructs one image at a time, and differentiates the latest.
//
// With e = f̂ − t, view j has the misfit rⱼ = pⱼAⱼe − cⱼεⱼ, where cⱼ is pⱼ for
// weighted noise and 1 for dose noise. The Jacobian of f̂ is −K⁻¹G, where G has the columns
//
//	Aⱼᵀwⱼ, with wⱼ = rⱼ + pⱼ·∂rⱼ/∂pⱼ,   for the weight pⱼ,
//	pⱼ(A′ⱼᵀrⱼ + pⱼAⱼᵀA′ⱼe)              for the angle θⱼ.
//
// For α the column is 2αLᵀL(f̂ − μ) under a fixed barrier. The default barrier
// grows with α², and then raising α is lowering M and d: the column is −(2/α)ΣpⱼAⱼᵀrⱼ.
//
// The data move with the angle, which is why A′ⱼ acts on e and not on f̂. With
// a simulation, Aⱼe stands for Aⱼf̂ less the simulated view, and A′ⱼe likewise.
type reconstructor struct {
	*scan
	solver  *sparsekkt.Solver
	image   image
	scratch sparsekkt.Solution // for a solution that is not kept

	e, z          []float64 // by pixel: the error, and K⁻¹ of something
	pull          []float64 // by pixel: minus the column of α, under a fixed barrier
	epsilon, data []float64 // by ray
	r, w, turned  []float64 // by ray: rⱼ, wⱼ and A′ⱼe
}

func (s *scan) newReconstructor() *reconstructor {
	rays := func() []float64 { return make([]float64, s.rays*len(s.views)) }
	return &reconstructor{
		scan: s, solver: s.system.NewSolver(),
		e: make([]float64, s.pixels), z: make([]float64, s.pixels), pull: make([]float64, s.pixels),
		epsilon: rays(), data: rays(), r: rays(), w: rays(), turned: rays(),
	}
}

// object is what the latest image's data were made from.
func (r *reconstructor) object() []float64 {
	if fine := r.set.Simulation.Images; fine != nil {
		return fine.RawRowView(r.image.row)
	}
	return r.image.truth
}

// seen returns what a ray of a view, or of a derivative, sees of f̂ less what it saw of the object.
func (r *reconstructor) seen(view, source *csr.Matrix, i int) float64 {
	if r.set.Simulation.Model == nil {
		return view.RowDot(i, r.e)
	}
	ofError, ofTruth := view.RowDots(i, r.e, r.image.truth)
	return ofError + ofTruth - source.RowDot(i, r.object())
}

// noiseFactor returns cⱼ, and its derivative in pⱼ.
func (s *scan) noiseFactor(j int) (factor, slope float64) {
	if s.set.NoiseModel == Dose {
		return 1, 0
	}
	return s.design.weight(j), 1
}

// reconstruct measures an image and solves for it, starting from the solution in sol, if any.
func (r *reconstructor) reconstruct(ctx context.Context, sol *sparsekkt.Solution, im image, set sparsekkt.Settings) error {
	r.phases.Enter(phase.Project)
	r.image = im
	for j, source := range r.sources {
		epsilon, data := r.slot(r.epsilon, j), r.slot(r.data, j)
		r.noise(epsilon, im, r.slots[j])
		source.Mul(data, r.object())
		factor, _ := r.noiseFactor(j)
		floats.Scale(r.design.weight(j), data)
		floats.AddScaled(data, factor, epsilon)
	}
	instance := sparsekkt.Instance{Data: r.data, Mean: r.mean, Guess: im.truth}
	instance.Ce, instance.Ci = r.constraints.rightSides(im)
	set.Threads = r.threads()
	if err := r.solver.Solve(ctx, sol, instance, set); err != nil {
		return err
	}
	if sol.Status != sparsekkt.Solved {
		return &SolveError{im.row, sol.Status, sol.Residuals}
	}
	floats.SubTo(r.e, sol.X, im.truth)
	return nil
}

// resume returns to image i of a trial of this design, and linearizes there.
// The solve starts at its solution, so it needs no iteration.
func (r *reconstructor) resume(ctx context.Context, t *trial, i int) error {
	r.scratch.Copy(&t.solutions[i])
	if err := r.reconstruct(ctx, &r.scratch, r.images[i], t.settings); err != nil {
		return err
	}
	r.linearize()
	return nil
}

// linearize works out the rⱼ, wⱼ and A′ⱼe of the latest reconstruction, which G is made of.
func (r *reconstructor) linearize() {
	r.phases.Enter(phase.Adjoint)
	for j, view := range r.views {
		p, epsilon, rj, wj := r.design.weight(j), r.slot(r.epsilon, j), r.slot(r.r, j), r.slot(r.w, j)
		factor, slope := r.noiseFactor(j)
		for i := range rj {
			measured := p * r.seen(view, r.sources[j], i)
			rj[i] = measured - factor*epsilon[i]
			wj[i] = rj[i] + measured - p*slope*epsilon[i]
		}
	}
	for j, derivative := range r.derivatives {
		for i := range r.rays {
			r.slot(r.turned, j)[i] = r.seen(derivative, r.sourceDerivatives[j], i)
		}
	}
	if r.set.Barrier != 0 {
		offset := floats.AddTo(r.z, r.e, r.image.truth)
		if r.mean != nil {
			floats.Sub(offset, r.mean)
		}
		floats.MulTo(r.pull, r.precision.Diagonal(), offset)
		r.precision.AddRest(r.pull, 1, offset, make([]float64, r.precision.ScratchSize()))
		floats.Scale(-2*r.set.Alpha, r.pull)
	}
}

// misfitShare is the factor of Aⱼᵀrⱼ in minus the column of α.
func (s *scan) misfitShare(j int) float64 {
	if s.set.Barrier != 0 {
		return 0
	}
	return 2 * s.design.weight(j) / s.set.Alpha
}

// solve sets dst to K⁻¹g.
func (r *reconstructor) solve(dst, g []float64) error {
	if err := r.solver.Sensitivity(dst, g); err != nil {
		return fmt.Errorf("image %d: %w", r.image.row, err)
	}
	return nil
}

// mul sets dst to J·v = −K⁻¹Gv.
func (r *reconstructor) mul(dst []float64, v Vector) error {
	floats.ScaleTo(dst, v.Alpha, r.pull)
	for j, view := range r.views {
		p, rj, wj, turned := r.design.weight(j), r.slot(r.r, j), r.slot(r.w, j), r.slot(r.turned, j)
		var byWeight, byAngle float64
		byMisfit := v.Alpha * r.misfitShare(j)
		own := j - len(r.set.Taken)
		if v.Weights != nil && own >= 0 {
			byWeight = -v.Weights[own]
		}
		if v.Angles != nil && own >= 0 {
			byAngle = -p * v.Angles[own]
		}
		for i := range rj {
			view.AddRow(dst, i, byWeight*wj[i]+byMisfit*rj[i]+byAngle*p*turned[i])
			if byAngle != 0 {
				r.derivatives[j].AddRow(dst, i, byAngle*rj[i])
			}
		}
	}
	return r.solve(dst, dst)
}

// mulTrans returns Jᵀ·w = −GᵀK⁻¹w.
func (r *reconstructor) mulTrans(w []float64) (Vector, error) {
	if err := r.solve(r.z, w); err != nil {
		return Vector{}, err
	}
	out := r.zeroVector()
	out.Alpha = floats.Dot(r.pull, r.z)
	for j, view := range r.views {
		p, rj, wj, turned := r.design.weight(j), r.slot(r.r, j), r.slot(r.w, j), r.slot(r.turned, j)
		share := r.misfitShare(j)
		for i := range rj {
			az := view.RowDot(i, r.z)
			out.Weights[j] -= az * wj[i]
			out.Alpha += share * az * rj[i]
			if r.derivatives != nil {
				out.Angles[j] -= p * (r.derivatives[j].RowDot(i, r.z)*rj[i] + p*az*turned[i])
			}
		}
	}
	return out, nil
}
