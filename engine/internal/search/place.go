package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/descent"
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
	domain angleDomain
	layout layout // of the equispaced baseline

	// Of the current grid.
	best    *trial
	regular *trial    // the best turn of the equispaced design
	worst   float64   // the highest risk of a design that has all its views
	minima  []Outcome // where descents have ended

	spread         float64 // worst over best on the grid before, or 1
	turn, turnStep float64 // that best turn, and how closely it is known
	// A coarse grid's risks are reported times scale, which makes its first one equal to anchor.
	scale, anchor float64
}

const maxViews = 100_000

// NewPlacer checks a search.
func NewPlacer(domain Domain, o PlaceOptions) (*Placer, error) {
	if o.Views < 1 || o.Views > maxViews {
		return nil, fault.Invalid("the number of views must be from 1 to %d, got %d", maxViews, o.Views)
	}
	if !(domain.MaxTilt >= 0 && domain.MaxTilt <= 90) {
		return nil, fault.Invalid("the greatest tilt must be from 0 to 90 degrees, got %v", domain.MaxTilt)
	}
	angles, err := domain.angles()
	if o.Ordered && len(angles.sectors) > 1 {
		return nil, fault.Invalid("ordered increments can't cross from one sector to another")
	}
	angles.bounded = angles.bounded || o.Ordered
	err = cmp.Or(err, o.resolve())
	return &Placer{PlaceOptions: o, domain: angles}, err
}

// Equispaced returns equal steps over the domain, or over half of it if opposite views are alike.
func (s *Placer) Equispaced() design.Design {
	if s.domain.shortScan != 0 {
		return s.domain.layouts()[1].Equispaced(s.Views)
	}
	return s.domain.layouts()[0].Equispaced(s.Views)
}

// Run searches. If ctx ends after the baselines are known, it returns the best design so far with the context's error.
func (s *Placer) Run(ctx context.Context, e Evaluator) (Result, error) {
	s.Journal.rewind()
	var start design.Design
	if known, ok := e.(interface{ Start() design.Design }); ok {
		start = known.Start()
	}
	return s.runFrom(ctx, e, s.Options, start)
}

// runFrom searches with these options. It descends from start too, if that has views.
func (s *Placer) runFrom(ctx context.Context, e Evaluator, o Options, start design.Design) (Result, error) {
	s = &Placer{PlaceOptions: PlaceOptions{o, s.Views, s.Ordered}, budget: newBudget(e, o), domain: s.domain}
	var result Result
	work, err := s.scoreSteps(ctx, &result, s.domain.layouts(), s.Views, nil)
	if err != nil {
		return Result{}, err
	}
	result.Outcome = result.Baselines[Equispaced]
	s.total, s.spent, s.layout, s.anchor = s.Effort*work/2, work, result.Steps.layout, result.Risk
	err = s.scoreProposals(ctx, &result, conditions{domain: s.domain, byCovariance: s.covarianceAngles})
	if err == nil {
		// An evaluation of a sample counts as one of all the images.
		sample, fewer := sampled(e, s.Views)
		s.total, s.spent = s.total/fewer, s.spent/fewer
		err = s.runGrids(ctx, gridsOf(sample, s.Views+len(s.domain.taken)), &result, []design.Design{start, result.Baselines[Covariance].Design})
	}
	result.Evaluations = s.evaluations
	if err == nil {
		s.enter(grid{e, 1})
		err = s.finish(ctx, &result)
	}
	if err != nil && !fault.Stopped(err) {
		return Result{}, err
	}
	if err != nil {
		result.preferBaselines()
	}
	return result, err
}

// finish chooses between the design that was found and the baselines, and gives the choice all the digits of its risk.
func (s *Placer) finish(ctx context.Context, result *Result) error {
	req := request{Request: design.Request{Compared: true}}
	if s.info.IsLarge {
		req.Kept = 2
	}
	t, err := s.recorded(ctx, result.Design, req)
	if err != nil {
		return err
	}
	result.Risk = t.Risk
	if result.preferBaselines(); !s.info.IsLarge {
		return nil
	}
	if t, err = s.recorded(ctx, result.Design, request{from: t}); err != nil {
		return err
	}
	result.Risk = t.Risk
	for key, baseline := range result.Baselines {
		if baseline.SameAs(result.Outcome) {
			baseline.Risk = t.Risk
			result.Baselines[key] = baseline
		}
	}
	return nil
}

// covarianceAngles is byCovariance among candidates about a degree apart.
func (s *Placer) covarianceAngles(ctx context.Context, start []float64) ([]float64, error) {
	steps := design.EqualSteps(int(math.Round(s.domain.span()/s.domain.unit())), 0, s.domain.span())
	return byCovariance(ctx, s.evaluator, s.domain.round(s.domain.design(steps)).Angles, s.domain.taken, start)
}

// try evaluates a design, and keeps it if it has all its views and is the best so far.
func (s *Placer) try(ctx context.Context, d design.Design, req request) (*trial, error) {
	t, err := s.spend(ctx, d, req)
	if err != nil {
		return nil, err
	}
	if s.best == nil {
		s.scale, s.worst = 1, t.Risk*s.spread
		if s.share < 1 && t.Risk != 0 {
			s.scale = s.anchor / t.Risk
		}
	}
	if d.Weights == nil {
		s.worst = max(s.worst, t.Estimate)
		if s.best == nil || t.Risk < s.best.Risk {
			s.best = t
		}
	}
	s.report(s.scale * s.best.Risk)
	return t, nil
}

// The kinds of descent, with steps in the domain's units and gains as shares of gainScale.
var (
	coarse   = descent.Settings{First: 2, Longest: 12, Shortest: 0.1, Gain: 3e-4}
	refining = descent.Settings{First: 0.3, Longest: 3, Shortest: 0.03, Gain: 1e-3}
	near     = descent.Settings{First: 0.3, Longest: 3, Shortest: 0.03, Gain: 1e-4}
	fine     = descent.Settings{First: 0.2, Longest: 2, Shortest: 0.01, Gain: 3e-5}
)

// coordinates are the variables that a descent moves, in the domain's units: the angles
// from the start of the domain, or the increments between them; and then any tilts.
type coordinates struct {
	angleDomain
	ordered bool
	start   []float64 // the angles that the descent began with; each view stays in its sector
}

func (c coordinates) lo() float64 { return c.sectors[0].Min }

func (c coordinates) point(t *trial) descent.Point {
	x, g := slices.Clone(t.Design.Angles), slices.Clone(t.Gradient.Angles)
	floats.AddConst(-c.lo(), x)
	floats.Scale(1/c.unit(), x)
	floats.Scale(c.unit(), g)
	for j := len(x) - 1; c.ordered && j > 0; j-- {
		x[j] -= x[j-1]
		g[j-1] += g[j]
	}
	for j, tilt := range t.Design.Tilts {
		x, g = append(x, tilt/c.unit()), append(g, t.Gradient.Tilts[j]*c.unit())
	}
	return descent.Point{X: x, Gradient: g, Value: t.Risk}
}

// design neither sorts nor wraps the angles, so each view keeps its noise and the risk stays continuous.
func (c coordinates) design(x []float64) design.Design {
	angles := slices.Clone(x[:len(c.start)])
	if c.ordered {
		floats.CumSum(angles, x[:len(angles)])
	}
	var tilts []float64
	for _, v := range x[len(angles):] {
		tilts = append(tilts, min(max(v*c.unit(), -c.maxTilt), c.maxTilt))
	}
	for j, v := range angles {
		angles[j] = c.lo() + v*c.unit()
	}
	return design.Design{Angles: angles, Tilts: tilts}
}

func (c coordinates) project(x []float64) {
	x, tilts := x[:len(c.start)], x[len(c.start):]
	for j, v := range tilts {
		tilts[j] = min(max(v, -c.maxTilt/c.unit()), c.maxTilt/c.unit())
	}
	if c.ordered {
		descent.ProjectOnSimplex(x, c.length()/c.unit())
	} else if c.bounded {
		for j, v := range x {
			s := c.sectorOf(c.start[j])
			x[j] = min(max(v, (s.Min-c.lo())/c.unit()), (s.Max-c.lo())/c.unit())
		}
	}
}

// descend runs a quasi-Newton descent from a trial, and returns where it ends.
func (s *Placer) descend(ctx context.Context, from *trial, set descent.Settings) (current *trial, err error) {
	current = from
	if from.Gradient.Angles == nil {
		if current, err = s.try(ctx, from.Design, withGradient.after(from)); err != nil {
			return from, err
		}
	}
	set.Gain = max(set.Gain*s.gainScale(), s.info.Error/2*math.Abs(s.best.Risk)) // a smaller one may be the solver's error
	c := coordinates{s.domain, s.Ordered, from.Design.Angles}
	var latest *trial
	_, err = descent.Minimize(descent.Problem{
		Evaluate: func(p *descent.Point) (err error) {
			if latest, err = s.try(ctx, c.design(p.X), withGradient.after(current)); err == nil {
				p.Value, p.Gradient = latest.Risk, c.point(latest).Gradient
			}
			return err
		},
		Accept:  func() { current = latest },
		Project: c.project,
	}, c.point(current), set)
	s.minima = append(s.minima, s.outcome(current.Design, current.Risk))
	return current, err
}
