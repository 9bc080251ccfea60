package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
)

// A resumed search replays its trials from the journal, which holds their values but not their solutions.
// When the solutions are needed, for a warm start or for scores, the trial is evaluated again from the same warm start.

// trial is an evaluated design, with what it takes to evaluate it again.
type trial struct {
	design.Trial
	origin   *origin
	replayed bool // it comes from the journal, and lacks its State
}

// request is a design.Request whose From and Rival are still a search's own trials.
type request struct {
	design.Request
	from, rival *trial
}

// The usual requests.
var (
	withGradient = request{Request: design.Request{Gradient: true}}
	withAdjoints = request{Request: design.Request{Adjoints: true}}
	withBoth     = request{Request: design.Request{Gradient: true, Adjoints: true}}
)

// after returns the request with that warm start.
func (r request) after(t *trial) request {
	r.from = t
	return r
}

// origin is how a trial was made. It does not hold on to the solutions of the trials that it started from.
type origin struct {
	design design.Design
	req    request // without from and rival
	parent *origin // of the warm start, or nil
	depth  int     // the number of ancestors
}

// maxDepth bounds a chain of warm starts, and so the work of resuming.
const maxDepth = 24

// evaluate asks the evaluator, after restoring the trials that the request refers to.
func (b *budget) evaluate(ctx context.Context, d design.Design, req request) (*design.Trial, error) {
	if err := cmp.Or(b.restore(ctx, req.from), b.restore(ctx, req.rival)); err != nil {
		return nil, err
	}
	if req.from != nil {
		req.From = &req.from.Trial
	}
	if req.rival != nil {
		req.Rival = &req.rival.Trial
	}
	return b.evaluator.Evaluate(ctx, d, req.Request)
}

// recorded evaluates a design, unless the journal has the result.
func (b *budget) recorded(ctx context.Context, d design.Design, req request) (*trial, error) {
	o := &origin{design: d.Clone(), req: req}
	o.req.from, o.req.rival = nil, nil
	if req.from != nil && req.from.origin.depth < maxDepth {
		o.parent, o.depth = req.from.origin, req.from.origin.depth+1
	} else {
		req.from = nil
	}
	barrier := b.info.Barrier
	if req.Loose {
		barrier = b.info.LooseBarrier
	}
	question := []any{printed(d), b.info.Alpha, barrier, req.Gradient, req.Adjoints, req.Sample, req.rival != nil, req.Margin}
	if b.info.TV != 0 {
		question = append(question, b.info.TV) // and not otherwise, as stored journals depend on this form
	}
	var fresh *design.Trial
	values, err := b.journal.remember(func() (_ []float64, err error) {
		if fresh, err = b.evaluate(ctx, d, req); err != nil {
			return nil, err
		}
		if fresh.CutAt == 0 {
			fresh.Estimate = fresh.Risk
		}
		return encode(fresh), nil
	}, question...)
	if err != nil {
		return nil, err
	}
	t := &trial{origin: o, replayed: fresh == nil}
	if fresh != nil {
		t.Trial = *fresh
	} else if !decode(&t.Trial, values) {
		return nil, fault.Invalid("the checkpoint is damaged")
	}
	t.Design, o.req.CutAt = o.design, t.CutAt
	return t, nil
}

// restore gives a replayed trial its solutions, by making it and its ancestors again.
func (b *budget) restore(ctx context.Context, t *trial) error {
	if t == nil || !t.replayed {
		return nil
	}
	req := t.origin.req
	if t.origin.parent != nil {
		req.from = &trial{origin: t.origin.parent, replayed: true}
	}
	whole, err := b.evaluate(ctx, t.origin.design, req)
	if err == nil {
		whole.Estimate = t.Estimate
		t.Trial, t.replayed = *whole, false
	}
	return err
}

// encode lists the risk, the work, the gradient after its first two lengths, and if the trial stopped early, where it did and its estimate. Such a trial has no gradient.
func encode(t *design.Trial) []float64 {
	g := t.Gradient
	v := slices.Concat([]float64{t.Risk, t.Work, float64(len(g.Weights)), float64(len(g.Angles))}, g.Weights, g.Angles, g.Tilts)
	if t.CutAt > 0 {
		v = append(v, float64(t.CutAt), t.Estimate)
	}
	return v
}

// decode reads what encode wrote, and reports whether it could.
func decode(t *design.Trial, v []float64) bool {
	if len(v) < 4 || !(v[2] >= 0 && v[3] >= 0 && v[2]+v[3] <= float64(len(v)-4)) {
		return false
	}
	t.Risk, t.Estimate, t.Work = v[0], v[0], v[1]
	rest := v[4:]
	for i, part := range []*[]float64{&t.Gradient.Weights, &t.Gradient.Angles} {
		if n := int(v[2+i]); n > 0 {
			*part, rest = rest[:n:n], rest[n:]
		}
	}
	if math.IsInf(t.Risk, 1) {
		if len(rest) < 1 || len(rest) > 2 || !(rest[0] >= 1 && rest[0] <= math.MaxInt32) {
			return false
		}
		if t.CutAt = int(rest[0]); len(rest) == 2 { // release 1.1.0 stored no estimate
			t.Estimate = rest[1]
		}
	} else if len(rest) > 0 {
		t.Gradient.Tilts = rest
	}
	return t.Gradient.Tilts == nil || len(t.Gradient.Tilts) == len(t.Gradient.Angles)
}
