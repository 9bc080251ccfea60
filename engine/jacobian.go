package engine

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
)

// Jacobian is the derivative J of all the reconstructions with respect to a
// design's weights and angles, and to α. It is never formed: a product costs one linear
// solve an image. Images are the rows of a matrix, as in New.
//
// It keeps a factorization for each image if those fit in the memory budget,
// and otherwise makes them anew for every product, with the same result. It is
// for one goroutine at a time.
type Jacobian struct{ products criterion.Jacobian }

// Linearize reconstructs the images, and returns the Jacobian at that design.
func (p *Problem) Linearize(ctx context.Context, d Design) (*Jacobian, error) {
	t, err := p.evaluate(ctx, p.empirical(), d, design.Request{Kept: 1})
	if err != nil {
		return nil, err
	}
	products, err := p.empirical().Linearize(ctx, t, false)
	if err != nil {
		return nil, err
	}
	return &Jacobian{*products}, nil
}

// Errors returns the errors f̂ − t. The risk's gradient is Jᵀ of them, times
// the mask if there is one, over the number of images.
func (j *Jacobian) Errors() *mat.Dense { return j.products.Errors() }

// Mul sets dst to J·v. An empty dst is given the right size.
func (j *Jacobian) Mul(ctx context.Context, dst *mat.Dense, v Vector) error {
	return exported(j.products.Mul(ctx, dst, design.Vector(v)))
}

// MulTrans returns Jᵀ·w. Its Angles are nil unless the model is Differentiable.
func (j *Jacobian) MulTrans(ctx context.Context, w *mat.Dense) (Vector, error) {
	product, err := j.products.MulTrans(ctx, w)
	return Vector(product), exported(err)
}
