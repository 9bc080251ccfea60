// Package search minimises a risk over designs. Placer moves the angles of views, and Selector chooses among candidates and weighs them.
//
// A search sees the risk only through an Evaluator, and the scanner only through a Domain.
// The risk may be negative. Results depend on the seed, and never on time.
package search

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/random"
	"github.com/oedbench/oedbench/internal/fault"
)

// Evaluator is the risk that a search minimises.
type Evaluator = design.Evaluator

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
	// ShortScan, if not zero, says that opposite views are alike, and that views over this many degrees see every ray.
	ShortScan float64
	MaxTilt   float64 // how far a Placer may tilt a view to either side
	Listed    bool    // the angles only name the views of a list, so their differences mean nothing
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

// UsualEffort returns the default for a model with that many axes. A volume's coarser grid is eight times cheaper, and each has far more rays to average over.
func UsualEffort(axes int) float64 { return [...]float64{2: 240, 3: 36}[axes] }

// resolve checks the effort, and fills in its default.
func (o *Options) resolve() error {
	if !(o.Effort >= 0 && check.Finite(o.Effort)) {
		return fault.Invalid("the effort must be positive and finite, got %v", o.Effort)
	}
	o.Effort = cmp.Or(o.Effort, UsualEffort(2))
	return nil
}

// Outcome is a design with its regularisation and its risk.
type Outcome = design.Outcome

// Result is the design that a search found, beside the usual ones.
type Result struct {
	Outcome
	Baselines   map[string]Outcome // by the key of their kind; nil if the search was stopped before it had any
	Steps       Steps
	Evaluations int
}

// budget evaluates designs for a search. It counts their work, and records them in the journal.
type budget struct {
	evaluator Evaluator
	info      design.Info
	share     float64 // of the user's pixels that the evaluator has, by which its work is scaled
	rng       *rand.Rand
	progress  func(Progress)
	journal   *Journal

	stage       string
	total       float64 // in the evaluator's unit of work
	spent       float64
	limit       float64 // where the current stage must stop
	evaluations int
	entered     int // the evaluations before this grid
}

// errStageSpent ends a stage that has used up its share of the budget.
var errStageSpent = errors.New("the stage's budget is spent")

func newBudget(e Evaluator, o Options) budget {
	return budget{evaluator: e, info: e.Info(), share: 1, rng: random.Stream(o.Seed, random.Search, 0, 0), progress: o.Progress, journal: o.Journal}
}

// spend evaluates a design at the search's accuracy. The first evaluation on a grid is never refused.
func (b *budget) spend(ctx context.Context, d design.Design, req request) (*trial, error) {
	if b.spent >= b.limit && b.evaluations > b.entered {
		return nil, errStageSpent
	}
	req.Loose, req.Emphasised, req.Kept = true, true, design.KeptTrials
	t, err := b.recorded(ctx, d, req)
	if err != nil {
		return nil, err
	}
	b.spent += b.share * t.Work
	b.evaluations++
	return t, nil
}

// scores returns the candidates' scores at a trial with adjoints, and charges about what they cost.
func (b *budget) scores(ctx context.Context, t *trial, candidates design.Design) ([]float64, error) {
	b.spent += b.share * t.Work / 2
	question := []any{"scores", printed(t.Design), candidates.Angles}
	if candidates.Tilts != nil {
		question = append(question, candidates.Tilts)
	}
	return b.journal.remember(func() ([]float64, error) {
		if err := b.restore(ctx, t); err != nil {
			return nil, err
		}
		return b.evaluator.Scores(ctx, &t.Trial, candidates)
	}, question...)
}

// exact evaluates a design at the accuracy of the risks that users are given, free of charge.
func (b *budget) exact(ctx context.Context, d design.Design) (*trial, error) {
	return b.recorded(ctx, d, request{})
}

// compared is exact for a baseline.
func (b *budget) compared(ctx context.Context, d design.Design) (*trial, error) {
	return b.recorded(ctx, d, request{Request: design.Request{Compared: true}})
}

// against returns the request for a trial that starts from a rival, and matters only if it is better.
func (b *budget) against(rival *trial) request {
	if !b.info.Races {
		return request{from: rival}
	}
	return request{from: rival, rival: rival}
}

func (b *budget) outcome(d design.Design, risk float64) Outcome {
	return Outcome{Design: d, Regularisation: b.info.Regularisation, Risk: risk}
}

func (b *budget) report(best float64) {
	if b.progress != nil {
		b.progress(Progress{b.stage, min(1, b.spent/b.total), best})
	}
}

// patience ends a stage whose gains have faded.
type patience struct {
	*budget
	allowed, lastGain int
}

// newPatience allows that many evaluations in a row without a gain.
func (b *budget) newPatience(allowed int) *patience { return &patience{b, allowed, b.evaluations} }

func (p *patience) lasts() bool { return p.evaluations-p.lastGain < p.allowed }

func (p *patience) renew() { p.lastGain = p.evaluations }

// stage is a part of a search. It may use the budget up to its share, and
// leaves what it does not need to the next.
type stage struct {
	name  string
	until float64
	run   func() error
}

func (b *budget) runStage(s stage) error {
	b.stage, b.limit = s.name, s.until*b.total
	if err := s.run(); !errors.Is(err, errStageSpent) {
		return err
	}
	return nil
}
