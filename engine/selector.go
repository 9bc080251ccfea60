package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// selector is a running choice among candidates.
type selector struct {
	Selection
	ledger
	angles []float64 // the candidates, sorted
	slots  []int     // their places in the user's list, which select their noise
	layout layout
	cyclic bool // the last candidate is next to the first

	blind     float64      // the risk without any view
	breakEven float64      // the largest β at which a design that was tried beats that
	respaced  map[int]bool // the numbers of views that were tried at equal steps
	best      *choice
	finalists []*choice // the best few with Views, and otherwise the best; without their solutions
}

// view is a candidate, by its place in selector.angles, with a weight.
type view struct {
	at     int
	weight float64
}

// choice is an evaluated set of views, in the order of their angles.
type choice struct {
	*trial
	views     []view
	objective float64
	scores    []float64 // of all the candidates, once they were needed
}

// maxFinalists bounds the designs that are compared again at the reporting barrier.
const maxFinalists = 5

func (p *Problem) newSelector(ctx context.Context, selection Selection) (_ *selector, err error) {
	var allowed arc
	if selection.Sectors != nil {
		if allowed, err = p.newArc(selection.Sectors); err != nil {
			return nil, err
		}
		if selection.Candidates = allowed.keep(selection.Candidates); selection.Candidates == nil {
			return nil, invalid("no candidate lies in the sectors")
		}
	}
	if selection, err = selection.resolved(); err != nil {
		return nil, err
	}
	if selection.Method == Paper {
		err = p.checkMemory(len(selection.Candidates), 3)
	} else {
		err = p.checkMemory(max(1, selection.Views), keptTrials)
	}
	if err == nil {
		p, err = p.withViews(ctx, selection.Candidates)
	}
	if err != nil {
		return nil, err
	}
	s := &selector{Selection: selection, ledger: p.newLedger(selection.Progress, selection.Checkpoint), respaced: map[int]bool{}}
	count := len(s.Candidates)
	s.angles, s.slots = slices.Clone(s.Candidates), make([]int, count)
	floats.ArgsortStable(s.angles, s.slots)

	period, err := p.period()
	whole := Sector{s.angles[0], s.angles[count-1]}
	gap := math.Remainder(whole.Min-whole.Max, period)
	if s.cyclic = count > 2 && gap >= 0 && gap < 1.5*(whole.Max-whole.Min)/float64(count-1); s.cyclic {
		whole.Max += gap
	}
	// The baselines of a model with a list of views go by the candidates' places.
	switch _, isListed := p.model.(listed); {
	case isListed || whole.Min == whole.Max:
		s.layout.list = s.angles
	case allowed.sectors != nil:
		s.layout.arc = allowed
	default:
		s.layout.arc = arc{[]Sector{whole}, period, true, p.set.Taken}
	}
	return s, err
}

// begin sets the budget by the cost of a cold evaluation.
func (s *selector) begin(ctx context.Context) error {
	t, err := s.exact(ctx, Design{Angles: s.anglesOf(s.spread(min(3, len(s.angles)), 0))})
	if err == nil {
		s.budget, s.spent, s.limit = s.Effort*t.work, t.work, math.Inf(1)
	}
	return err
}

// leastGain is the share of the risk that a design must gain over measuring
// nothing. Vanishing weights gain less, and the search's tolerance can't tell how much.
const leastGain = 1e-4

// pays reports whether a design beats measuring nothing.
func (s *selector) pays(c *choice) bool { return c != nil && s.blind-c.objective > leastGain*s.blind }

// isWeighted reports whether the search moves weights. Otherwise they are all 1.
func (s *selector) isWeighted() bool { return !s.Binary && s.Views == 0 }

func (s *selector) anglesOf(views []view) []float64 {
	angles := make([]float64, len(views))
	for j, v := range views {
		angles[j] = s.angles[v.at]
	}
	return angles
}

// spread returns k views of weight 1, at equal steps through the candidates, turned by a share of a step.
func (s *selector) spread(k int, turn float64) []view {
	views := make([]view, k)
	for j := range views {
		views[j] = view{min(int((float64(j)+turn)*float64(len(s.angles))/float64(k)), len(s.angles)-1), 1}
	}
	return views
}

// try evaluates distinct views, in any order, and keeps them if they are the best so far.
func (s *selector) try(ctx context.Context, views []view, from *choice, req request) (*choice, error) {
	c := &choice{views: slices.SortedFunc(slices.Values(views), func(a, b view) int { return cmp.Compare(a.at, b.at) })}
	measured := c.views
	if len(views) == 0 {
		measured = []view{{0, 0}}
	}
	d := Design{Angles: s.anglesOf(measured)}
	for _, v := range measured {
		d.Weights, req.slots = append(d.Weights, v.weight), append(req.slots, s.slots[v.at])
	}
	if req.fixedAngles = true; from != nil {
		req.from = from.trial
	}
	var err error
	if c.trial, err = s.spend(ctx, d, req); err != nil {
		return nil, err
	}
	c.objective = c.risk + s.Beta*floats.Sum(d.Weights)
	if math.IsInf(c.risk, 1) {
		return c, nil
	}
	if len(views) == 0 {
		s.blind = c.risk
		return c, nil
	}
	if s.blind-c.risk > leastGain*s.blind {
		s.breakEven = max(s.breakEven, (s.blind-c.risk)/floats.Sum(d.Weights))
	}
	if s.stage != "refit" && (s.Views == 0 || len(views) == s.Views) {
		s.rank(c)
	}
	s.report(cmp.Or(s.best, c).objective)
	return c, nil
}

// challenge tries views, and gives up once they are clearly more than slack behind a rival.
func (s *selector) challenge(ctx context.Context, views []view, rival, from *choice, slack float64) (*choice, error) {
	free := &choice{trial: &trial{risk: rival.risk}, views: views, objective: rival.risk}
	for _, v := range views {
		free.objective += s.Beta * v.weight
	}
	return s.try(ctx, views, from, request{rival: rival.trial, margin: slack - s.excess(free, rival)})
}

// surcharge is the share of an average view's cost βp that one more view must gain. The
// sum of the weights hardly counts views: two weak ones side by side cost about
// what one strong one does, and fit the pixel grid a little better.
const surcharge = 0.1

// excess is by how much a is worse than b.
func (s *selector) excess(a, b *choice) float64 {
	excess := a.objective - b.objective
	if s.isWeighted() && s.Method == WorkingSet {
		cost := min(a.objective-a.risk, b.objective-b.risk)
		if !math.IsNaN(cost) {
			excess += surcharge * cost * math.Log(float64(len(a.views))/float64(len(b.views)))
		}
	}
	return excess
}

// better returns b if it beats a, or if a is nil.
func (s *selector) better(a, b *choice) *choice {
	if a == nil || s.excess(b, a) < 0 {
		return b
	}
	return a
}

// stake is what gains are measured against: an objective, unless little of it is within the reach of any design.
func (s *selector) stake(objective float64) float64 {
	return min(objective, math.Abs(s.blind-objective))
}

func (s *selector) rank(c *choice) {
	if s.best = s.better(s.best, c); s.isWeighted() {
		s.finalists = []*choice{s.best}
		return
	}
	if slices.ContainsFunc(s.finalists, func(f *choice) bool { return slices.Equal(f.views, c.views) }) {
		return
	}
	s.finalists = append(s.finalists, &choice{trial: &trial{design: c.design, risk: c.risk}, views: c.views, objective: c.objective})
	slices.SortStableFunc(s.finalists, func(a, b *choice) int { return cmp.Compare(a.objective, b.objective) })
	s.finalists = s.finalists[:min(len(s.finalists), maxFinalists)]
}

// scoresOf returns every candidate's score at a choice.
func (s *selector) scoresOf(ctx context.Context, c *choice) (_ []float64, err error) {
	if c.scores != nil {
		return c.scores, nil
	}
	at := c
	if !c.recipe.req.adjoints {
		if at, err = s.try(ctx, c.views, c, request{adjoints: true}); err != nil {
			return nil, err
		}
	}
	c.scores, err = s.scores(ctx, at.trial, s.angles)
	return c.scores, err
}

// promising returns up to n candidates that are neither chosen nor near shun: the peaks of the scores, and then the best of the rest.
func (s *selector) promising(ctx context.Context, c *choice, n, shun int) ([]int, error) {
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
		if len(found) < n && !c.has(at) && !near(shun) && !slices.ContainsFunc(found, near) {
			found = append(found, at)
		}
	}
	return found, nil
}

func (c *choice) has(at int) bool {
	_, found := slices.BinarySearchFunc(c.views, at, func(v view, at int) int { return cmp.Compare(v.at, at) })
	return found
}

func (c *choice) meanWeight() float64 { return stat.Mean(c.design.Weights, nil) }

// without returns the views but view j.
func (c *choice) without(j int) []view { return slices.Delete(slices.Clone(c.views), j, j+1) }

// distance counts the steps between two candidates.
func (s *selector) distance(a, b int) int {
	d := max(a-b, b-a)
	if s.cyclic {
		return min(d, len(s.angles)-d)
	}
	return d
}

// neighbour returns the candidate that many steps on, or the last that there is.
func (s *selector) neighbour(at, steps int) int {
	n := len(s.angles)
	if s.cyclic {
		return ((at+steps)%n + n) % n
	}
	return min(max(at+steps, 0), n-1)
}

// naturalWeight is the weight at which a candidate's strongest ray counts as much as the prior.
func (s *selector) naturalWeight(ctx context.Context, at int) (float64, error) {
	p := s.problem
	a, err := p.view(s.angles[at])
	precision, _, errPrior := p.builtPrior(ctx)
	if err := p.team.Agree(cmp.Or(err, errPrior)); err != nil {
		return 0, err
	}
	strongest := 0.0
	for i := range a.Rows() {
		_, val := a.Row(i)
		strongest = max(strongest, floats.Norm(val, 2))
	}
	return p.set.Alpha * math.Sqrt(cmp.Or(stat.Mean(precision.Diagonal(), nil), 1)) / cmp.Or(strongest, 1), nil
}
