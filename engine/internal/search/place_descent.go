package search

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/descent"
)

// The kinds of descent, with steps in the domain's units and gains as shares of gainScale.
var (
	coarse = descent.Settings{First: 2, Longest: 12, Shortest: 0.1, Gain: 3e-4}
	near   = descent.Settings{First: 0.3, Longest: 3, Shortest: 0.03, Gain: 1e-4}
	fine   = descent.Settings{First: 0.2, Longest: 2, Shortest: 0.005, Gain: 1e-6}
)

// coordinates are the variables that a descent moves, in the domain's units: the angles
// from the start of the domain, or the increments between them.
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
	return descent.Point{X: x, Gradient: g, Value: t.Risk}
}

// design neither sorts nor wraps the angles, so each view keeps its noise and the risk stays continuous.
func (c coordinates) design(x []float64) design.Design {
	angles := slices.Clone(x)
	if c.ordered {
		floats.CumSum(angles, x)
	}
	for j, v := range angles {
		angles[j] = c.lo() + v*c.unit()
	}
	return design.Design{Angles: angles}
}

func (c coordinates) project(x []float64) {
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
		if current, err = s.try(ctx, from.Design, request{gradient: true, from: from}); err != nil {
			return from, err
		}
	}
	set.Gain *= s.gainScale()
	c := coordinates{s.domain, s.Ordered, from.Design.Angles}
	var latest *trial
	_, err = descent.Minimize(descent.Problem{
		Evaluate: func(p *descent.Point) (err error) {
			if latest, err = s.try(ctx, c.design(p.X), request{gradient: true, from: current}); err == nil {
				p.Value, p.Gradient = latest.Risk, c.point(latest).Gradient
			}
			return err
		},
		Accept:  func() { current = latest },
		Project: c.project,
	}, c.point(current), set)
	return current, err
}
