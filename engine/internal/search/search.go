// Package search minimises a risk over designs. Placer moves the angles of views, and Selector chooses among candidates and weighs them.
//
// A search sees the risk only through an Evaluator, and the scanner only through a Domain.
// The risk may be negative. Results depend on the seed, and never on time.
package search

import (
	"cmp"
	"context"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
)

// Evaluator is the risk that a search minimises.
type Evaluator interface {
	Evaluate(ctx context.Context, d design.Design, req design.Request) (*design.Trial, error)
	// Scores returns, for each candidate angle, how fast the risk would fall with
	// the squared weight of a view added there. The trial was made with adjoints.
	Scores(ctx context.Context, t *design.Trial, candidates []float64) ([]float64, error)
	Info() design.Info
}

// An Evaluator may have these methods too. A Selector does without them, less well.
type (
	naturalWeigher interface {
		// NaturalWeight is a weight at which a view begins to matter beside the prior.
		NaturalWeight(ctx context.Context, angle float64) (float64, error)
	}
	gaussNewtoner interface {
		// GaussNewton returns the product with the Gauss-Newton matrix of the weights at a trial.
		GaussNewton(ctx context.Context, t *design.Trial) (func(v []float64) ([]float64, error), error)
	}
)

// Domain is where views may go.
type Domain struct {
	Period  float64   // views this many degrees apart measure the same; infinite if none do
	Sectors []Sector  // nil allows a whole period
	Taken   []float64 // the views that there are already
	Listed  bool      // the angles only name the views of a list, so their differences mean nothing
}

// Sector is engine.Sector.
type Sector struct{ Min, Max float64 }

// Options are what both searches take. engine.Search describes them.
type Options struct {
	Effort   float64
	Seed     uint64
	Progress func(Progress)
	Journal  *Journal
}

// Progress is engine.Progress.
type Progress struct {
	Stage      string
	Done, Risk float64
}

const defaultEffort = 240

// resolve checks the effort, and fills in its default.
func (o *Options) resolve() error {
	if !(o.Effort >= 0 && check.Finite(o.Effort)) {
		return fault.Invalid("the effort must be positive and finite, got %v", o.Effort)
	}
	o.Effort = cmp.Or(o.Effort, defaultEffort)
	return nil
}

// Outcome is a design with the α that it is used with, and its risk.
type Outcome struct {
	design.Design
	Alpha, Risk float64
}

// Result is the design that a search found, beside the usual ones.
type Result struct {
	Outcome
	Equispaced, GoldenAngle Outcome
	Evaluations             int
	Baselines               Baselines
}
