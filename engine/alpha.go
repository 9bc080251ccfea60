package engine

import (
	"cmp"
	"context"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/descent"
)

// WithAlpha returns a copy of p with another α. The copy of a Warm problem
// starts from the same reconstructions.
func (p *Problem) WithAlpha(alpha float64) (*Problem, error) {
	if err := checkPositive("alpha", alpha); err != nil {
		return nil, err
	}
	other := *p
	other.set.Alpha = alpha
	return &other, nil
}

// The range in which BestAlpha looks, for weights of 1.
const leastAlpha, greatestAlpha = 1e-4, 1e3

// BestAlpha returns the design with the α that minimises its risk, by a descent
// along the exact derivative from the problem's own α. It looks between 1e-4 and
// 1000 times the RMS of the weights. Without noise the best is usually the lower end.
func (p *Problem) BestAlpha(ctx context.Context, d Design) (Outcome, error) {
	if err := cmp.Or(p.checkTunable(), d.check()); err != nil {
		return Outcome{}, err
	}
	size := 1.0
	if d.Weights != nil {
		size = cmp.Or(floats.Norm(d.Weights, 2)/math.Sqrt(float64(len(d.Weights))), 1)
	}
	// The descent is on log R over log α, which is nearly straight far from the minimum.
	at := p.Warm()
	problem := descent.Problem{
		Evaluate: func(point *descent.Point) (err error) {
			if at, err = at.WithAlpha(math.Exp(point.X[0])); err != nil {
				return err
			}
			risk, g, err := at.Gradient(ctx, d)
			risk = max(risk, math.SmallestNonzeroFloat64)
			point.Value, point.Gradient = math.Log(risk), []float64{at.set.Alpha * g.Alpha / risk}
			return err
		},
		Project: func(x []float64) { x[0] = min(max(x[0], math.Log(leastAlpha*size)), math.Log(greatestAlpha*size)) },
	}
	best := descent.Point{X: []float64{math.Log(p.set.Alpha)}}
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
	if at, err = p.WithAlpha(alpha); err != nil {
		return Outcome{}, err
	}
	at.warm = false
	risk, err := at.Risk(ctx, d)
	return Outcome{d.clone(), alpha, risk}, err
}

func (p *Problem) checkTunable() error {
	if p.set.Criterion == Bayes {
		return invalid("alpha can't be tuned under the bayes criterion: there it is the prior's own precision, and the risk only falls as it grows")
	}
	return nil
}

// placeWithAlpha alternates between the angles and α. A short search finds the
// kind of design, so that the long one runs at about the right α.
func (p *Problem) placeWithAlpha(ctx context.Context, search Search) (result Placement, err error) {
	if err := p.checkTunable(); err != nil {
		return result, err
	}
	whole, done, start := search, 0.0, Design{}
	for _, share := range []float64{0.25, 0.75} {
		search.Effort = share * cmp.Or(whole.Effort, defaultEffort)
		if whole.Progress != nil {
			search.Progress = func(now Progress) { whole.Progress(Progress{now.Stage, done + share*now.Done, now.Risk}) }
		}
		round, err := p.place(ctx, search, start)
		if round.Evaluations += result.Evaluations; round.Angles != nil {
			result = round
		}
		if err != nil {
			return result, err
		}
		tuned, err := p.BestAlpha(ctx, result.Design)
		if err != nil {
			return result, err
		}
		result.Outcome, start, done = tuned, tuned.Design, done+share
		p, _ = p.WithAlpha(tuned.Alpha)
	}
	for _, baseline := range []*Outcome{&result.Equispaced, &result.GoldenAngle} {
		tuned, err := p.BestAlpha(ctx, baseline.Design)
		if err != nil {
			return result, err
		}
		*baseline = tuned
	}
	result.preferBaselines()
	return result, nil
}
