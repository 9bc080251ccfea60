package criterion

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// evaluation is a trial of the empirical risk in the making.
type evaluation struct {
	*state
	x     *Experiment
	pool  *pool
	req   design.Request
	start recon.Start
	hard  []bool // by image: the batched solver has given up on it, here or in the warm start

	// By image.
	works     []float64
	gradients []design.Vector
	failures  []error
}

// The places of an evaluation's sums over images. An image's excess is by how much its error is above that in the rival.
const (
	squareSum = iota
	workSum
	excessSum
	excessSquaredSum
	gradientSums
)

// Evaluate reconstructs the images, and adds up their errors and gradients over all the ranks.
func (x Empirical) Evaluate(ctx context.Context, d design.Design, req design.Request) (*design.Trial, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	if req.Compared && x.Digits == recon.AllDigits && x.isLarge() {
		x.Experiment = new(*x.Experiment)
		x.Digits = recon.FourDigits
	}
	e, err := x.newEvaluation(ctx, d, req)
	if err != nil {
		return nil, x.Share.Agree(err)
	}
	defer e.pool.release()
	count, ranks := len(x.Images), x.Share.Size()
	order, checks := earlyStopSchedule(count, e.pool.fewestToRace(), req)
	last, started := checks[len(checks)-1], 0
	for round := 0; ; round++ {
		// Idle workers and ranks run ahead. What they did is dropped if the trial ends here, so that their number changes nothing.
		check := checks[round]
		if started < check {
			ahead := min(max((check+ranks-1)/ranks*ranks, started+ranks*e.pool.capacity()), last)
			err = e.solveAll(ctx, x.Share.own(order[started:check]), x.Share.own(order[check:ahead]))
			started = ahead
		}
		done := x.Share.own(order[:check])
		for _, i := range done {
			err = cmp.Or(err, e.failures[i])
		}
		totals, err := x.Share.total(e.sums(done, check == count), err, d, x.Alpha, x.Variation.Weight, e.accuracy.Barrier)
		switch {
		case err != nil:
			return nil, err
		case check == count:
			progress.Add(ctx, min(e.accuracy.Share(), x.WorkShare(x.Digits))*float64(count*x.Model.Pixels))
			return e.finish(d, totals), nil
		case check == last || isBeaten(totals[excessSum], totals[excessSquaredSum], check, count, req.Margin):
			e.forget(order[check:started])
			t := &design.Trial{Design: d.Clone(), Risk: math.Inf(1), Estimate: math.Inf(1), Work: totals[workSum], CutAt: check, State: e.state}
			if req.Rival != nil {
				t.Estimate = req.Rival.Risk + totals[excessSum]/float64(check)
			}
			return t, nil
		}
	}
}

func (x Empirical) newEvaluation(ctx context.Context, d design.Design, req design.Request) (*evaluation, error) {
	p, err := x.newPool(ctx, d, req)
	if err != nil {
		return nil, err
	}
	count := len(x.Images)
	s := &state{
		slots: req.Slots, accuracy: x.Accuracy(req.Loose), angles: p.Angles, weights: p.Weights, squares: make([]float64, count), findings: make([]Findings, count),
		solutions: make([]recon.Solution, count), e: make([][]float64, count), z: make([][]float64, count),
	}
	if err := p.prepare(ctx, s.accuracy); err != nil {
		return nil, err
	}
	s.batched = p.batches != nil
	e := &evaluation{
		state: s, x: x.Experiment, pool: p, req: req,
		hard: make([]bool, count), works: make([]float64, count), gradients: make([]design.Vector, count), failures: make([]error, count),
	}
	if from := e.from(); from != nil {
		e.start = p.StartFrom(from.angles, from.weights)
		for i := range e.hard {
			e.hard[i] = from.solutions[i].Hard
		}
	}
	return e, nil
}

// from returns the state of the warm start, or nil.
func (e *evaluation) from() *state {
	if e.req.From == nil || stateOf(e.req.From).solutions == nil {
		return nil
	}
	return stateOf(e.req.From)
}

// solveAll solves for the images that are needed now, and for some further ones, whose failures it only notes.
func (e *evaluation) solveAll(ctx context.Context, needed, further []int) error {
	isHard := func(i int) bool { return e.hard[i] }
	return e.pool.eachGroup(ctx, slices.Concat(needed, further), isHard, func(w *worker, group []int) error {
		err := e.solve(ctx, w, group)
		if err != nil && ctx.Err() == nil && slices.Contains(further, group[0]) {
			e.failures[group[0]], err = err, nil // only the solver of last resort fails, and it takes one image
		}
		return err
	})
}

// solve reconstructs a group of images, and works out what the request asks of them.
func (e *evaluation) solve(ctx context.Context, w *worker, group []int) (err error) {
	req, solutions := e.req, make([]*recon.Solution, len(group))
	for k, i := range group {
		solutions[k] = &w.scratch[k]
		if req.Kept > 0 {
			solutions[k] = &e.solutions[i]
		}
		var from *recon.Solution
		if warm := e.from(); warm != nil {
			from = &warm.solutions[i]
		}
		e.start.Begin(solutions[k], from)
	}
	if err := w.Reconstruct(ctx, solutions, pick.From(e.x.Images, group), e.accuracy); err != nil {
		return err
	}
	for k, i := range group {
		e.squares[i] = floats.Dot(w.Errors[k], e.weigh(w.Adjoints[k], w.Errors[k], i))
		if req.Findings {
			e.findings[i] = e.x.findingsOf(e.x.Images[i], w.Errors[k], e.squares[i])
		}
	}
	var gradients []design.Vector
	switch {
	case req.Gradient:
		w.Linearize()
		for k, i := range group {
			e.weigh(w.Adjoints[k], w.Errors[k], i)
		}
		gradients, err = w.MulTrans(ctx, w.Adjoints)
	case req.Adjoints:
		err = w.Adjoint(ctx, w.Adjoints)
	}
	if err != nil {
		return err
	}
	for k, i := range group {
		e.hard[i] = e.hard[i] || w.GaveUp(k)
		e.works[i] += solutions[k].Work
		solutions[k].Hard = e.hard[i]
		if req.Gradient {
			e.gradients[i] = gradients[k]
		}
		if req.Adjoints {
			e.e[i], e.z[i] = slices.Clone(w.Errors[k]), slices.Clone(w.Adjoints[k])
		}
	}
	return nil
}

// weigh sets dst to image i's errors times their weights, and returns it.
func (e *evaluation) weigh(dst, errs []float64, i int) []float64 {
	e.x.Mask.times(dst, errs)
	if e.req.Emphasised {
		Mask(e.x.Images[i].Emphasis).times(dst, dst)
	}
	return dst
}

// sums adds up what the images at these places gave, and at the end their gradients too.
func (e *evaluation) sums(places []int, end bool) exact.Sums {
	sums := exact.New(gradientSums)
	for _, i := range places {
		sums.Add(squareSum, e.squares[i], e.works[i])
		if e.req.Rival != nil {
			excess := (e.squares[i] - stateOf(e.req.Rival).squares[i]) / 2
			sums.Add(excessSum, excess, excess*excess)
		}
	}
	if end && e.req.Gradient {
		sums = append(sums, e.pool.vectorSums(e.gradients)...)
	}
	return sums
}

func (e *evaluation) finish(d design.Design, totals []float64) *design.Trial {
	count := float64(len(e.squares))
	t := &design.Trial{Design: d.Clone(), Risk: totals[squareSum] / (2 * count), Work: totals[workSum], State: e.state}
	if e.req.Gradient {
		floats.Scale(1/count, totals[gradientSums:])
		t.Gradient = e.pool.vector(totals[gradientSums:])
	}
	return t
}

// forget drops the results of the images that ran ahead of where the trial ended.
func (e *evaluation) forget(places []int) {
	for _, i := range places {
		e.squares[i], e.solutions[i], e.e[i], e.z[i] = 0, recon.Solution{}, nil, nil
	}
}

// fewestToRace returns the images after which a trial may first stop early. Copies of one volume agree so well that two will do.
// The first-order solver takes as long for a few images as for half a batch on each of two cores.
func (p *pool) fewestToRace() int {
	switch {
	case p.x.Alike:
		return 2
	case p.batching.Images > 0 && !p.batching.Alone():
		return recon.GroupSize
	}
	return 4
}

// earlyStopSchedule returns the order in which to evaluate the images, and the counts of images after which a trial
// may stop, from the fewest on. It stops after the last count in any case.
func earlyStopSchedule(count, fewest int, req design.Request) (order, checks []int) {
	switch {
	case req.CutAt > 0:
		return scattered(count), []int{min(req.CutAt, count)}
	case count < min(3*fewest, 2*recon.GroupSize) || req.Rival == nil && !req.Sample:
		return pick.All(count), []int{count} // so that an error names the first image that fails
	case req.Sample:
		return scattered(count), []int{max(min(2*fewest, recon.GroupSize), count/5)}
	}
	for check := fewest; check < count; check += max(2, check/4*2, fewest/recon.GroupSize*fewest) {
		checks = append(checks, check)
	}
	return scattered(count), append(checks, count)
}

// scattered orders the places below n by their reversed bits, so that the first few are spread over a stack.
func scattered(n int) []int {
	order := pick.All(n)
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(bits.Reverse(uint(a)), bits.Reverse(uint(b))) })
	return order
}

// isBeaten reports whether a trial's risk is above its rival's plus the margin, by two standard errors.
// sum and squares add up the differences from the rival, and their squares, over the first done of count images.
// Most moves of a search are bad for nearly every image, so this saves most of their cost.
func isBeaten(sum, squares float64, done, count int, margin float64) bool {
	n := float64(done)
	variance := max(0, squares-sum*sum/n) / (n - 1)
	return sum/n-2*math.Sqrt(variance*(1/n-1/float64(count))) > margin
}
