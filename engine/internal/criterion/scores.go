package criterion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// A candidate's score is how fast the risk would fall with the squared weight of a view A that is added there.
// It is the mean of (Az)ᵀ(Ae) over the images, which leaves out the new view's own noise.

// scoreSums adds up those products over a trial's adjoints, for each candidate. One more sum counts the adjoints.
func (x *Experiment) scoreSums(ctx context.Context, t *design.Trial, candidates []float64) (exact.Sums, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	phases.Enter(phase.Adjoint)
	s, sums := stateOf(t), exact.New(len(candidates)+1)
	known := slices.DeleteFunc(upTo(len(s.z)), func(i int) bool { return s.z[i] == nil })
	sums.Add(len(candidates), float64(len(known)))
	return sums, parallel.For(ctx, x.Workers, len(candidates), func(_, c int) error {
		view, err := x.Model.View(candidates[c])
		if err != nil {
			return err
		}
		az, ae := make([]float64, x.Model.Rays), make([]float64, x.Model.Rays)
		for _, i := range known {
			forward.ApplyToBoth(view, az, s.z[i], ae, s.e[i])
			sum := 0.0
			for ray := range az {
				sum += az[ray] * ae[ray]
			}
			sums.Add(c, sum)
		}
		return nil
	})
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
