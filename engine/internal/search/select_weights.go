package search

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/descent"
)

// How far weights are settled. The steps are in their logarithms, and the gains are shares of the objective.
var (
	roughly = descent.Settings{Longest: 1, Shortest: 0.01, Gain: 2e-3}
	closely = descent.Settings{Longest: 1, Shortest: 0.002, Gain: 2e-5}
)

// weighing says what a descent in the weights minimises.
type weighing struct {
	beta      float64
	keepNorm  bool    // of the weights
	maxChange float64 // the factor by which a weight may rise or fall
}

// reweigh descends in the logarithms of the weights, which keeps them positive
// and makes the steps the same in any units. It returns where it ends, after an error too.
func (s *Selector) reweigh(ctx context.Context, from *choice, how weighing, set descent.Settings) (current *choice, err error) {
	current = from
	if from.Gradient.Weights == nil {
		if current, err = s.try(ctx, from.views, from, withBoth); err != nil {
			return from, err
		}
	}
	start, norm := from.Design.Weights, floats.Norm(from.Design.Weights, 2)
	describe := func(p *descent.Point, c *choice) {
		weights := c.Design.Weights
		p.Value, p.Gradient = c.Risk+how.beta*floats.Sum(weights), slices.Clone(c.Gradient.Weights)
		floats.AddConst(how.beta, p.Gradient)
		if how.keepNorm {
			floats.AddScaled(p.Gradient, -floats.Dot(p.Gradient, weights)/(norm*norm), weights)
		}
		floats.Mul(p.Gradient, weights)
	}
	var latest *choice
	problem := descent.Problem{
		Evaluate: func(p *descent.Point) (err error) {
			weights, views := make([]float64, len(start)), slices.Clone(from.views)
			for j, x := range p.X {
				weights[j] = start[j] * math.Exp(x)
			}
			if how.keepNorm {
				floats.Scale(norm/floats.Norm(weights, 2), weights)
			}
			for j := range views {
				views[j].weight = weights[j]
			}
			if latest, err = s.try(ctx, views, current, withBoth); err == nil {
				describe(p, latest)
			}
			return err
		},
		Accept: func() { current = latest },
		Project: func(x []float64) {
			for j, v := range x {
				x[j] = min(max(v, -math.Log(how.maxChange)), math.Log(how.maxChange))
			}
		},
	}
	at := descent.Point{X: make([]float64, len(start))}
	describe(&at, current)
	// Once a view outweighs the prior, its share of the risk falls about as 1/p². That gives the curvature.
	for j, weight := range start {
		slope := max(how.beta, math.Abs(current.Gradient.Weights[j]), 1e-3*floats.Norm(current.Gradient.Weights, math.Inf(1)))
		problem.Curvature = append(problem.Curvature, 2.5*slope*weight)
	}
	set.Gain *= s.gainScale(at.Value)
	_, err = descent.Minimize(problem, at, set)
	return current, err
}

// settle lowers the objective by the weights, if the search has any.
func (s *Selector) settle(ctx context.Context, c *choice, set descent.Settings) (*choice, error) {
	if !s.isWeighted() {
		return c, nil
	}
	return s.reweigh(ctx, c, weighing{beta: s.Beta, maxChange: 30}, set)
}

// refit lowers the risk by the weights of a finalist.
func (s *Selector) refit(ctx context.Context, finalist *choice) (Outcome, error) {
	how := weighing{keepNorm: true, maxChange: 5}
	if s.FreeRefit {
		how = weighing{maxChange: 100}
	}
	s.limit = s.spent + 40*s.total/s.Effort
	c, err := s.try(ctx, finalist.views, nil, withGradient)
	if err == nil {
		c, err = s.reweigh(ctx, c, how, closely)
	}
	if err != nil && !errors.Is(err, errStageSpent) {
		return Outcome{}, err
	}
	t, err := s.exact(ctx, c.Design)
	if err != nil {
		return Outcome{}, err
	}
	return s.outcome(c.Design, t.Risk), nil
}
