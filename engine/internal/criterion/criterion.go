// Package criterion scores designs: by the mean error over training images, which it spreads over goroutines and
// ranks, or by the Bayes risk or the information gain. A new criterion is one more file, and an entry in kinds.
package criterion

import (
	"github.com/dustin/go-humanize/english"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/fault"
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
	// Information says that the value is minus an information gain. It belongs to no pixel, so a mask does not apply.
	Information bool
}

// Criterion is a risk, bound to an experiment.
type Criterion interface {
	design.Evaluator
	footprinter
}

// Kind is a criterion before it has an experiment.
type Kind struct {
	Traits
	Bind func(*Experiment) Criterion
}

// kinds lists the criteria. The first is the default.
var kinds = []Kind{empiricalKind, bayesKind, dOptimalKind}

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
	slots           []int
	accuracy        recon.Accuracy
	batched         bool      // the batched solver was chosen
	angles, weights []float64 // of all the views, the taken ones too
	squares         []float64 // of the errors
	findings        []Findings
	solutions       []recon.Solution
	e, z            [][]float64 // the error and its adjoint K⁻¹e; or random probes that stand in for them
}

func stateOf(t *design.Trial) *state { return t.State.(*state) }
