package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// empirical is the mean error over the training images.
type empirical struct{ *Problem }

// The cost of an image beside its Newton steps, in such steps.
const (
	setUpWork   = 1.5
	adjointWork = 1.5
)

// evaluation is a trial in the making.
type evaluation struct {
	*scan
	*trial
	req       request
	works     []float64 // by image
	gradients []Vector
	failures  []error
}

// The places of an evaluation's sums over images. A lag is how much worse an image is than in the rival.
const (
	squareSum = iota
	workSum
	lagSum
	lagSquaredSum
	gradientSums
)

func (p empirical) evaluate(ctx context.Context, d Design, req request) (*trial, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	s, err := p.newCompiledScan(ctx, d, req)
	if err != nil {
		return nil, p.team.Agree(err)
	}
	count, ranks := len(p.images), p.team.Size()
	e := evaluation{s, &trial{
		design: d.clone(), slots: req.slots, settings: sparsekkt.Settings{Barrier: req.barrier, Tolerance: req.tolerance},
		squares: make([]float64, count), solutions: make([]sparsekkt.Solution, count),
		e: make([][]float64, count), z: make([][]float64, count),
	}, req, make([]float64, count), make([]Vector, count), make([]error, count)}

	order, checks := heats(count, req)
	last, started := checks[len(checks)-1], 0
	for heat := 0; ; heat++ {
		// Idle workers and ranks run ahead. What they did is dropped if the trial ends here, so that their number changes nothing.
		check := checks[heat]
		if started < check {
			ahead := min(max((check+ranks-1)/ranks*ranks, started+ranks*min(p.set.Workers, s.solvers)), last)
			err, started = e.solveAll(ctx, p.own(order[started:check]), p.own(order[check:ahead])), ahead
		}
		done := p.own(order[:check])
		for _, i := range done {
			err = cmp.Or(err, e.failures[i])
		}
		totals, err := p.total(e.sums(done, check == count), err, d, p.set.Alpha, req.barrier)
		switch {
		case err != nil:
			return nil, err
		case check == count:
			return e.finish(totals), nil
		case check == last || isBeaten(totals[lagSum], totals[lagSquaredSum], check, count, req.margin):
			return e.cut(check, order[check:started], totals), nil
		}
	}
}

// solveAll solves for the images that are needed now, and for some further ones, whose failures it only notes.
func (e evaluation) solveAll(ctx context.Context, needed, further []int) error {
	return e.eachImage(ctx, slices.Concat(needed, further), func(r *reconstructor, i int) error {
		err := e.solve(ctx, r, i)
		if err != nil && slices.Contains(further, i) {
			e.failures[i], err = err, nil
		}
		return err
	})
}

// solve reconstructs image i, and works out what the request asks of it.
func (e evaluation) solve(ctx context.Context, r *reconstructor, i int) (err error) {
	t, req, sol := e.trial, e.req, &r.scratch
	if req.kept > 0 {
		sol = &t.solutions[i]
	}
	if sol.Status = sparsekkt.Unsolved; req.from != nil {
		sol.Copy(&req.from.solutions[i])
	}
	if err := r.reconstruct(ctx, sol, e.images[i], t.settings); err != nil {
		return err
	}
	t.squares[i], e.works[i] = floats.Dot(r.e, r.masked(r.z, r.e)), setUpWork+float64(sol.Iterations)
	if req.gradient || req.adjoints {
		e.works[i] += adjointWork
		r.linearize()
		e.gradients[i], err = r.mulTrans(r.masked(r.z, r.e))
	}
	if req.adjoints {
		t.e[i], t.z[i] = slices.Clone(r.e), slices.Clone(r.z)
	}
	return err
}

// sums adds up what the images at these places gave, and at the end their gradients too.
func (e evaluation) sums(places []int, end bool) exact.Sums {
	sums := exact.New(gradientSums)
	for _, i := range places {
		sums.Add(squareSum, e.squares[i], e.works[i])
		if e.req.rival != nil {
			lag := (e.squares[i] - e.req.rival.squares[i]) / 2
			sums.Add(lagSum, lag, lag*lag)
		}
	}
	if end && e.req.gradient {
		sums = append(sums, e.vectorSums(e.gradients)...)
	}
	return sums
}

func (e evaluation) finish(totals []float64) *trial {
	count := float64(len(e.images))
	e.risk, e.work = totals[squareSum]/(2*count), totals[workSum]
	if e.req.gradient {
		floats.Scale(1/count, totals[gradientSums:])
		e.gradient = e.vector(totals[gradientSums:])
	}
	return e.trial
}

// cut ends the trial after that many images, and forgets the further ones that were started.
func (e evaluation) cut(after int, further []int, totals []float64) *trial {
	t := e.trial
	for _, i := range further {
		t.squares[i], t.solutions[i], t.e[i], t.z[i] = 0, sparsekkt.Solution{}, nil, nil
	}
	t.risk, t.work, t.cutAt = math.Inf(1), totals[workSum], after
	return t
}

func (p empirical) score(ctx context.Context, t *trial, candidates []float64) ([]float64, error) {
	sums, err := p.scoreSums(ctx, t, candidates)
	return meanScores(p.total(sums, err, "scores", t.design))
}

func (p empirical) resolution() float64 {
	energy := 0.0
	for _, im := range p.images {
		energy += floats.Dot(im.truth, p.masked(make([]float64, p.pixels), im.truth)) / float64(2*len(p.images))
	}
	return 3e-5 * energy
}
