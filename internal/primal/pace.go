package primal

import (
	"cmp"
	"math"
	"slices"
)

// Pace is what a first-order solve has learnt about its problem. The zero value knows nothing.
type Pace struct {
	Step float64 // τ
	// Gain is the error over the length of an iteration's step.
	Gain float64
}

// pacer adapts one lane's steps, and estimates its error.
type pacer struct {
	Pace
	unit, adjointUnit float64 // of x and of z
	// share is that of the stable range which each of the two dual steps takes.
	share   float64
	lengths []float64 // of the iteration's step at each check, in the norm in which it never grows
}

const (
	// relaxation is ρ. The method converges below 2, and nearly that many times as fast as with 1.
	relaxation = 1.8
	// checkInterval is the iterations from one check to the next. The one before a check is not relaxed, which puts pixels on their bounds.
	checkInterval = 8
	// Shares of a half are stable for any views. But the views mostly see coarse features, and the differences fine ones, so both can take more.
	// A lane goes back to the safe share if its steps grow, or stop shrinking.
	usualShare, safeShare = 0.75, 0.5
	// maxFirstOrder bounds the iterations. With total variation a solve takes about 100, and without it up to 3,000.
	maxFirstOrder = 6000
)

// begin takes over a pace. A cold step suits the curvatures from least to greatest.
func (p *pacer) begin(from Pace, least, greatest float64) {
	p.Step, p.Gain = cmp.Or(from.Step, p.Step, 1/math.Sqrt(least*max(least, greatest))), from.Gain
	p.share, p.lengths = usualShare, p.lengths[:0]
}

// check takes the lengths of a step's primal and dual parts, both in the units of x. It returns an estimate of the error.
//
// Where the step τ is too short the primal part is the longer, and where it is too long the dual one. So τ follows their ratio.
// The error is the sum of the steps that are to come. They are taken to shrink as they did over the latter half of the checks.
func (p *pacer) check(primal, dual float64) float64 {
	length := math.Hypot(primal, dual)
	p.lengths = append(p.lengths, length)
	if length == 0 {
		return 0
	}
	p.Step *= math.Sqrt(clamp(primal/dual, 0.5, 2))
	const patience = 16 // checks
	if n := len(p.lengths); length > 4*slices.Min(p.lengths) || n > 2*patience && length > p.lengths[n-patience] {
		p.share = safeShare
	}
	if len(p.lengths) < leastChecks {
		return length * cmp.Or(p.Gain, math.Inf(1))
	}
	if p.Gain == 0 {
		return length * safetyFactor * p.measuredGain() // no earlier solve has met the slow modes
	}
	return length * max(p.Gain, p.measuredGain())
}

// leastChecks is how many it takes to measure a gain, as the first steps shrink far faster than the later ones.
const leastChecks = 3

// measuredGain is infinite if the steps have not shrunk. A slow mode shows first in the latest checks, so those count too.
func (p *pacer) measuredGain() float64 {
	last := len(p.lengths) - 1
	since := func(first int) float64 {
		return relaxation * checkInterval * float64(last-first) / larger(math.Log(p.lengths[first]/p.lengths[last]), 0)
	}
	return max(since(last/2), since(last-(last+3)/4))
}

// rounding is a few times that of float32.
const rounding = 0x1p-21

// isRounding reports whether the latest step is about the rounding error of a vector with that norm. More iterations would then gain nothing.
func (p *pacer) isRounding(norm float64) bool { return p.lengths[len(p.lengths)-1] < rounding*norm }

// learnt returns the pace to hand on. An old gain fades.
func (p *pacer) learnt() Pace {
	pace := Pace{p.Step, 0.9 * p.Gain}
	if len(p.lengths) >= leastChecks && p.measuredGain() < math.Inf(1) {
		pace.Gain = max(pace.Gain, p.measuredGain())
	}
	return pace
}

// shareDone estimates that of the checks, if the error must still fall by a factor. The steps go on shrinking as they have so far, or as is usual.
func (p *pacer) shareDone(factor float64) float64 {
	const usualChecks = 2.5 // for a factor of e
	checks := float64(len(p.lengths))
	perFactor := larger(checks/larger(math.Log(p.lengths[0]/p.lengths[len(p.lengths)-1]), 3), usualChecks)
	return checks / (checks + perFactor*larger(math.Log(factor), 0))
}
