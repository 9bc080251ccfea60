package search

import (
	"cmp"
	"context"
	"math"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
)

// PlaceOptions describe a search for the angles of views of weight 1. engine.Search describes them.
type PlaceOptions struct {
	Options
	Views   int
	Ordered bool
}

// Placer is a search for angles.
type Placer struct {
	PlaceOptions
	budget
	domain  angleDomain
	best    *trial
	regular *trial  // the best turn of the equispaced design
	worst   float64 // the highest risk of a design that has all its views
}

const maxViews = 100_000

// NewPlacer checks a search.
func NewPlacer(domain Domain, o PlaceOptions) (*Placer, error) {
	if o.Views < 1 || o.Views > maxViews {
		return nil, fault.Invalid("the number of views must be from 1 to %d, got %d", maxViews, o.Views)
	}
	angles, err := domain.angles()
	if o.Ordered && len(angles.sectors) > 1 {
		return nil, fault.Invalid("ordered increments can't cross from one sector to another")
	}
	angles.bounded = angles.bounded || o.Ordered
	err = cmp.Or(err, o.resolve())
	return &Placer{PlaceOptions: o, domain: angles}, err
}

// Run searches. If ctx ends after the baselines are known, it returns the best design so far with the context's error.
func (s *Placer) Run(ctx context.Context, e Evaluator) (Result, error) {
	s.Journal.rewind()
	return s.runFrom(ctx, e, s.Options, design.Design{})
}

// runFrom searches with these options. It descends from start too, if that has views.
func (s *Placer) runFrom(ctx context.Context, e Evaluator, o Options, start design.Design) (Result, error) {
	s = &Placer{PlaceOptions: PlaceOptions{o, s.Views, s.Ordered}, budget: newBudget(e, o), domain: s.domain}
	result, err := s.scoreBaselines(ctx)
	if err != nil {
		return Result{}, err
	}
	err = s.runStages(ctx, start)
	result.Outcome, result.Evaluations = result.Equispaced, s.evaluations
	if s.best != nil {
		chosen := s.best
		if s.regular.Risk-s.best.Risk < s.info.Resolution {
			chosen = s.regular
		}
		result.Outcome = s.outcome(s.domain.round(chosen.Design), chosen.Risk)
	}
	if err == nil {
		var t *trial
		if t, err = s.exact(ctx, result.Design); err == nil {
			result.Risk = t.Risk
		}
	}
	if err != nil && !fault.Stopped(err) {
		return Result{}, err
	}
	result.preferBaselines()
	return result, err
}

// preferBaselines replaces the design by a baseline that is no worse.
func (r *Result) preferBaselines() {
	for _, baseline := range []Outcome{r.GoldenAngle, r.Equispaced} {
		if baseline.Risk <= r.Risk {
			r.Outcome = Outcome{baseline.Clone(), baseline.Alpha, baseline.Risk}
		}
	}
}

// scoreBaselines scores the usual designs, and sets the budget from what that costs.
func (s *Placer) scoreBaselines(ctx context.Context) (Result, error) {
	result := Result{Baselines: Baselines{domain: s.domain}}
	result.Equispaced.Design = s.domain.equispaced(s.Views)
	result.GoldenAngle.Design = s.domain.goldenAngle(s.Views)
	for _, baseline := range []*Outcome{&result.Equispaced, &result.GoldenAngle} {
		t, err := s.exact(ctx, baseline.Design)
		if err != nil {
			return result, err
		}
		*baseline = s.outcome(baseline.Design, t.Risk)
		s.total += s.Effort * t.Work / 2
		s.spent += t.Work
	}
	return result, nil
}

func (s *Placer) runStages(ctx context.Context, start design.Design) error {
	var starts []design.Design
	for _, next := range []stage{
		{"rotations", 0.15, func() (err error) { starts, err = s.scanRotations(ctx); return err }},
		{"descents", 0.3, func() error { return s.descendFrom(ctx, append([]design.Design{start, s.best.Design}, starts...)) }},
		{"exchanges", 0.45, func() error { return s.exchangeAll(ctx, s.best) }},
		{"restarts", 0.5, func() error { return s.restart(ctx) }},
		{"hops", 0.95, func() error { return s.hop(ctx) }},
		{"polish", 1, func() error { _, err := s.descend(ctx, s.best, fine); return err }},
	} {
		if err := s.runStage(next); err != nil {
			return err
		}
		if math.Abs(s.regular.Risk) < s.info.Resolution {
			break // nothing can be better by enough to be chosen
		}
	}
	return nil
}

// try evaluates a design, and keeps it if it has all its views and is the best so far.
func (s *Placer) try(ctx context.Context, d design.Design, req request) (*trial, error) {
	t, err := s.spend(ctx, d, req)
	if err != nil {
		return nil, err
	}
	if d.Weights == nil {
		if s.best == nil || t.Risk > s.worst {
			s.worst = t.Risk
		}
		if s.best == nil || t.Risk < s.best.Risk {
			s.best = t
		}
	}
	s.report(s.best.Risk)
	return t, nil
}
