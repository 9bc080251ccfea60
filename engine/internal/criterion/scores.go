package criterion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// A candidate's score is how fast the risk would fall with the squared weight of a view A that is added there.
// It is the mean of (Az)ᵀ(Ae) over the images, which leaves out the new view's own noise.
// With attenuation, each ray counts by the share of photons that it passes.

// scoreSums adds up those products over a trial's adjoints, for each candidate. One more sum counts the adjoints.
func (x *Experiment) scoreSums(ctx context.Context, t *design.Trial, views design.Design) (exact.Sums, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	phases.Enter(phase.Adjoint)
	s, count := stateOf(t), len(views.Angles)
	known := slices.DeleteFunc(pick.All(len(s.z)), func(i int) bool { return s.z[i] == nil })
	pairs := project.Pairs{Z: pick.From(s.z, known), E: pick.From(s.e, known), Weigh: x.Attenuation.Weigh}
	if x.Attenuation != 0 {
		pairs.Truths = physics.Truths(pick.From(x.Images, known))
	}
	sums := exact.New(count + 1)
	sums.Add(count, float64(len(known)))
	options := project.Options{Workers: x.Workers, Unit: x.Unit, InBatches: s.batched}
	return sums, x.Model.Rough(x.Unit).Correlate(ctx, options, views, pairs, func(c int, product float64) { sums.Add(c, product) })
}

// meanScores divides the totals of scoreSums by their count.
func meanScores(totals []float64, err error) ([]float64, error) {
	if err != nil {
		return nil, err
	}
	scores, count := totals[:len(totals)-1], totals[len(totals)-1]
	floats.Scale(1/count, scores)
	return scores, nil
}
