// Package criterion scores designs: by the mean error over training images, which it spreads over goroutines and
// ranks, or by the Bayes risk. A new criterion is one more file, and an entry in kinds.
package criterion

import (
	"context"
	"slices"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Traits are what the rest of the engine must know about a criterion.
type Traits struct {
	Name  string // as users give it
	Label string // for its values in a table

	// OverImages says that the value is a mean over reconstructions of the training images from simulated data.
	// Only then can images be held out or shared among ranks, data come from a finer grid, and α be tuned.
	OverImages bool
	// Linear says that the value is a closed form for a reconstruction that is linear in the data.
	// That rules out inequalities, and it needs a factorization.
	Linear bool
	// UsesSigma says that the noise is given by σ.
	UsesSigma bool
}

// Criterion is a risk, bound to an experiment. It is a search.Evaluator.
type Criterion interface {
	Evaluate(ctx context.Context, d design.Design, req design.Request) (*design.Trial, error)
	Scores(ctx context.Context, t *design.Trial, candidates []float64) ([]float64, error)
	Info() design.Info

	footprinter
}

// Kind is a criterion before it has an experiment.
type Kind struct {
	Traits
	Bind func(*Experiment) Criterion
}

// kinds lists the criteria. The first is the default.
var kinds = []Kind{empiricalKind, bayesKind}

// Named returns the criterion of that name, or for "" the default.
func Named(name string) (Kind, error) {
	var names []string
	for _, kind := range kinds {
		if name == "" || name == kind.Name {
			return kind, nil
		}
		names = append(names, kind.Name)
	}
	return Kind{}, fault.Invalid("unknown criterion %q: choose %s", name, english.WordSeries(names, "or"))
}

// state is what a criterion keeps in a trial. Its lists are by image, and are filled only for those of this rank.
type state struct {
	slots     []int
	accuracy  sparsekkt.Settings
	squares   []float64 // of the errors
	solutions []sparsekkt.Solution
	e, z      [][]float64 // the error and its adjoint K⁻¹e; or random probes that stand in for them
}

func stateOf(t *design.Trial) *state { return t.State.(*state) }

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
