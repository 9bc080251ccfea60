package engine

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

// Risk returns (1/2N) Σ ‖f̂ − t‖² over the N images, or under the Bayes
// criterion its expectation.
func (p *Problem) Risk(ctx context.Context, d Design) (float64, error) {
	t, err := p.report(ctx, p.criterion(), d, request{})
	if err != nil {
		return 0, err
	}
	return t.risk, nil
}

// Gradient returns the risk and its exact gradient, for one more linear solve
// an image. The gradient's Angles are nil unless the model is Differentiable.
func (p *Problem) Gradient(ctx context.Context, d Design) (risk float64, gradient Vector, err error) {
	t, err := p.report(ctx, p.criterion(), d, request{gradient: true})
	if err != nil {
		return 0, Vector{}, err
	}
	return t.risk, t.gradient, nil
}

// Reconstruct returns the reconstructions f̂, one in each row.
func (p *Problem) Reconstruct(ctx context.Context, d Design) (*mat.Dense, error) {
	t, err := p.report(ctx, empirical{p}, d, request{kept: 2})
	if err != nil {
		return nil, err
	}
	images := mat.NewDense(len(p.images), p.pixels, nil)
	for _, i := range p.ownImages() {
		images.SetRow(i, t.solutions[i].X)
	}
	return images, nil
}

// report evaluates a design for a user.
func (p *Problem) report(ctx context.Context, c criterion, d Design, req request) (*trial, error) {
	req.barrier = p.set.reportBarrier()
	if p.warm {
		req.from, req.kept = p.latest, req.kept+2
	}
	t, err := c.evaluate(ctx, d, req)
	if err == nil && p.warm && t.solutions != nil {
		p.latest = t
	}
	return t, err
}

func (p *Problem) criterion() criterion {
	if p.set.Criterion == Bayes {
		return bayes{p}
	}
	return empirical{p}
}
