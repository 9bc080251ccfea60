package recon

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Reconstructor reconstructs one image at a time, and differentiates the latest.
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
// The data move with the angle, which is why A′ⱼ acts on e and not on f̂.
type Reconstructor struct {
	Error   []float64 // e, of the latest reconstruction
	Adjoint []float64 // K⁻¹w, of the latest MulTrans

	scan   *Scan
	solver *sparsekkt.Solver
	image  forward.Image

	byAlpha       []float64 // by pixel: minus the column of α under a fixed barrier, and otherwise zero
	epsilon, data []float64 // by ray of the design
	r, w, turned  []float64 // by ray of the design: rⱼ, wⱼ and A′ⱼe
	y, yTurned    []float64 // by ray of one view: scratch for products with Aⱼ and A′ⱼ
}

// NewReconstructor returns one for a compiled scan. It is for one goroutine.
func (s *Scan) NewReconstructor() *Reconstructor {
	pixels := func() []float64 { return make([]float64, s.Model.Pixels) }
	rays := func() []float64 { return make([]float64, s.Model.Rays*len(s.Operators)) }
	return &Reconstructor{
		Error: pixels(), Adjoint: pixels(), scan: s, solver: s.System.NewSolver(), byAlpha: pixels(),
		epsilon: rays(), data: rays(), r: rays(), w: rays(), turned: rays(),
		y: make([]float64, s.Model.Rays), yTurned: make([]float64, s.Model.Rays),
	}
}

// Reconstruct measures an image and solves for it, starting from the solution in sol, if any.
func (r *Reconstructor) Reconstruct(ctx context.Context, sol *sparsekkt.Solution, im forward.Image, set sparsekkt.Settings) error {
	s := r.scan
	s.phases.Enter(phase.Project)
	r.image = im
	s.Measure(r.data, r.epsilon, im)
	if err := s.solve(ctx, r.solver, sol, im, r.data, set); err != nil {
		return err
	}
	floats.SubTo(r.Error, sol.X, im.Truth)
	return nil
}

// solve solves the QP for these data. The image gives the constraints' right sides, and the guess of a cold start.
func (s *Scan) solve(ctx context.Context, solver *sparsekkt.Solver, sol *sparsekkt.Solution, im forward.Image, data []float64, set sparsekkt.Settings) error {
	instance := sparsekkt.Instance{Data: data, Mean: s.mean, Guess: im.Truth}
	instance.Ce, instance.Ci = s.method.Constraints.RightSides(im)
	if err := solver.Solve(ctx, sol, instance, set); err != nil {
		return err
	}
	if sol.Status != sparsekkt.Solved {
		return &Failure{im.Row, sol.Status, sol.Residuals}
	}
	return nil
}

// Linearize works out the rⱼ, wⱼ and A′ⱼe of the latest reconstruction, which G is made of.
func (r *Reconstructor) Linearize() {
	s := r.scan
	s.phases.Enter(phase.Adjoint)
	s.ProjectError(r.r, r.Error, r.image, r.y)
	s.ProjectErrorDerivative(r.turned, r.Error, r.image, r.y)
	for j, p := range s.Weights {
		epsilon, rj, wj := s.Rays(r.epsilon, j), s.Rays(r.r, j), s.Rays(r.w, j)
		factor, slope := s.Noise.Factor(p)
		for i, projected := range rj {
			measured := p * projected
			rj[i] = measured - factor*epsilon[i]
			wj[i] = rj[i] + measured - p*slope*epsilon[i]
		}
	}
	if s.method.Barrier != 0 {
		offset := floats.AddTo(r.Adjoint, r.Error, r.image.Truth)
		if s.mean != nil {
			floats.Sub(offset, s.mean)
		}
		floats.MulTo(r.byAlpha, s.Precision.Diagonal(), offset)
		s.Precision.AddRest(r.byAlpha, 1, offset, make([]float64, s.Precision.ScratchSize()))
		floats.Scale(-2*s.method.Alpha, r.byAlpha)
	}
}

// misfitShare is the factor of Aⱼᵀrⱼ in minus the column of α.
func (s *Scan) misfitShare(j int) float64 {
	if s.method.Barrier != 0 {
		return 0
	}
	return 2 * s.Weights[j] / s.method.Alpha
}

// solveKKT sets dst to K⁻¹g.
func (r *Reconstructor) solveKKT(dst, g []float64) error {
	if err := r.solver.Sensitivity(dst, g); err != nil {
		return fmt.Errorf("image %d: %w", r.image.Row, err)
	}
	return nil
}

// Mul sets dst to J·v = −K⁻¹Gv. v leaves out the views that are taken.
func (r *Reconstructor) Mul(dst []float64, v design.Vector) error {
	s := r.scan
	floats.ScaleTo(dst, v.Alpha, r.byAlpha)
	for j, view := range s.Operators {
		p, rj, wj, turned := s.Weights[j], s.Rays(r.r, j), s.Rays(r.w, j), s.Rays(r.turned, j)
		var byWeight, byAngle float64
		byMisfit := v.Alpha * s.misfitShare(j)
		own := j - len(s.Taken)
		if v.Weights != nil && own >= 0 {
			byWeight = -v.Weights[own]
		}
		if v.Angles != nil && own >= 0 {
			byAngle = -p * v.Angles[own]
		}
		for i := range r.y {
			r.y[i] = byWeight*wj[i] + byMisfit*rj[i] + byAngle*p*turned[i]
		}
		view.AddAdjoint(dst, r.y)
		if byAngle != 0 {
			s.Derivatives[j].AddAdjoint(dst, floats.ScaleTo(r.yTurned, byAngle, rj))
		}
	}
	return r.solveKKT(dst, dst)
}

// MulTrans returns Jᵀ·w = −GᵀK⁻¹w, with the views that are taken. w may be r.Adjoint.
func (r *Reconstructor) MulTrans(w []float64) (design.Vector, error) {
	s, z := r.scan, r.Adjoint
	if err := r.solveKKT(z, w); err != nil {
		return design.Vector{}, err
	}
	out := s.ZeroVector()
	out.Alpha = floats.Dot(r.byAlpha, z)
	for j, view := range s.Operators {
		p, rj, wj, turned := s.Weights[j], s.Rays(r.r, j), s.Rays(r.w, j), s.Rays(r.turned, j)
		share := s.misfitShare(j)
		view.Apply(r.y, z)
		for i, az := range r.y {
			out.Weights[j] -= az * wj[i]
			out.Alpha += share * az * rj[i]
		}
		if s.Derivatives != nil {
			s.Derivatives[j].Apply(r.yTurned, z)
			for i, az := range r.y {
				out.Angles[j] -= p * (r.yTurned[i]*rj[i] + p*az*turned[i])
			}
		}
	}
	return out, nil
}

// Failure is a solve that did not end in a solution. The engine hands it on as an engine.SolveError.
type Failure struct {
	Image     int
	Status    sparsekkt.Status
	Residuals sparsekkt.Residuals
}

func (e *Failure) Error() string {
	if e.Is(fault.ErrInvalid) {
		return fmt.Sprintf("image %d: %v", e.Image, e.Status)
	}
	return fmt.Sprintf("image %d: %v (residuals: primal %.1e, dual %.1e, gap %.1e); a larger alpha or barrier, or smaller weights, make the problem easier",
		e.Image, e.Status, e.Residuals.Primal, e.Residuals.Dual, e.Residuals.Gap)
}

// Is matches fault.ErrInvalid if the problem has no solution, and not if the solver failed to find it.
func (e *Failure) Is(target error) bool {
	return target == fault.ErrInvalid && slices.Contains([]sparsekkt.Status{sparsekkt.Infeasible, sparsekkt.Unbounded, sparsekkt.Singular}, e.Status)
}
