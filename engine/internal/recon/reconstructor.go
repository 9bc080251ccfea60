package recon

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// Reconstructor reconstructs a group of images at a time, and differentiates the latest.
//
// With e = f̂ − t, view j has the misfit rⱼ = pⱼAⱼe − cⱼεⱼ, where cⱼ is pⱼ for
// weighted noise and 1 for dose noise. The Jacobian of f̂ is −K⁻¹G, where G has the columns
//
//	Aⱼᵀwⱼ, with wⱼ = rⱼ + pⱼ·∂rⱼ/∂pⱼ,   for the weight pⱼ,
//	pⱼ(A′ⱼᵀrⱼ + pⱼAⱼᵀA′ⱼe)              for the angle θⱼ, and with its own A′ⱼ for the tilt φⱼ.
//
// For λ the column is v = ∇ᵀ(g/ν). For α it is 2αLᵀL(f̂ − μ) under a fixed barrier. The default barrier
// grows with α², and then raising α is lowering M, d and λ: the column is −(2/α)(ΣpⱼAⱼᵀrⱼ + λv).
//
// With attenuation, Aⱼ and A′ⱼ stand for each image's own views, which physics.Meter describes.
//
// The data move with the angle, which is why A′ⱼ acts on e and not on f̂.
type Reconstructor struct {
	// The lists are by image of the latest group.
	Errors   [][]float64 // e
	Adjoints [][]float64 // K⁻¹w, of the latest Adjoint

	scan      *Scan
	meter     *physics.Meter
	solver    solver
	workspace project.Workspace
	images    []physics.Image

	byAlpha, byTV [][]float64 // by pixel: minus the column of α under a fixed barrier, and that of λ
	epsilon, data [][]float64 // by ray of the design
	r, w, y       [][]float64 // by ray of the design: rⱼ, wⱼ, and scratch for products with Aⱼ

	turned, yTurned [design.Motions][][]float64 // the same for each motion: A′ⱼe, and scratch for products with A′ⱼ
}

// solver solves a scan's QP for a group of images. Its lists are by image.
type solver interface {
	// solve starts from the solutions. The images give the constraints' right sides, and the guesses of a cold start.
	// scales, unless nil, multiply the rows of each image's M.
	solve(ctx context.Context, solutions []*Solution, images []physics.Image, data, scales [][]float64, accuracy Accuracy) error
	// sensitivity sets dst to K⁻¹g, at the latest solutions.
	sensitivity(ctx context.Context, dst, g [][]float64) error
	// products returns the latest misfits d − Mf̂, and M times the latest sensitivities, or nil.
	// A solver in the space of the rays has these more accurately than a product with M would give them.
	products() (misfits, sensitivities [][]float64)
	// gaveUp reports whether it has left an image of the group to the solver of last resort. What it gave for that image means nothing.
	gaveUp(k int) bool
}

// GaveUp reports whether the solver has left an image of the latest group to that of last resort.
func (r *Reconstructor) GaveUp(k int) bool { return r.solver.gaveUp(k) }

func (r *Reconstructor) setGroup(images []physics.Image) {
	r.images = images
	for _, list := range []*[][]float64{&r.Errors, &r.Adjoints} {
		*list = project.Sized(*list, len(images), r.scan.Model.Pixels)
	}
	byRay := []*[][]float64{&r.epsilon, &r.data, &r.r, &r.w, &r.y}
	for n := range r.scan.Derivatives() {
		byRay = append(byRay, &r.turned[n], &r.yTurned[n])
	}
	for _, list := range byRay {
		*list = project.Sized(*list, len(images), r.scan.Model.Rays*len(r.scan.Angles))
	}
}

// Reconstruct measures some images and solves for them, each starting from its solution.
func (r *Reconstructor) Reconstruct(ctx context.Context, solutions []*Solution, images []physics.Image, accuracy Accuracy) error {
	r.scan.phases.Enter(phase.Project)
	r.setGroup(images)
	r.meter.Measure(r.data, r.epsilon, images)
	if err := r.solver.solve(ctx, solutions, images, r.data, r.meter.Roots, accuracy); err != nil {
		return err
	}
	for k, im := range images {
		floats.SubTo(r.Errors[k], solutions[k].X, im.Truth)
		solutions[k].start = nil
	}
	return nil
}

// Linearize works out the rⱼ, wⱼ and A′ⱼe of the latest reconstructions, which G is made of.
func (r *Reconstructor) Linearize() {
	s := r.scan
	s.phases.Enter(phase.Adjoint)
	misfits, _ := r.solver.products()
	if misfits == nil || s.Attenuation != 0 {
		r.meter.ProjectError(r.r, r.Errors, r.images)
	}
	r.meter.ProjectErrorDerivatives(r.turned[:], r.Errors, r.r, r.images)
	r.meter.MoveNoise(r.turned[:], r.epsilon)
	for k := range r.images {
		for j, p := range s.Weights {
			epsilon, rj, wj := s.Rays(r.epsilon[k], j), s.Rays(r.r[k], j), s.Rays(r.w[k], j)
			factor, slope := s.Noise.Factor(p)
			for i, projected := range rj {
				measured := p * projected
				if misfits != nil {
					measured = factor*epsilon[i] - misfits[k][j*len(rj)+i]
				}
				rj[i] = measured - factor*epsilon[i]
				wj[i] = rj[i] + measured - p*slope*epsilon[i]
			}
		}
	}
	if s.method.Barrier != 0 {
		r.setColumnOfAlpha()
	}
	if s.method.Variation.Weight != 0 {
		r.setColumnOfTV()
	}
}

func (r *Reconstructor) setColumnOfTV() {
	r.byTV = project.Sized(r.byTV, len(r.images), r.scan.Model.Pixels)
	for k, im := range r.images {
		r.scan.method.Variation.Gradient(r.byTV[k], floats.AddTo(r.Adjoints[k], r.Errors[k], im.Truth))
		floats.Scale(-1, r.byTV[k])
	}
}

// variationShare is the factor of minus the column of λ in minus the column of α.
func (s *Scan) variationShare() float64 {
	if s.method.Barrier != 0 {
		return 0
	}
	return -2 * s.method.Variation.Weight / s.method.Alpha
}

func (r *Reconstructor) setColumnOfAlpha() {
	s := r.scan
	r.byAlpha = project.Sized(r.byAlpha, len(r.images), s.Model.Pixels)
	for k, im := range r.images {
		offset := floats.AddTo(r.Adjoints[k], r.Errors[k], im.Truth)
		if s.mean != nil {
			floats.Sub(offset, s.mean)
		}
		floats.MulTo(r.byAlpha[k], s.Precision.Diagonal(), offset)
		s.Precision.AddRest(r.byAlpha[k], 1, offset, make([]float64, s.Precision.ScratchSize()))
		floats.Scale(-2*s.method.Alpha, r.byAlpha[k])
	}
}

// misfitShare is the factor of Aⱼᵀrⱼ in minus the column of α.
func (s *Scan) misfitShare(j int) float64 {
	if s.method.Barrier != 0 {
		return 0
	}
	return 2 * s.Weights[j] / s.method.Alpha
}

// Mul sets each dst to J·v = −K⁻¹Gv, after Linearize. v leaves out the views that are taken.
func (r *Reconstructor) Mul(ctx context.Context, dst [][]float64, v design.Vector) error {
	s := r.scan
	var moved [design.Motions][][]float64
	for k := range dst {
		clear(dst[k])
		if s.method.Barrier != 0 {
			floats.ScaleTo(dst[k], v.Alpha, r.byAlpha[k])
		}
		if s.method.Variation.Weight != 0 {
			floats.AddScaled(dst[k], v.TV+v.Alpha*s.variationShare(), r.byTV[k])
		}
		for j, p := range s.Weights {
			rj, wj, y := s.Rays(r.r[k], j), s.Rays(r.w[k], j), s.Rays(r.y[k], j)
			byMisfit, own := v.Alpha*s.misfitShare(j), j-s.Taken
			var byWeight float64
			if v.Weights != nil && own >= 0 {
				byWeight = -v.Weights[own]
			}
			for i := range y {
				y[i] = byWeight*wj[i] + byMisfit*rj[i]
			}
			for n, moves := range v.Moves() {
				if moves == nil {
					continue
				}
				byMove := 0.0
				if own >= 0 {
					byMove = -p * moves[own]
				}
				floats.AddScaled(y, byMove*p, s.Rays(r.turned[n][k], j))
				floats.ScaleTo(s.Rays(r.yTurned[n][k], j), byMove, rj)
				moved[n] = r.yTurned[n]
			}
		}
	}
	r.meter.AddAdjoint(dst, r.y, moved)
	return r.solver.sensitivity(ctx, dst, dst)
}

// Adjoint sets Adjoints to K⁻¹w. w may be Adjoints.
func (r *Reconstructor) Adjoint(ctx context.Context, w [][]float64) error {
	r.scan.phases.Enter(phase.Adjoint)
	return r.solver.sensitivity(ctx, r.Adjoints, w)
}

// MulTrans returns each Jᵀ·w = −GᵀK⁻¹w, with the views that are taken, after Linearize. w may be Adjoints.
func (r *Reconstructor) MulTrans(ctx context.Context, w [][]float64) (products []design.Vector, _ error) {
	s := r.scan
	if err := r.Adjoint(ctx, w); err != nil {
		return nil, err
	}
	r.projectAdjoints()
	for k, z := range r.Adjoints {
		out := s.ZeroVector()
		if s.method.Barrier != 0 {
			out.Alpha = floats.Dot(r.byAlpha[k], z)
		}
		if s.method.Variation.Weight != 0 {
			out.TV = floats.Dot(r.byTV[k], z)
			out.Alpha += s.variationShare() * out.TV
		}
		for j, p := range s.Weights {
			rj, wj, y, share := s.Rays(r.r[k], j), s.Rays(r.w[k], j), s.Rays(r.y[k], j), s.misfitShare(j)
			for i, az := range y {
				out.Weights[j] -= az * wj[i]
				out.Alpha += share * az * rj[i]
			}
			for n := range s.Derivatives() {
				slopes, turned := out.Moves()[n], s.Rays(r.turned[n][k], j)
				for i, turnedZ := range s.Rays(r.yTurned[n][k], j) {
					slopes[j] -= p * (turnedZ*rj[i] + p*y[i]*turned[i])
				}
			}
		}
		products = append(products, out)
	}
	return products, nil
}

// projectAdjoints sets y to the Aⱼz, and yTurned to the A′ⱼz.
func (r *Reconstructor) projectAdjoints() {
	s := r.scan
	_, weighted := r.solver.products()
	// Dividing by a weight that is far below the others would magnify the solver's error.
	weak := slices.Max(s.Weights) / 100
	if weighted == nil || slices.Min(s.Weights) <= weak {
		r.meter.Project(r.y, r.Adjoints)
	}
	for k := range weighted {
		for j, p := range s.Weights {
			if p > weak {
				floats.ScaleTo(s.Rays(r.y[k], j), 1/p, s.Rays(weighted[k], j))
			}
		}
	}
	r.meter.ProjectDerivatives(r.yTurned[:], r.Adjoints, r.y)
}
