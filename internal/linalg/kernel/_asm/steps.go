package main

import (
	"fmt"
	"slices"
)

// The rows of byLane, as in package kernel.
const (
	stepTau = iota
	stepCurvature
	stepLower
	stepUpper
	stepRelaxation
	stepSigma
	stepLambda
	stepEpsilon
	stepOne
	stepSquares
)

const ascentParams = "p0, p1, p2, other, bar, masks, byLane []T, bytes0, bytes1, bytes2 int"

// stepKernels are in the order of the fields of kernel.Steps.
var stepKernels = []laneKernel{
	{"descend", "x, bar, linear, shares, shifts, p0, before0, p1, before1, p2, before2, byLane []T", lanes.descend},
	{"ascend2D", ascentParams, func(k lanes) { k.ascent(2, stepper.ascend) }},
	{"ascend3D", ascentParams, func(k lanes) { k.ascent(3, stepper.ascend) }},
	{"linearised2D", ascentParams, func(k lanes) { k.ascent(2, stepper.linearised) }},
	{"linearised3D", ascentParams, func(k lanes) { k.ascent(3, stepper.linearised) }},
	{"fit", "y, u, targets, weights, lengths, byLane []T", lanes.fit},
}

// stepper emits a step for one vector of a row. The names are those of the plain Go twins.
type stepper struct {
	lanes
	byLane  word
	offset  int
	squares vector
}

// eachStep emits the loop over the rows of the first list. After each row it moves the pointers on, and calls after unless that is nil.
func (k lanes) eachStep(first string, pointers []word, after func(), body func(stepper)) {
	byLane, offsets := k.base("byLane"), k.offsets()
	squares := times(len(offsets), func(int) vector { return k.zero() })
	k.eachRow(first, pointers, func() {
		for i, offset := range offsets {
			body(stepper{k, byLane, offset, squares[i]})
		}
		if after != nil {
			after()
		}
	})
	k.storeRow(byLane, stepSquares, offsets, squares)
}

func (s stepper) at(p word) vector { return s.load(p, s.offset) }

func (s stepper) number(row int) vector { return s.load(s.byLane, row*s.rowBytes()+s.offset) }

// withNumber is set, with one of the lanes' numbers for y.
func (s stepper) withNumber(dst vector, op operation, x vector, row int) vector {
	return s.setFrom(dst, op, x, s.byLane, row*s.rowBytes()+s.offset)
}

// relax moves a variable towards its next value, which it replaces by the step.
func (s stepper) relax(p word, next vector) {
	old := s.at(p)
	step := s.set(next, sub, next, old)
	s.store(p, s.offset, s.withNumber(old, mulAdd, step, stepRelaxation))
}

func (k lanes) bases(names ...string) (all []word) {
	for _, name := range names {
		all = append(all, k.base(name))
	}
	return all
}

func (k lanes) descend() {
	pointers := k.bases("x", "bar", "linear", "shares", "shifts", "p0", "before0", "p1", "before1", "p2", "before2")
	x, bar, linear, shares, shifts := pointers[0], pointers[1], pointers[2], pointers[3], pointers[4]
	k.eachStep("x", pointers, nil, func(s stepper) {
		gradient := s.setFrom(nil, add, s.at(bar), linear, s.offset)
		for pair := range slices.Chunk(pointers[5:], 2) {
			s.set(gradient, add, gradient, s.setFrom(nil, sub, s.at(pair[1]), pair[0], s.offset))
		}
		t := s.withNumber(nil, mul, s.at(shares), stepTau)
		next := s.set(s.at(x), mulSub, gradient, t)
		s.set(next, div, next, s.withNumber(s.number(stepOne), mulAdd, t, stepCurvature))
		s.set(next, greatest, next, s.withNumber(nil, add, s.at(shifts), stepLower))
		s.set(next, least, next, s.withNumber(nil, add, s.at(shifts), stepUpper))
		step := s.duplicate(next)
		s.relax(x, step)
		s.store(bar, s.offset, s.set(next, add, next, step))
		s.set(s.squares, mulAdd, step, step)
	})
}

// neighbours is the pointers of an ascent.
type neighbours struct {
	duals, bytes      []word // by axis
	other, bar, masks word
}

func (k lanes) ascent(axes int, body func(stepper, neighbours)) {
	n := neighbours{other: k.base("other"), bar: k.base("bar"), masks: k.base("masks")}
	for axis := range axes {
		n.duals, n.bytes = append(n.duals, k.base(fmt.Sprint("p", axis))), append(n.bytes, k.integer(fmt.Sprint("bytes", axis)))
	}
	nextMasks := func() { k.advance(n.masks, (axes-1)*k.rowBytes()) }
	k.eachStep("p0", append([]word{n.other, n.bar}, n.duals...), nextMasks, func(s stepper) { body(s, n) })
}

func (s stepper) differences(n neighbours, p word) []vector {
	own := s.at(p)
	return times(len(n.bytes), func(axis int) vector {
		g := s.at(s.sum(p, n.bytes[axis]))
		s.set(g, sub, g, own)
		if axis < len(n.bytes)-1 {
			s.setFrom(g, mul, g, n.masks, axis*s.rowBytes()+s.offset)
		}
		return g
	})
}

// moved returns each p + σg.
func (s stepper) moved(duals []word, g []vector) []vector {
	return times(len(duals), func(axis int) vector { return s.withNumber(s.at(duals[axis]), mulAdd, g[axis], stepSigma) })
}

func (s stepper) dot(x, y []vector) vector {
	sum := s.set(nil, mul, x[0], y[0])
	for i := 1; i < len(x); i++ {
		s.set(sum, mulAdd, x[i], y[i])
	}
	return sum
}

// relaxDuals moves them towards the factor times v.
func (s stepper) relaxDuals(duals []word, v []vector, factor vector) {
	for axis, p := range duals {
		s.relax(p, s.set(v[axis], mul, v[axis], factor))
	}
	s.set(s.squares, add, s.squares, s.dot(v, v))
}

func (s stepper) ascend(n neighbours) {
	duals := append(slices.Clone(n.duals), n.other)
	v := s.moved(duals, append(s.differences(n, n.bar), s.number(stepEpsilon)))
	lambda := s.number(stepLambda)
	length := s.set(nil, greatest, s.set(nil, sqrt, s.dot(v, v), nil), lambda)
	s.relaxDuals(duals, v, s.set(length, div, lambda, length))
}

func (s stepper) linearised(n neighbours) {
	v := s.moved(n.duals, s.differences(n, n.bar))
	g := s.differences(n, n.other)
	floor := s.withNumber(nil, mul, s.number(stepEpsilon), stepEpsilon)
	square := s.set(nil, add, s.dot(g, g), floor)
	// This is λa, which spares a division.
	a := s.withNumber(nil, mul, s.set(nil, sqrt, square, nil), stepSigma)
	s.set(s.withNumber(floor, mul, floor, stepLambda), mulAdd, a, square)
	along := s.set(nil, mul, s.dot(g, v), s.set(floor, div, a, floor))
	for axis := range v {
		s.set(v[axis], mulSub, g[axis], along)
	}
	lambda := s.number(stepLambda)
	s.relaxDuals(n.duals, v, s.set(a, div, lambda, s.set(a, add, a, lambda)))
}

func (k lanes) fit() {
	pointers := k.bases("y", "u", "targets", "weights", "lengths")
	y, u, targets := pointers[0], pointers[1], pointers[2]
	k.eachStep("y", pointers, nil, func(s stepper) {
		old, weight, length := s.at(y), s.at(pointers[3]), s.at(pointers[4])
		residual := s.set(nil, sub, s.setFrom(nil, mul, weight, u, s.offset), s.setFrom(nil, add, old, targets, s.offset))
		step := s.set(nil, div, residual, s.withNumber(s.number(stepOne), mulAdd, s.set(nil, mul, length, weight), stepTau))
		s.store(y, s.offset, s.withNumber(old, mulAdd, step, stepRelaxation))
		s.set(s.squares, mulAdd, step, s.set(nil, mul, step, length))
	})
}
