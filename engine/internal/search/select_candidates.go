package search

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// scoresOf returns every candidate's score at a choice.
func (s *Selector) scoresOf(ctx context.Context, c *choice) (_ []float64, err error) {
	if c.scores != nil {
		return c.scores, nil
	}
	at := c
	if !c.origin.req.adjoints {
		if at, err = s.try(ctx, c.views, c, request{adjoints: true}); err != nil {
			return nil, err
		}
	}
	c.scores, err = s.scores(ctx, at.trial, s.angles)
	return c.scores, err
}

// promising returns up to n candidates that are neither chosen nor near the candidate avoid: the peaks of the scores, and then the best of the rest.
func (s *Selector) promising(ctx context.Context, c *choice, n, avoid int) ([]int, error) {
	scores, err := s.scoresOf(ctx, c)
	if err != nil {
		return nil, err
	}
	rest := make([]int, len(scores))
	floats.ArgsortStable(floats.ScaleTo(make([]float64, len(scores)), -1, scores), rest)
	// Rough scores have clusters of peaks, of which one is enough.
	apart := min(len(scores)/30, len(scores)/(4*(len(c.views)+n)))
	var found []int
	for _, at := range append(peaks(scores, s.cyclic), rest...) {
		near := func(other int) bool { return other >= 0 && s.distance(at, other) <= apart }
		if len(found) < n && !c.has(at) && !near(avoid) && !slices.ContainsFunc(found, near) {
			found = append(found, at)
		}
	}
	return found, nil
}

func (c *choice) has(at int) bool {
	_, found := slices.BinarySearchFunc(c.views, at, func(v view, at int) int { return cmp.Compare(v.at, at) })
	return found
}

func (c *choice) meanWeight() float64 { return stat.Mean(c.Design.Weights, nil) }

// without returns the views but view j.
func (c *choice) without(j int) []view { return slices.Delete(slices.Clone(c.views), j, j+1) }

// distance counts the steps between two candidates.
func (s *Selector) distance(a, b int) int {
	d := max(a-b, b-a)
	if s.cyclic {
		return min(d, len(s.angles)-d)
	}
	return d
}

// neighbour returns the candidate that many steps on, or the last that there is.
func (s *Selector) neighbour(at, steps int) int {
	n := len(s.angles)
	if s.cyclic {
		return ((at+steps)%n + n) % n
	}
	return min(max(at+steps, 0), n-1)
}

// naturalWeight is a weight at which a candidate begins to matter beside the prior.
func (s *Selector) naturalWeight(ctx context.Context, at int) (float64, error) {
	if e, ok := s.evaluator.(naturalWeigher); ok {
		return e.NaturalWeight(ctx, s.angles[at])
	}
	return 1, nil
}
