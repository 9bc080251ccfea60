package judge

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
)

// keptForPictures is the sets of reconstructions that a report holds: the solver's, and their copy.
const keptForPictures = 2

// Specimens are images that every rank reconstructs, to see the reconstructions themselves.
type Specimens struct {
	x *criterion.Experiment
}

// Unseen returns a batch of fresh images if there are any, and otherwise the shown ones. Every rank has them all.
func (j Judge) Unseen(views int) (*criterion.Experiment, error) {
	x, _ := j.judged(j.Shown, views)
	if !j.Population.HasFresh() {
		return x, nil
	}
	return j.draw(x.Averaged(), 0, j.effort().turned, 0)
}

// Examples returns the few images that a report shows.
func (j Judge) Examples(views int) Specimens {
	x, _ := j.judged(j.Shown.First(j.effort().shown), views)
	return Specimens{x: x}
}

// Rows returns those of the specimens in their population.
func (s Specimens) Rows() []int { return s.x.Indices() }

// Reconstruct returns their reconstructions from an outcome's design, one in each row.
func (s Specimens) Reconstruct(ctx context.Context, o design.Outcome) (*mat.Dense, error) {
	at, err := s.x.At(o.Regularisation)
	if err != nil {
		return nil, err
	}
	t, err := at.Empirical().Evaluate(ctx, o.Design, design.Request{Compared: true, Kept: keptForPictures})
	if err != nil {
		return nil, err
	}
	return at.Empirical().Reconstructions(t), nil
}
