// Package sweep computes the risk along a path through a grid: of pairs of
// angles, of α, of λ, or of β. Each point starts from the solution at the one before.
//
// A sweep yields its points as it finds them, and ends after the first error.
package sweep

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/oedbench/oedbench/engine"
)

// Point is a design with its risk. An Alpha or a TV of zero stands for the problem's.
type Point struct {
	engine.Outcome
	// Parameter is α, λ or β, in a sweep of that.
	Parameter float64
	// Objective is R + β‖p‖₁ before the refit, in a sweep of β.
	Objective float64
}

// Angles yields the risk of two views for every pair θ₁ ≤ θ₂ of the grid's
// angles. θ₁ rises, and θ₂ runs up and down in turn.
func Angles(ctx context.Context, p *engine.Problem, grid []float64) iter.Seq2[Point, error] {
	grid = distinct(grid)
	return func(yield func(Point, error) bool) {
		warm := p.Warm()
		for i, first := range grid {
			seconds := slices.Clone(grid[i:])
			if i%2 == 1 {
				slices.Reverse(seconds)
			}
			for _, second := range seconds {
				d := engine.Design{Angles: []float64{first, second}}
				risk, err := warm.Risk(ctx, d)
				if err != nil {
					yield(Point{}, fmt.Errorf("at the angles %g and %g: %w", first, second, err))
					return
				}
				if !yield(Point{Outcome: engine.Outcome{Design: d, Risk: risk}}, nil) {
					return
				}
			}
		}
	}
}

// Alpha yields the risk of a design for each α, from the largest down.
func Alpha(ctx context.Context, p *engine.Problem, d engine.Design, alphas []float64) iter.Seq2[Point, error] {
	return regularised(ctx, p, "alpha", alphas, (*engine.Problem).WithAlpha, func(alpha float64) engine.Outcome { return engine.Outcome{Design: d, Alpha: alpha} })
}

// TV yields the risk of a design for each λ, from the largest down. The problem must have total variation.
func TV(ctx context.Context, p *engine.Problem, d engine.Design, tvs []float64) iter.Seq2[Point, error] {
	return regularised(ctx, p, "tv", tvs, (*engine.Problem).WithTV, func(tv float64) engine.Outcome { return engine.Outcome{Design: d, TV: tv} })
}

// regularised yields the risk of the outcome for each value of a weight, which with gives the problem.
func regularised(ctx context.Context, p *engine.Problem, name string, values []float64,
	with func(*engine.Problem, float64) (*engine.Problem, error), outcome func(float64) engine.Outcome) iter.Seq2[Point, error] {
	return func(yield func(Point, error) bool) {
		warm := p.Warm()
		descend(name, values, yield, func(value float64) (point Point, err error) {
			if warm, err = with(warm, value); err == nil {
				point.Outcome = outcome(value)
				point.Risk, err = warm.Risk(ctx, point.Design)
			}
			return point, err
		})
	}
}

// Beta yields what the selection finds for each β, from the largest down. A β
// that removes every view gives a point without views, whose risk is that of the prior alone.
func Beta(ctx context.Context, p *engine.Problem, selection engine.Selection, betas []float64) iter.Seq2[Point, error] {
	return func(yield func(Point, error) bool) {
		s := selection
		descend("beta", betas, yield, func(beta float64) (point Point, err error) {
			s.Beta = beta
			found, err := p.Select(ctx, s)
			if errors.Is(err, engine.ErrNoViews) {
				point.Risk, err = p.Risk(ctx, engine.Design{Angles: s.Candidates[:1], Weights: []float64{0}})
				point.Objective = point.Risk
				return point, err
			}
			s.Start = found.Sparse.Design
			return Point{Outcome: found.Outcome, Objective: found.Objective}, err
		})
	}
}

// descend yields the point at each value of a parameter, from the largest down.
func descend(name string, values []float64, yield func(Point, error) bool, at func(float64) (Point, error)) {
	for _, v := range slices.Backward(distinct(values)) {
		point, err := at(v)
		if err != nil {
			yield(Point{}, fmt.Errorf("at %s = %g: %w", name, v, err))
			return
		}
		point.Parameter = v
		if !yield(point, nil) {
			return
		}
	}
}

func distinct(values []float64) []float64 {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}
