package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// Each move returns the best design that it tried, or the one it was given.

// perRound bounds the views that a move treats one by one.
const perRound = 10

// someViews returns the candidates of all the views, or of a random few.
func (s *Selector) someViews(c *choice) (places []int) {
	for _, j := range s.rng.Perm(len(c.views))[:min(len(c.views), perRound)] {
		places = append(places, c.views[j].at)
	}
	return places
}

func (c *choice) index(at int) int {
	return slices.IndexFunc(c.views, func(v view) bool { return v.at == at })
}

// add brings in the n most promising candidates.
func (s *Selector) add(ctx context.Context, c *choice, n int) (*choice, error) {
	found, err := s.promising(ctx, c, n, -1)
	if err != nil || found == nil {
		return c, err
	}
	views := slices.Clone(c.views)
	for _, at := range found {
		views = append(views, view{at, c.meanWeight()})
	}
	s.keepCost(views, c)
	if c, err = s.try(ctx, views, c, request{Request: design.Request{Gradient: s.isWeighted(), Adjoints: true}}); err != nil {
		return nil, err
	}
	return s.settle(ctx, c, roughly)
}

// keepCost scales the weights so that they add up as those of c do, which their best values nearly do.
func (s *Selector) keepCost(views []view, c *choice) {
	sum := 0.0
	for _, v := range views {
		sum += v.weight
	}
	for j := 0; j < len(views) && s.isWeighted(); j++ {
		views[j].weight *= floats.Sum(c.Design.Weights) / sum
	}
}

// addOne adds a view, and lets the others make room for it.
func (s *Selector) addOne(ctx context.Context, c *choice) (*choice, error) {
	more, err := s.add(ctx, c, 1)
	if err != nil || !s.isClose(more, c) {
		return more, err
	}
	return s.shift(ctx, more)
}

// slack is how far behind a challenger that is not yet polished may be, and still win.
func (s *Selector) slack(c *choice) float64 {
	return 0.1 * s.gainScale(c.objective) / float64(len(c.views))
}

func (s *Selector) isClose(challenger, c *choice) bool { return s.excess(challenger, c) < s.slack(c) }

// shift moves views to the next candidates. The slope of the scores at a view is
// the risk's derivative in its angle, and says which side to try.
func (s *Selector) shift(ctx context.Context, c *choice) (*choice, error) {
	return s.shiftBy(ctx, c, 1)
}

// hop tries what the slope does not suggest: the other side, and beyond a ridge.
func (s *Selector) hop(ctx context.Context, c *choice) (*choice, error) {
	return s.shiftBy(ctx, c, -1, 3)
}

// shiftBy slides each view by the first of these steps that helps. Positive ones go the slope's way.
func (s *Selector) shiftBy(ctx context.Context, c *choice, steps ...int) (*choice, error) {
	scores, err := s.scoresOf(ctx, c)
	if err != nil {
		return nil, err
	}
	stride, start := max(1, len(s.angles)/180), c
	uphill := func(at int) int {
		return stride * cmp.Or(cmp.Compare(scores[s.neighbour(at, stride)], scores[s.neighbour(at, -stride)]), 1)
	}
	if len(c.views) > perRound && steps[0] == 1 {
		views, taken := slices.Clone(c.views), map[int]bool{}
		for j, v := range views {
			if to := s.neighbour(v.at, uphill(v.at)); !c.has(to) && !taken[to] {
				views[j].at, taken[to] = to, true
			}
		}
		all, err := s.tryAgainst(ctx, views, c, c, 0)
		if err != nil {
			return nil, err
		}
		c = s.better(c, all)
	}
	for _, at := range s.someViews(c) {
		for _, step := range steps {
			before := c
			if c, err = s.slide(ctx, c, at, step*uphill(at)); err != nil {
				return nil, err
			}
			if c != before {
				break
			}
		}
	}
	if c == start {
		return c, nil
	}
	return s.settle(ctx, c, roughly)
}

// slide moves one view by ever longer steps, for as long as that helps.
func (s *Selector) slide(ctx context.Context, c *choice, at, steps int) (*choice, error) {
	for to := s.neighbour(at, steps); !c.has(to); to = s.neighbour(at, steps) {
		j := c.index(at)
		next, err := s.tryAgainst(ctx, append(c.without(j), view{to, c.views[j].weight}), c, c, 0)
		if err != nil || next.objective >= c.objective {
			return c, err
		}
		c, at, steps = next, to, 2*steps
	}
	return c, nil
}

// dropOrMerge tries to do with one view less: without one of the weakest, or
// with one in the place of two that are close. It repeats while that helps.
func (s *Selector) dropOrMerge(ctx context.Context, c *choice) (*choice, error) {
	for len(c.views) > 1 {
		var fewer *choice
		for _, views := range s.reductions(c) {
			s.keepCost(views, c)
			t, err := s.tryAgainst(ctx, views, c, c, 2*s.slack(c))
			if err != nil {
				return nil, err
			}
			fewer = s.better(fewer, t)
			if s.excess(t, c) < 0 {
				break
			}
		}
		if s.excess(fewer, c) >= 2*s.slack(c) {
			break
		}
		fewer, err := s.settle(ctx, fewer, roughly)
		if err == nil && s.excess(fewer, c) >= 0 && s.isClose(fewer, c) {
			fewer, err = s.shift(ctx, fewer)
		}
		if err != nil || s.excess(fewer, c) >= 0 {
			return c, err
		}
		c = fewer
	}
	return c, nil
}

func (s *Selector) reductions(c *choice) (sets [][]view) {
	k := len(c.views)
	byWeight, byGap := s.rng.Perm(k), s.rng.Perm(k)
	gap := func(j int) int { return s.distance(c.views[j].at, c.views[(j+1)%k].at) }
	slices.SortStableFunc(byWeight, func(i, j int) int { return cmp.Compare(c.views[i].weight, c.views[j].weight) })
	slices.SortStableFunc(byGap, func(i, j int) int { return cmp.Compare(gap(i), gap(j)) })

	drops := 2
	if s.Binary {
		drops = perRound // equal weights don't tell the weakest
	}
	for _, j := range byWeight[:min(k, drops)] {
		sets = append(sets, c.without(j))
	}
	for _, j := range byGap[:min(k-1, 2)] {
		a, b := c.views[j], c.views[(j+1)%k]
		// Two views at one angle are one with the root of their squared weights.
		merged := view{weight: math.Hypot(a.weight, b.weight)}
		merged.at = s.neighbour(a.at, int(math.Round(float64(gap(j))*b.weight*b.weight/(merged.weight*merged.weight))))
		if s.Binary {
			merged.weight = 1
		}
		if s.neighbour(a.at, gap(j)) == b.at {
			sets = append(sets, append(slices.DeleteFunc(slices.Clone(c.views), func(v view) bool { return v == a || v == b }), merged))
		}
	}
	return sets
}

// respace tries views at equal steps: as many, and with β also one more and one
// fewer. Adding views one by one leaves uneven gaps that no single move closes.
func (s *Selector) respace(ctx context.Context, c *choice) (*choice, error) {
	for _, change := range []int{0, 1, -1} {
		k := len(c.views) + change
		if k < 1 || k > len(s.angles) || k != cmp.Or(s.Views, k) || s.respaced[k] {
			continue
		}
		s.respaced[k] = true
		turns := 60 / k
		if change != 0 {
			turns /= 3
		}
		even, err := s.evenly(ctx, c, k, min(len(s.angles)/k, max(3, turns)))
		if err != nil {
			return nil, err
		}
		c = s.better(c, even)
	}
	return c, nil
}

// evenly tries k views at equal steps, at several turns, and polishes the best if it comes close to c.
func (s *Selector) evenly(ctx context.Context, c *choice, k, turns int) (best *choice, err error) {
	latest := c
	for i := range turns {
		views := s.spread(k, float64(i)/float64(turns))
		s.keepCost(views, c)
		if latest, err = s.tryAgainst(ctx, views, c, latest, s.slack(c)); err != nil {
			return nil, err
		}
		best = s.better(best, latest)
	}
	if !s.isClose(best, c) {
		return c, nil
	}
	if best, err = s.settle(ctx, best, roughly); err != nil {
		return nil, err
	}
	return s.shift(ctx, best)
}

// exchange takes out one view after another, and tries the two most promising candidates in its place.
func (s *Selector) exchange(ctx context.Context, c *choice) (*choice, error) {
	start := c
	for _, at := range s.someViews(c) {
		j := c.index(at)
		weight := c.views[j].weight
		reduced, err := s.try(ctx, c.without(j), c, request{Request: design.Request{Adjoints: true, Sample: len(c.views) > 1}})
		if err != nil {
			return nil, err
		}
		found, err := s.promising(ctx, reduced, 2, at)
		if err != nil {
			return nil, err
		}
		for _, to := range found {
			t, err := s.tryAgainst(ctx, append(slices.Clone(reduced.views), view{to, weight}), c, reduced, 0)
			if err != nil {
				return nil, err
			}
			c = s.better(c, t)
		}
	}
	if c == start {
		return c, nil
	}
	return s.settle(ctx, c, roughly)
}
