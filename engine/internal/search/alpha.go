package search

import (
	"cmp"
	"context"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/descent"
)

// Family is a risk as a function of α. That risk must not be negative.
type Family struct {
	At    func(alpha float64) (Evaluator, error)
	Alpha float64 // where to start
}

// The range in which BestAlpha looks, for weights of 1.
const leastAlpha, greatestAlpha = 1e-4, 1e3

// BestAlpha returns the design with the α that minimises its risk, by a descent along the exact derivative.
func (f Family) BestAlpha(ctx context.Context, d design.Design) (Outcome, error) {
	size := 1.0
	if d.Weights != nil {
		size = cmp.Or(floats.Norm(d.Weights, 2)/math.Sqrt(float64(len(d.Weights))), 1)
	}
	// The descent is on log R over log α, which is nearly straight far from the minimum.
	var latest *design.Trial
	problem := descent.Problem{
		Evaluate: func(point *descent.Point) (err error) {
			alpha := math.Exp(point.X[0])
			if latest, err = f.evaluate(ctx, alpha, d, design.Request{Gradient: true, From: latest, Kept: 2}); err != nil {
				return err
			}
			risk := max(latest.Risk, math.SmallestNonzeroFloat64)
			point.Value, point.Gradient = math.Log(risk), []float64{alpha * latest.Gradient.Alpha / risk}
			return nil
		},
		Project: func(x []float64) { x[0] = min(max(x[0], math.Log(leastAlpha*size)), math.Log(greatestAlpha*size)) },
	}
	best := descent.Point{X: []float64{math.Log(f.Alpha)}}
	problem.Project(best.X)
	err := problem.Evaluate(&best)
	if err == nil {
		best, err = descent.Minimize(problem, best, descent.Settings{First: 1, Longest: 2, Shortest: 0.002, Gain: 1e-8})
	}
	if err != nil {
		return Outcome{}, err
	}
	// Three digits are enough, and let a user repeat the result.
	alpha, _ := strconv.ParseFloat(strconv.FormatFloat(math.Exp(best.X[0]), 'g', 3, 64), 64)
	t, err := f.evaluate(ctx, alpha, d, design.Request{})
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{d.Clone(), alpha, t.Risk}, nil
}

func (f Family) evaluate(ctx context.Context, alpha float64, d design.Design, req design.Request) (*design.Trial, error) {
	e, err := f.At(alpha)
	if err != nil {
		return nil, err
	}
	return e.Evaluate(ctx, d, req)
}

// RunTuned is Run, alternating between the angles and α. A short search finds the
// kind of design, so that the long one runs at about the right α. Each baseline gets its own best α.
func (s *Placer) RunTuned(ctx context.Context, f Family) (result Result, _ error) {
	s.Journal.rewind()
	done := 0.0
	for _, share := range []float64{0.25, 0.75} {
		o := s.Options
		o.Effort *= share
		if s.Progress != nil {
			o.Progress = func(now Progress) { s.Progress(Progress{now.Stage, done + share*now.Done, now.Risk}) }
		}
		e, err := f.At(f.Alpha)
		if err != nil {
			return result, err
		}
		round, err := s.runFrom(ctx, e, o, result.Design)
		round.Evaluations += result.Evaluations
		if round.Angles != nil {
			result = round
		}
		if err != nil {
			return result, err
		}
		tuned, err := f.BestAlpha(ctx, result.Design)
		if err != nil {
			return result, err
		}
		result.Outcome, f.Alpha, done = tuned, tuned.Alpha, done+share
	}
	for _, baseline := range []*Outcome{&result.Equispaced, &result.GoldenAngle, &result.Covariance} {
		if baseline.Angles == nil {
			continue
		}
		tuned, err := f.BestAlpha(ctx, baseline.Design)
		if err != nil {
			return result, err
		}
		*baseline = tuned
	}
	result.preferBaselines()
	return result, nil
}
