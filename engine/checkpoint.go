package engine

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"math"
	"slices"
)

// Checkpoint lets a search that was stopped go on, and end with the same
// result, bit for bit, as if it had been left alone. The zero value is empty.
//
// A search is deterministic, so the checkpoint only lists what its evaluations
// gave. Resuming replays those, and then redoes the few that the next warm
// start descends from. Save it from the search's Progress function, or after the
// search has returned. It belongs to one problem and one search, which the caller must check.
type Checkpoint struct {
	entries []entry
	next    int
}

// entry is one result, with a hash of the question that it answers.
type entry struct {
	question uint64
	values   []float64
}

const checkpointHeader = "oedbench-journal 1\n"

// Len returns the number of results that the checkpoint holds.
func (c *Checkpoint) Len() int { return len(c.entries) }

// MarshalBinary returns the checkpoint in a form that every later release reads.
func (c *Checkpoint) MarshalBinary() (data []byte, err error) {
	data = []byte(checkpointHeader)
	for _, e := range c.entries {
		data = binary.LittleEndian.AppendUint64(data, e.question)
		data = binary.LittleEndian.AppendUint32(data, uint32(len(e.values)))
		if data, err = binary.Append(data, binary.LittleEndian, e.values); err != nil {
			return nil, err
		}
	}
	return data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (c *Checkpoint) UnmarshalBinary(data []byte) error {
	data, ok := bytes.CutPrefix(data, []byte(checkpointHeader))
	if !ok {
		return invalid("not a checkpoint, or one of a later release")
	}
	var entries []entry
	for len(data) > 0 {
		if len(data) < 12 || uint64(len(data)-12)/8 < uint64(binary.LittleEndian.Uint32(data[8:])) {
			return invalid("the checkpoint is cut short")
		}
		e := entry{binary.LittleEndian.Uint64(data), make([]float64, binary.LittleEndian.Uint32(data[8:]))}
		used, _ := binary.Decode(data[12:], binary.LittleEndian, e.values)
		entries, data = append(entries, e), data[12+used:]
	}
	*c = Checkpoint{entries: entries}
	return nil
}

// remember returns the next result from the checkpoint, or else computes and records it.
// If the search asks something else than it did then, as that of another release may, the rest is dropped.
func (c *Checkpoint) remember(compute func() ([]float64, error), question ...any) ([]float64, error) {
	if c == nil {
		return compute()
	}
	hash := fnv.New64a()
	_, _ = fmt.Fprint(hash, question...)
	if c.next == len(c.entries) || c.entries[c.next].question != hash.Sum64() {
		values, err := compute()
		if err != nil {
			return nil, err
		}
		c.entries = append(c.entries[:c.next], entry{hash.Sum64(), slices.Clone(values)})
	}
	c.next++
	return slices.Clone(c.entries[c.next-1].values), nil
}

// rewind makes the next search replay from the start.
func (c *Checkpoint) rewind() {
	if c != nil {
		c.next = 0
	}
}

// recipe is how a trial was made, without the memory of the trials that it started from.
type recipe struct {
	design Design
	req    request
	parent *recipe
	depth  int
}

// maxDepth bounds a chain of warm starts, and so the work of resuming.
const maxDepth = 24

// recorded evaluates a design, unless the checkpoint has the result. Then the trial lacks its solutions until restore is called.
func (l *ledger) recorded(ctx context.Context, d Design, req request) (t *trial, err error) {
	r := &recipe{design: d.clone(), req: req}
	if r.req.from, r.req.rival = nil, nil; req.from != nil && req.from.recipe.depth < maxDepth {
		r.parent, r.depth = req.from.recipe, req.from.recipe.depth+1
	} else {
		req.from = nil
	}
	values, err := l.checkpoint.remember(func() (_ []float64, err error) {
		for _, needed := range []*trial{req.from, req.rival} {
			if err := l.restore(ctx, needed); err != nil {
				return nil, err
			}
		}
		if t, err = l.criterion.evaluate(ctx, d, req); err != nil {
			return nil, err
		}
		return t.journalled(), nil
	}, d, l.problem.set.Alpha, req.barrier, req.gradient, req.adjoints, req.sample, req.rival != nil, req.margin)
	if err != nil {
		return nil, err
	}
	if t == nil {
		if t = replayed(values); t == nil {
			return nil, invalid("the checkpoint is damaged")
		}
		t.design, t.slots = r.design, req.slots
	}
	t.recipe, r.req.cutAt = r, t.cutAt
	return t, nil
}

// journalled lists the risk, the work, the gradient after its two lengths, and where the trial was cut short, if it was.
func (t *trial) journalled() []float64 {
	g := t.gradient
	v := slices.Concat([]float64{t.risk, t.work, float64(len(g.Weights)), float64(len(g.Angles))}, g.Weights, g.Angles)
	if t.cutAt > 0 {
		v = append(v, float64(t.cutAt))
	}
	return v
}

// replayed reads what journalled wrote, or returns nil.
func replayed(v []float64) *trial {
	if len(v) < 4 || !(v[2] >= 0 && v[3] >= 0 && v[2]+v[3] <= float64(len(v)-4)) {
		return nil
	}
	t := &trial{risk: v[0], work: v[1], replayed: true}
	rest := v[4:]
	for i, part := range []*[]float64{&t.gradient.Weights, &t.gradient.Angles} {
		if n := int(v[2+i]); n > 0 {
			*part, rest = rest[:n:n], rest[n:]
		}
	}
	if math.IsInf(t.risk, 1) {
		if len(rest) != 1 || !(rest[0] >= 1 && rest[0] <= math.MaxInt32) {
			return nil
		}
		t.cutAt = int(rest[0])
	}
	return t
}

// restore gives a replayed trial its solutions, by making it and its ancestors again.
func (l *ledger) restore(ctx context.Context, t *trial) error {
	if t == nil || !t.replayed {
		return nil
	}
	req := t.recipe.req
	if t.recipe.parent != nil {
		req.from = &trial{recipe: t.recipe.parent, replayed: true}
	}
	if err := l.restore(ctx, req.from); err != nil {
		return err
	}
	whole, err := l.criterion.evaluate(ctx, t.recipe.design, req)
	if err == nil {
		whole.recipe = t.recipe
		*t = *whole
	}
	return err
}
