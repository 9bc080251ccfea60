package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// Only the first few views of an order differ much in their worth. After those, each goes in the widest gap.
const mostOrderedByRisk = 16

// Order is engine.Problem.Order. It works on the coarsest grid.
func Order(ctx context.Context, e Evaluator, domain Domain, d design.Design) (order []int, _ error) {
	if f, ok := e.(reducer); ok {
		e = f.Fewest()
	}
	e = gridsOf(e, len(d.Angles)+len(domain.Taken))[0].Evaluator
	evaluate := func(views []int, from *design.Trial) (*design.Trial, error) {
		first := design.Design{Angles: d.Angles[:1], Weights: []float64{0}}
		if views != nil {
			first = d.Pick(views)
		}
		return e.Evaluate(ctx, first, design.Request{Loose: true, Adjoints: true, Slots: views, From: from, Kept: 4})
	}
	current, err := evaluate(nil, nil)
	for err == nil && len(order) < len(d.Angles) {
		candidates := []int{domain.farthest(d.Angles, order)}
		if len(order) >= min(mostOrderedByRisk, len(d.Angles)-1) {
			order = append(order, candidates[0])
			continue
		}
		scores, err := e.Scores(ctx, current, d)
		if err != nil {
			return nil, err
		}
		for _, j := range order {
			scores[j] = math.Inf(-1)
		}
		for range 2 {
			j := floats.MaxIdx(scores)
			if !slices.Contains(candidates, j) && !slices.Contains(order, j) {
				candidates = append(candidates, j)
			}
			scores[j] = math.Inf(-1)
		}
		from, best := current, 0
		for i, j := range candidates {
			t, err := evaluate(append(slices.Clone(order), j), from)
			if err != nil {
				return nil, err
			}
			if i == 0 || t.Risk < current.Risk {
				current, best = t, j
			}
		}
		order = append(order, best)
	}
	return order, err
}

// farthest returns the place of the angle that is farthest from the chosen and the taken ones, and is not chosen.
func (d Domain) farthest(angles []float64, chosen []int) int {
	period := d.Period
	if d.ShortScan != 0 {
		period /= 2 // opposite views are alike
	}
	others := slices.Clone(d.Taken)
	for _, j := range chosen {
		others = append(others, angles[j])
	}
	gaps := slices.Repeat([]float64{math.Inf(1)}, len(angles))
	for j, angle := range angles {
		for _, other := range others {
			gaps[j] = min(gaps[j], math.Abs(math.Remainder(angle-other, period)))
		}
	}
	for _, j := range chosen {
		gaps[j] = -1
	}
	return floats.MaxIdx(gaps)
}
