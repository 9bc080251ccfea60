package search

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/descent"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Mount is a way for the object to stand. Its x is along the normal of a large upright face, if there is one.
type Mount struct {
	rigid.Rotation
	IsGiven, IsAxis, IsResting bool
}

// Mounted is a mount with its views, and their risk in the search.
type Mounted struct {
	Mount
	design.Design
	Risk float64
}

// MountProblem is what a search for the mount and the angles sees.
type MountProblem struct {
	Starts []Mount
	// Evaluator returns the risk of the object in a mount. Those of all mounts compare with each other.
	Evaluator func(rigid.Rotation) Evaluator
	// Fits reports whether the scanner's field holds the object.
	Fits func(rigid.Rotation) bool
	// Stage gives the axes of the views' motions.
	Stage geometry.Orbit
	// OnlyResting keeps the result to the starts that rest on a face.
	OnlyResting bool
	// Effort is that of the plan. The evaluators take a few of its images.
	Effort float64
}

// Mounts are the results of such a search. Any but the first may lack its views, if no such mount fits.
type Mounts struct {
	Best, Resting Mounted
	Given         Mounted // with the best views that were found for it
	Axis          Mounted // the best of the three axes, with equal steps on its faces
}

// An Evaluator may have this method, which takes the place of view covariance selection.
type proposer interface {
	// Propose returns good angles at little cost. It exchanges those of a start for candidates.
	Propose(ctx context.Context, candidates, start []float64) ([]float64, error)
}

// mounter is a search for the mount.
type mounter struct {
	MountProblem
	placer *Placer
	warm   *design.Trial // the latest
	done   float64       // the share of the search
}

// Of the starts, this many get a search for their angles, and of those this many a descent in the mount too.
const placedMounts, descendedMounts = 3, 2

// ChooseMount scores every start with the usual views, searches for the angles of the best few, and then moves their mounts and angles together.
func (s *Placer) ChooseMount(ctx context.Context, p MountProblem) (found Mounts, err error) {
	m := &mounter{MountProblem: p, placer: s}
	var all []Mounted
	for _, start := range p.Starts {
		if !p.Fits(start.Rotation) || p.OnlyResting && !start.IsResting && !start.IsGiven && !start.IsAxis {
			continue
		}
		steps, best, err := m.scoreUsual(ctx, start)
		if err != nil {
			return found, err
		}
		if start.IsAxis && (found.Axis.Angles == nil || steps.Risk < found.Axis.Risk) {
			found.Axis = steps
		}
		all = append(all, best)
		m.report(0.35/float64(len(p.Starts)), best.Risk)
	}
	byRisk := func(a, b Mounted) int { return cmp.Compare(a.Risk, b.Risk) }
	isAllowed := func(one Mounted) bool { return one.IsResting || !p.OnlyResting }
	first := func(f func(Mounted) bool) (one Mounted) {
		if i := slices.IndexFunc(all, f); i >= 0 {
			one = all[i]
		}
		return one
	}
	slices.SortStableFunc(all, byRisk)
	if first(isAllowed).Angles == nil {
		return found, fault.Invalid("the scanner's field holds the part in none of the mounts that were tried; check --units, or move the axis away from the source with --source-axis")
	}
	// The usual views suit some mounts better than others, so the best that rests and the best along an axis get their search in any case.
	sure := []Mount{first(func(one Mounted) bool { return one.IsResting }).Mount, first(func(one Mounted) bool { return one.IsAxis && isAllowed(one) }).Mount}
	for i, placed := 0, 0; i < len(all) && err == nil; i++ {
		if isAllowed(all[i]) && placed < placedMounts || slices.Contains(sure, all[i].Mount) {
			all[i], err = m.place(ctx, all[i])
			placed++
			m.report(0.4/(placedMounts+2), all[i].Risk)
		}
	}
	slices.SortStableFunc(all, byRisk)
	found.Best, found.Resting, found.Given = first(isAllowed), first(func(one Mounted) bool { return one.IsResting }), first(func(one Mounted) bool { return one.IsGiven })
	// A mount that needs a fixture, and so much more care, must gain more than the few images can tell.
	const worthAFixture = 0.03
	plain := first(func(one Mounted) bool { return one.IsResting || one.IsAxis })
	for i := 0; i < min(descendedMounts, len(all)) && err == nil && !p.OnlyResting; i++ {
		var moved Mounted
		if moved, err = m.descend(ctx, all[i]); err == nil && moved.Risk < found.Best.Risk {
			found.Best = moved
		}
		m.report(0.25/descendedMounts, found.Best.Risk)
	}
	if !p.OnlyResting && plain.Angles != nil && found.Best.Risk > (1-worthAFixture)*plain.Risk {
		found.Best = plain
	}
	return found, err
}

func (m *mounter) report(share, risk float64) {
	if m.done += share; m.placer.Progress != nil {
		m.placer.Progress(Progress{"mounts", min(m.done, 1), risk})
	}
}

func (m *mounter) evaluate(ctx context.Context, e Evaluator, d design.Design, req design.Request) (t *design.Trial, err error) {
	req.Loose, req.Kept, req.From = true, 2, m.warm
	if t, err = e.Evaluate(ctx, d, req); err == nil {
		m.warm = t
	}
	return t, err
}

// scoreUsual returns a start with equal steps on its faces, and with the better of those and the views of covariance selection.
func (m *mounter) scoreUsual(ctx context.Context, start Mount) (steps, best Mounted, _ error) {
	e, domain := m.Evaluator(start.Rotation), m.placer.domain
	steps = Mounted{Mount: start, Design: m.placer.Equispaced()}
	if !domain.bounded {
		for j := range steps.Angles {
			steps.Angles[j] += m.Stage.Zero
		}
		steps.Design = domain.round(steps.Design)
	}
	t, err := m.evaluate(ctx, e, steps.Design, design.Request{})
	if err != nil {
		return steps, best, err
	}
	steps.Risk = t.Risk
	const apart = 4 // degrees between the candidates
	span := min(domain.span(), cmp.Or(domain.shortScan, math.Inf(1)), 360)
	candidates := slices.Concat(steps.Angles, domain.design(design.EqualSteps(int(math.Ceil(span/apart)), 0, span)).Angles)
	var angles []float64
	if own, ok := e.(proposer); ok {
		angles, err = own.Propose(ctx, candidates, steps.Angles)
	} else {
		angles, err = byCovariance(ctx, e, candidates, nil, steps.Angles)
	}
	if angles == nil || err != nil {
		return steps, steps, err
	}
	if t, err = m.evaluate(ctx, e, design.Design{Angles: angles}, design.Request{}); err != nil || t.Risk >= steps.Risk {
		return steps, steps, err
	}
	return steps, Mounted{start, t.Design, t.Risk}, nil
}

// place descends from a mount's views, and exchanges them.
func (m *mounter) place(ctx context.Context, from Mounted) (Mounted, error) {
	s := &Placer{PlaceOptions: m.placer.PlaceOptions, domain: m.placer.domain, spread: 2}
	s.budget = newBudget(m.Evaluator(from.Rotation), Options{Seed: s.Seed})
	t, err := s.try(ctx, from.Design, withGradient)
	if err != nil {
		return from, err
	}
	s.total = m.Effort / 5 * t.Work
	err = s.runStages([]stage{
		{"descents", 0.5, func() error { _, err := s.descend(ctx, t, coarse); return err }},
		{"exchanges", 1, func() error { return s.exchangeAll(ctx, s.best) }},
	})
	return Mounted{from.Mount, s.domain.round(s.best.Design), s.best.Risk}, err
}

// MountGradient returns the derivative of a risk, per degree, as the object turns about the stage's x and y. That turns all the views the other way.
func MountGradient(stage geometry.Orbit, d design.Design, g design.Vector) (sum r3.Vec) {
	for j, angle := range d.Angles {
		sum = r3.Sub(sum, r3.Add(r3.Scale(g.Tilts[j], stage.Spin(angle, d.Tilt(j), 1)), r3.Scale(g.Banks[j], stage.Spin(angle, d.Tilt(j), 2))))
	}
	return sum
}

// descend moves the angles and the mount together. Its variables are the angles, and then a turn about the stage's x and one about its y.
func (m *mounter) descend(ctx context.Context, from Mounted) (best Mounted, _ error) {
	k, left := len(from.Angles), int(math.Ceil(m.Effort/5))
	c := coordinates{m.placer.domain, false, from.Angles}
	evaluate := func(p *descent.Point) error {
		aboutY := rigid.About(r3.Vec{Y: p.X[k+1]})
		at := Mounted{Mount: Mount{Rotation: aboutY.After(rigid.About(r3.Vec{X: p.X[k]})).After(from.Rotation)}, Design: c.design(p.X[:k])}
		if left--; left < 0 || !m.Fits(at.Rotation) {
			return errStageSpent
		}
		t, err := m.evaluate(ctx, m.Evaluator(at.Rotation), at.Design, design.Request{Gradient: true, ByMount: true})
		if err != nil {
			return err
		}
		g := MountGradient(m.Stage, at.Design, t.Gradient)
		g.Z = -m.Stage.Sense() * floats.Sum(t.Gradient.Angles)
		p.Value, p.Gradient = t.Risk, append(c.point(&trial{Trial: *t}).Gradient, r3.Dot(g, aboutY.Apply(r3.Vec{X: 1})), g.Y)
		if at.Risk = t.Risk; at.Risk < best.Risk {
			best = at
		}
		return nil
	}
	best = from
	start := descent.Point{X: append(c.point(&trial{Trial: design.Trial{Design: design.Design{Angles: from.Angles}, Gradient: design.Vector{Angles: make([]float64, k)}}}).X, 0, 0)}
	err := evaluate(&start)
	if err == nil {
		set := coarse
		set.Gain = 1e-3 * math.Abs(start.Value)
		_, err = descent.Minimize(descent.Problem{Evaluate: evaluate, Project: func(x []float64) { c.project(x[:k]) }}, start, set)
	}
	if errors.Is(err, errStageSpent) {
		err = nil
	}
	// A turn within the play of a fixture only suits the few images' own poses.
	const play = 2 // degrees
	if rigid.Degrees(best.Up(), from.Up()) < play {
		return from, err
	}
	return best, err
}
