package search

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/random"
)

// budget evaluates designs for a search. It counts their work, and records them in the journal.
type budget struct {
	evaluator Evaluator
	info      design.Info
	rng       *rand.Rand
	progress  func(Progress)
	journal   *Journal

	stage       string
	total       float64 // in the evaluator's unit of work
	spent       float64
	limit       float64 // where the current stage must stop
	evaluations int
}

// KeptTrials bounds the trials that a search holds at once, adjoints included.
const KeptTrials = 8

// errStageSpent ends a stage that has used up its share of the budget.
var errStageSpent = errors.New("the stage's budget is spent")

func newBudget(e Evaluator, o Options) budget {
	return budget{evaluator: e, info: e.Info(), rng: random.Stream(o.Seed, random.Search, 0, 0), progress: o.Progress, journal: o.Journal}
}

// spend evaluates a design at the search's accuracy. The first evaluation is never refused.
func (b *budget) spend(ctx context.Context, d design.Design, req request) (*trial, error) {
	if b.spent >= b.limit && b.evaluations > 0 {
		return nil, errStageSpent
	}
	req.loose = true
	t, err := b.recorded(ctx, d, req)
	if err != nil {
		return nil, err
	}
	b.spent += t.Work
	b.evaluations++
	return t, nil
}

// scores returns the candidates' scores at a trial with adjoints, and charges about what they cost.
func (b *budget) scores(ctx context.Context, t *trial, candidates []float64) ([]float64, error) {
	b.spent += t.Work / 2
	return b.journal.remember(func() ([]float64, error) {
		if err := b.restore(ctx, t); err != nil {
			return nil, err
		}
		return b.evaluator.Scores(ctx, &t.Trial, candidates)
	}, "scores", printed(t.Design), candidates)
}

// exact evaluates a design at the accuracy of the risks that users are given, free of charge.
func (b *budget) exact(ctx context.Context, d design.Design) (*trial, error) {
	return b.recorded(ctx, d, request{})
}

func (b *budget) outcome(d design.Design, risk float64) Outcome {
	return Outcome{d, b.info.Alpha, risk}
}

func (b *budget) report(best float64) {
	if b.progress != nil {
		b.progress(Progress{b.stage, min(1, b.spent/b.total), best})
	}
}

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
