package engine

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// Jacobian is the derivative J of all the reconstructions with respect to a
// design's weights and angles, and to α. It is never formed: a product costs one linear
// solve an image. Images are the rows of a matrix, as in New.
//
// It keeps a factorization for each image if those fit in the memory budget,
// and otherwise makes them anew for every product, with the same result. It is
// for one goroutine at a time.
type Jacobian struct {
	scan *scan
	at   *trial
	kept []*reconstructor // by image, filled on first use; nil if they don't fit
}

// Linearize reconstructs the images, and returns the Jacobian at that design.
func (p *Problem) Linearize(ctx context.Context, d Design) (*Jacobian, error) {
	t, err := p.report(ctx, empirical{p}, d, request{kept: 1})
	if err != nil {
		return nil, err
	}
	return p.newJacobian(ctx, t, request{})
}

func (p *Problem) newJacobian(ctx context.Context, t *trial, req request) (*Jacobian, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	req.gradient, req.kept = true, 2
	s, err := p.newCompiledScan(ctx, t.design, req)
	if err = p.team.Agree(err); err != nil {
		return nil, err
	}
	j := &Jacobian{scan: s, at: t}
	if s.solvers == p.largestShare() {
		j.kept = make([]*reconstructor, len(p.images))
	}
	return j, nil
}

// Errors returns the errors f̂ − t. The risk's gradient is Jᵀ of them, times
// the mask if there is one, over the number of images.
func (j *Jacobian) Errors() *mat.Dense {
	errs := mat.NewDense(len(j.scan.images), j.scan.pixels, nil)
	for _, i := range j.scan.ownImages() {
		floats.SubTo(errs.RawRowView(i), j.at.solutions[i].X, j.scan.images[i].truth)
	}
	return errs
}

// Mul sets dst to J·v. An empty dst is given the right size.
func (j *Jacobian) Mul(ctx context.Context, dst *mat.Dense, v Vector) error {
	return j.scan.team.Agree(j.mul(ctx, dst, v))
}

func (j *Jacobian) mul(ctx context.Context, dst *mat.Dense, v Vector) error {
	for _, part := range [][]float64{v.Angles, v.Weights} {
		if part != nil && len(part) != len(j.at.design.Angles) {
			return invalid("v has %d angles and %d weights, but the design has %d views", len(v.Angles), len(v.Weights), len(j.at.design.Angles))
		}
		if slices.ContainsFunc(part, notFinite) || notFinite(v.Alpha) {
			return invalid("v holds a value that is not finite")
		}
	}
	if v.Angles != nil && j.scan.derivatives == nil {
		return invalid("v moves the angles, but the model has no Derivative")
	}
	if dst != nil && dst.IsEmpty() {
		dst.ReuseAs(len(j.scan.images), j.scan.pixels)
	}
	if err := j.checkShape("dst", dst); err != nil {
		return err
	}
	if j.scan.team.Size() > 1 {
		dst.Zero()
	}
	return j.eachImage(ctx, func(r *reconstructor, i int) error { return r.mul(dst.RawRowView(i), v) })
}

// MulTrans returns Jᵀ·w. Its Angles are nil unless the model is Differentiable.
func (j *Jacobian) MulTrans(ctx context.Context, w *mat.Dense) (Vector, error) {
	if err := j.checkShape("w", w); err != nil {
		return Vector{}, j.scan.team.Agree(err)
	}
	parts := make([]Vector, len(j.scan.images))
	err := j.eachImage(ctx, func(r *reconstructor, i int) (err error) {
		if slices.ContainsFunc(w.RawRowView(i), notFinite) {
			return invalid("row %d of w holds a value that is not finite", i)
		}
		parts[i], err = r.mulTrans(w.RawRowView(i))
		return err
	})
	totals, err := j.scan.total(j.scan.vectorSums(parts), err, "transpose")
	if err != nil {
		return Vector{}, err
	}
	return j.scan.vector(totals), nil
}

func (j *Jacobian) checkShape(name string, m *mat.Dense) error {
	if m == nil {
		return invalid("%s is nil", name)
	}
	if rows, cols := m.Dims(); rows != len(j.scan.images) || cols != j.scan.pixels {
		return invalid("%s is %d×%d, but there are %d images of %d pixels", name, rows, cols, len(j.scan.images), j.scan.pixels)
	}
	return nil
}

// eachImage runs a job for every image of this rank, with a reconstructor linearized there.
func (j *Jacobian) eachImage(ctx context.Context, job func(r *reconstructor, i int) error) error {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	phases.Enter(phase.Adjoint)
	s, places := j.scan, j.scan.ownImages()
	if j.kept == nil {
		return s.eachImage(ctx, places, func(r *reconstructor, i int) error {
			if err := r.resume(ctx, j.at, i); err != nil {
				return err
			}
			return job(r, i)
		})
	}
	return parallel.For(ctx, s.set.Workers, len(places), func(_, k int) error {
		i := places[k]
		if j.kept[i] == nil {
			r := s.newReconstructor()
			if err := r.resume(ctx, j.at, i); err != nil {
				return err
			}
			j.kept[i] = r
		}
		return job(j.kept[i], i)
	})
}
