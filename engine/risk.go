package engine

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
)

// Risk returns (1/2N) Σ ‖f̂ − t‖² over the N images, or under the Bayes
// criterion its expectation.
func (p *Problem) Risk(ctx context.Context, d Design) (float64, error) {
	t, err := p.evaluate(ctx, p.x.Criterion(), d, design.Request{})
	if err != nil {
		return 0, err
	}
	return t.Risk, nil
}

// Gradient returns the risk and its exact gradient, for one more linear solve
// an image. The gradient's Angles are nil unless the model is Differentiable.
func (p *Problem) Gradient(ctx context.Context, d Design) (risk float64, gradient Vector, err error) {
	t, err := p.evaluate(ctx, p.x.Criterion(), d, design.Request{Gradient: true})
	if err != nil {
		return 0, Vector{}, err
	}
	return t.Risk, newVector(t.Gradient), nil
}

// Reconstruct returns the reconstructions f̂, one in each row.
func (p *Problem) Reconstruct(ctx context.Context, d Design) (*mat.Dense, error) {
	t, err := p.evaluate(ctx, p.x.Empirical(), d, design.Request{Kept: 2})
	if err != nil {
		return nil, err
	}
	return p.x.Empirical().Reconstructions(t), nil
}

// CheckMemory tells at once whether the risk and its gradient fit in the memory
// budget for that many views. The error gives the estimate, and what would fit.
func (p *Problem) CheckMemory(views int) error {
	return p.x.CheckMemory(max(views, 1), 0)
}

// evaluate evaluates a design for a user. A warm problem starts from its latest trial.
func (p *Problem) evaluate(ctx context.Context, c criterion.Criterion, d Design, req design.Request) (*design.Trial, error) {
	if p.warm {
		req.From, req.Kept = p.latest, req.Kept+2
	}
	t, err := c.Evaluate(ctx, design.Design(d), req)
	if err == nil && p.warm {
		p.latest = t
	}
	return t, exported(err)
}

// Jacobian is the derivative J of all the reconstructions with respect to a
// design's weights and angles, and to α and λ. It is never formed: a product costs one linear
// solve an image. Images are the rows of a matrix, as in New.
//
// The interior point method keeps a factorization for each image if those fit in
// the memory budget, and otherwise makes them anew for every product, with the
// same result. Where the solver Auto has taken the batched one, it goes over to
// such factorizations after as many products as they cost, which changes the
// products within their tolerance. It is for one goroutine at a time.
type Jacobian struct{ products criterion.Jacobian }

// Linearize reconstructs the images, and returns the Jacobian at that design.
func (p *Problem) Linearize(ctx context.Context, d Design) (*Jacobian, error) {
	t, err := p.evaluate(ctx, p.x.Empirical(), d, design.Request{Kept: 1})
	if err != nil {
		return nil, err
	}
	products, err := p.x.Empirical().Linearize(ctx, t, false)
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
	return exported(j.products.Mul(ctx, dst, design.Vector{Angles: v.Angles, Weights: v.Weights, Alpha: v.Alpha, TV: v.TV, Tilts: v.Tilts}))
}

// MulTrans returns Jᵀ·w. Its Angles are nil unless the model is Differentiable.
func (j *Jacobian) MulTrans(ctx context.Context, w *mat.Dense) (Vector, error) {
	product, err := j.products.MulTrans(ctx, w)
	return newVector(product), exported(err)
}

func newVector(v design.Vector) Vector { return Vector{v.Angles, v.Weights, v.Alpha, v.TV, v.Tilts} }
