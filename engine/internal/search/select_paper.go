package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The paper's method: projected Gauss-Newton on all the candidates' weights.
const (
	betaGrowth  = 3  // from one stage of the continuation to the next
	betaStages  = 3  // with a given β
	stageSteps  = 8  // Gauss-Newton steps in a stage
	lastSteps   = 30 // and in the last
	cgSteps     = 10
	cgTolerance = 0.1
)

// followPaper raises β in stages, to the one that was asked for, or until few enough views are left.
func (s *Selector) followPaper(ctx context.Context) error {
	s.stage = "continuation"
	c, err := s.allViews(ctx)
	if err != nil {
		return err
	}
	if s.Views > 0 {
		return s.thinOut(ctx, c)
	}
	for stage := betaStages - 1; stage >= 0 && err == nil; stage-- {
		steps := stageSteps
		if stage == 0 {
			steps = lastSteps
		}
		s.total = s.spent * betaStages / (betaStages - float64(stage) - 0.5)
		c, err = s.gaussNewton(ctx, c, s.Beta/math.Pow(betaGrowth, float64(stage)), steps)
	}
	return err
}

// allViews gives every candidate one weight, which makes them together as strong as a few well-weighted views.
func (s *Selector) allViews(ctx context.Context) (*choice, error) {
	if _, err := s.try(ctx, nil, nil, request{}); err != nil {
		return nil, err
	}
	views := s.startViews()
	if views == nil {
		natural, err := s.naturalWeight(ctx, len(s.angles)/2)
		if err != nil {
			return nil, err
		}
		for at := range s.angles {
			views = append(views, view{at, 20 * natural / math.Sqrt(float64(len(s.angles)))})
		}
	}
	return s.try(ctx, views, nil, withGradient)
}

// thinOut keeps the K strongest views of the last stage that has as many, and scales their squared weights to add up to K.
func (s *Selector) thinOut(ctx context.Context, c *choice) error {
	last := 0.0
	for beta := s.breakEven / 300; len(c.views) > s.Views && beta > 0; beta *= betaGrowth {
		next, err := s.gaussNewton(ctx, c, beta, stageSteps)
		if err != nil {
			return err
		}
		if len(next.views) < s.Views || beta > 1e3*s.breakEven {
			break
		}
		c, last = next, beta
	}
	views := slices.SortedStableFunc(slices.Values(c.views), func(a, b view) int { return cmp.Compare(b.weight, a.weight) })
	s.Beta, s.best, s.finalists = last, nil, nil
	views, norm := views[:s.Views], 0.0
	for _, v := range views {
		norm = math.Hypot(norm, v.weight)
	}
	for j := range views {
		views[j].weight *= math.Sqrt(float64(s.Views)) / norm
	}
	_, err := s.try(ctx, views, c, request{})
	return err
}

// gaussNewton minimises R + β·Σp over p ≥ 0. A weight that reaches zero stays
// there, as the risk has no slope at zero, so its view leaves the problem.
func (s *Selector) gaussNewton(ctx context.Context, c *choice, beta float64, steps int) (*choice, error) {
	value := func(c *choice) float64 { return c.Risk + beta*floats.Sum(c.Design.Weights) }
	for ; steps > 0 && len(c.views) > 0; steps-- {
		gradient := slices.Clone(c.Gradient.Weights)
		floats.AddConst(beta, gradient)
		step, err := s.journal.remember(func() ([]float64, error) { return s.gaussNewtonStep(ctx, c, gradient) }, "step", printed(c.Design), beta)
		if err != nil {
			return nil, err
		}
		next, before := c, value(c)
		// No weight may change by more than the largest is.
		t := min(1, slices.Max(c.Design.Weights)/floats.Norm(step, math.Inf(1)))
		for tries := 0; next == c && tries < 8; tries++ {
			var views []view
			promised := 0.0
			for j, v := range c.views {
				weight := max(0, v.weight+t*step[j])
				promised += gradient[j] * (weight - v.weight)
				if weight > 0 {
					views = append(views, view{v.at, weight})
				}
			}
			trial, err := s.try(ctx, views, c, withGradient)
			if err != nil {
				return nil, err
			}
			if value(trial) < before+1e-4*min(0, promised) {
				next = trial
			}
			t /= 2
		}
		c = next
		if before-value(c) <= 1e-4*math.Abs(before) {
			break
		}
	}
	return c, nil
}

// gaussNewtonStep solves JᵀJ·step/N = −gradient by conjugate gradients. An evaluator
// without that matrix gets the diagonal 3|∂R/∂p|/p, which is the curvature of a risk that falls as 1/p².
func (s *Selector) gaussNewtonStep(ctx context.Context, c *choice, gradient []float64) ([]float64, error) {
	step, residual := make([]float64, len(gradient)), floats.ScaleTo(make([]float64, len(gradient)), -1, gradient)
	linearizer, ok := s.evaluator.(gaussNewtoner)
	if !ok {
		for j, v := range c.views {
			step[j] = residual[j] * v.weight / (3*math.Abs(c.Gradient.Weights[j]) + 1e-3*math.Abs(residual[j]) + math.SmallestNonzeroFloat64)
		}
		return step, nil
	}
	if err := s.restore(ctx, c.trial); err != nil {
		return nil, err
	}
	multiply, err := linearizer.GaussNewton(ctx, &c.Trial)
	if err != nil {
		return nil, err
	}
	direction, first := slices.Clone(residual), floats.Dot(residual, residual)
	for i, size := 0, first; i < cgSteps && size > cgTolerance*cgTolerance*first; i++ {
		product, err := multiply(direction)
		if err != nil {
			return nil, err
		}
		curvature := floats.Dot(direction, product)
		if !(curvature > 0) {
			if i == 0 {
				return direction, nil
			}
			break
		}
		floats.AddScaled(step, size/curvature, direction)
		floats.AddScaled(residual, -size/curvature, product)
		before := size
		size = floats.Dot(residual, residual)
		floats.AddScaledTo(direction, residual, size/before, direction)
	}
	return step, nil
}
