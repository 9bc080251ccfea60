package engine

import (
	"cmp"
	"context"

	"github.com/oedbench/oedbench/internal/fault"
)

// Search describes a search for the angles of views of weight 1: Problem B of
// the paper. Only Views is required.
type Search struct {
	Views int
	// Sectors are where the views may go. Nil means anywhere in the model's period.
	Sectors []Sector
	// Ordered makes descents move the first angle and the increments between
	// neighbours, which may not be negative, as in the paper. It allows one sector.
	Ordered bool
	// TuneAlpha makes α a design parameter too, as in BestAlpha. Each baseline then gets its own best α.
	TuneAlpha bool
	// Effort is the work to spend, counted in cold evaluations of the risk. Zero means 240.
	Effort float64
	// Progress, if not nil, is called after every evaluation, from the caller's goroutine.
	Progress func(Progress)
	// Checkpoint, if not nil, is where the search goes on from, and records itself.
	// In a distributed problem, every rank starts from the same one.
	Checkpoint *Checkpoint
}

// Outcome is a design with the α that it is used with, and its risk on the training images.
type Outcome struct {
	Design
	Alpha, Risk float64
}

// Placement is the result of a search. Its design is sorted.
type Placement struct {
	Outcome
	Equispaced, GoldenAngle Outcome
	Evaluations             int

	layout layout
}

// Place searches for the best angles, and returns a design that is no worse than
// either baseline. The risk has many local minima, so the
// search surrounds a quasi-Newton descent with a scan of rotations, exchanges
// of views, random starts and small hops. The result depends on the seed, but
// not on time or on the number of workers.
//
// A turned equispaced design is preferred to an irregular one whose risk is
// lower by less than 0.003 % of the images' energy ½‖t‖². Such gains fit the
// noise and the pixel grid, and do not carry over to other images.
//
// If ctx ends after the baselines are known, Place returns the best design so
// far together with the context's error. The Risk of that design may be the one
// at the search's barrier.
func (p *Problem) Place(ctx context.Context, search Search) (Placement, error) {
	if search.Checkpoint.rewind(); search.TuneAlpha {
		return p.placeWithAlpha(ctx, search)
	}
	return p.place(ctx, search, Design{})
}

// place is Place at the problem's α. It descends from start too, if that has views.
func (p *Problem) place(ctx context.Context, search Search, start Design) (Placement, error) {
	s, err := p.newPlacer(search)
	if err = p.team.Agree(err); err != nil {
		return Placement{}, err
	}
	result, err := s.baselines(ctx)
	if err != nil {
		return Placement{}, err
	}
	err = s.run(ctx, start)
	result.Outcome, result.Evaluations = result.Equispaced, s.evaluations
	if s.best != nil {
		chosen := s.best
		if s.regular.risk-s.best.risk < s.criterion.resolution() {
			chosen = s.regular
		}
		result.Design, result.Risk = s.arc.round(chosen.design), chosen.risk
	}
	if err == nil {
		var t *trial
		if t, err = s.exact(ctx, result.Design); err == nil {
			result.Risk = t.risk
		}
	}
	if err != nil && !fault.Stopped(err) {
		return Placement{}, err
	}
	result.preferBaselines()
	return result, err
}

// preferBaselines replaces the design by a baseline that is no worse.
func (r *Placement) preferBaselines() {
	for _, baseline := range []Outcome{r.GoldenAngle, r.Equispaced} {
		if baseline.Risk <= r.Risk {
			r.Outcome = Outcome{baseline.clone(), baseline.Alpha, baseline.Risk}
		}
	}
}

// placer is a running search for angles.
type placer struct {
	Search
	ledger
	arc     arc
	best    *trial
	regular *trial  // the best turn of the equispaced design
	worst   float64 // the highest risk of a whole design
}

const maxViews = 100_000

func (p *Problem) newPlacer(search Search) (*placer, error) {
	if search.Views < 1 || search.Views > maxViews {
		return nil, invalid("the number of views must be from 1 to %d, got %d", maxViews, search.Views)
	}
	if !p.differentiable() {
		return nil, invalid("placing views needs a model with a Derivative")
	}
	a, err := p.newArc(search.Sectors)
	if a.bounded = a.bounded || search.Ordered; search.Ordered && len(a.sectors) > 1 {
		return nil, invalid("ordered increments can't cross from one sector to another")
	}
	if err := cmp.Or(err, checkEffort(search.Effort), p.checkMemory(search.Views, keptTrials)); err != nil {
		return nil, err
	}
	search.Effort = cmp.Or(search.Effort, defaultEffort)
	return &placer{Search: search, ledger: p.newLedger(search.Progress, search.Checkpoint), arc: a}, nil
}

// baselines scores the usual designs, and sets the budget from what that costs.
func (s *placer) baselines(ctx context.Context) (result Placement, err error) {
	result.Equispaced.Design = s.arc.equispaced(s.Views)
	result.GoldenAngle.Design = s.arc.goldenAngle(s.Views)
	result.layout.arc = s.arc
	for _, baseline := range []*Outcome{&result.Equispaced, &result.GoldenAngle} {
		t, err := s.exact(ctx, baseline.Design)
		if err != nil {
			return result, err
		}
		baseline.Alpha, baseline.Risk = s.problem.set.Alpha, t.risk
		s.budget += s.Effort * t.work / 2
		s.spent += t.work
	}
	return result, nil
}

func (s *placer) run(ctx context.Context, start Design) error {
	var starts []Design
	for _, next := range []stage{
		{"rotations", 0.15, func() (err error) { starts, err = s.scanRotations(ctx); return err }},
		{"descents", 0.3, func() error { return s.descendFrom(ctx, append([]Design{start, s.best.design}, starts...)) }},
		{"exchanges", 0.45, func() error { return s.exchangeAll(ctx, s.best) }},
		{"restarts", 0.5, func() error { return s.restart(ctx) }},
		{"hops", 0.95, func() error { return s.hop(ctx) }},
		{"polish", 1, func() error { _, err := s.descend(ctx, s.best, fine); return err }},
	} {
		if err := s.runStage(next); err != nil {
			return err
		}
		if s.regular.risk < s.criterion.resolution() {
			break // nothing can be better by enough to be chosen
		}
	}
	return nil
}

// try evaluates a design, and keeps it if it is whole and the best so far.
func (s *placer) try(ctx context.Context, d Design, req request) (*trial, error) {
	t, err := s.spend(ctx, d, req)
	if err != nil {
		return nil, err
	}
	if d.Weights == nil {
		if s.worst = max(s.worst, t.risk); s.best == nil || t.risk < s.best.risk {
			s.best = t
		}
	}
	s.report(s.best.risk)
	return t, nil
}
