package engine

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// criterion is what the searches minimise.
type criterion interface {
	evaluate(ctx context.Context, d Design, req request) (*trial, error)
	// score returns, for each candidate angle, how fast the risk would fall with
	// the squared weight of a view added there. The trial was made with adjoints.
	score(ctx context.Context, t *trial, candidates []float64) ([]float64, error)
	// resolution is the least gain that justifies a more complicated design.
	resolution() float64
}

// request says what an evaluation is to compute.
type request struct {
	barrier     float64
	tolerance   float64 // of the solver; zero means its default
	gradient    bool
	fixedAngles bool   // leave the angles out of the gradient
	adjoints    bool   // keep what score needs
	slots       []int  // for each view, the slot of its noise; nil means its place
	from        *trial // the warm start, or nil
	kept        int    // how many trials' solutions the caller holds at once; 0 drops them

	// Two ways to save work, which a criterion may ignore. A trial that is cut short has an infinite risk.
	rival  *trial // stop once the risk is clearly above this one's plus margin
	margin float64
	sample bool // only the adjoints are wanted, and those of some images will do
	cutAt  int  // stop after this many images, as an earlier trial of the design did
}

// trial is an evaluated design.
type trial struct {
	design   Design
	slots    []int
	settings sparsekkt.Settings
	risk     float64
	gradient Vector
	// work is the cost, in a unit of the criterion's choice. Unlike time, it is the same in every run.
	work  float64
	cutAt int // the number of images after which it was cut short, or zero

	recipe   *recipe // of a search's trial
	replayed bool    // it comes from a checkpoint, and lacks what follows

	// By image, and only for those of this rank.
	squares   []float64 // of the errors
	solutions []sparsekkt.Solution
	e, z      [][]float64 // the error and its adjoint K⁻¹e; or random probes that stand in for them
}

// scoreSums adds up (Az)ᵀ(Ae) over a trial's adjoints, for the view A of each candidate, and then counts them.
// A score is the mean of these, which leaves out the new view's own noise.
func (p *Problem) scoreSums(ctx context.Context, t *trial, candidates []float64) (exact.Sums, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	phases.Enter(phase.Adjoint)
	sums, known := exact.New(len(candidates)+1), slices.DeleteFunc(upTo(len(t.z)), func(i int) bool { return t.z[i] == nil })
	sums.Add(len(candidates), float64(len(known)))
	return sums, parallel.For(ctx, p.set.Workers, len(candidates), func(_, c int) error {
		view, err := p.view(candidates[c])
		if err != nil {
			return err
		}
		for _, i := range known {
			sum := 0.0
			for ray := range p.rays {
				az, ae := view.RowDots(ray, t.z[i], t.e[i])
				sum += az * ae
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
