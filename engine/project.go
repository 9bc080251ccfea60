package engine

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// Project simulates a scan of each image. A row of the result has the rays of one view after the other,
// the taken views first. They are line integrals with the problem's noise, and without the views' weights, as Invert takes them.
//
// The noise is that of the risk, but with Photons the counts are truly Poisson. A count of zero is taken as a half.
func (p *Problem) Project(ctx context.Context, d Design) (*mat.Dense, error) {
	return p.x.Project(ctx, design.Design(d), p.photons)
}
