package sparsekkt

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/system/phase"
)

// start sets the first point of an attempt, and reports whether that attempt applies.
func (s *Solver) start(how attempt, from *Solution, guess []float64) bool {
	clear(s.point.all)
	switch {
	case how >= standard:
		s.mehrotraStart()
		if how == precise {
			for k := range s.pairs {
				s.pairs[k].lambda *= preciseMultipliers
			}
		}
		return true
	case len(s.pairs) == 0 || s.sys.hessian.meanDiagonal == 0:
		return false
	case how == warm:
		return s.warmStart(from)
	case guess != nil:
		s.guessStart(guess)
	}
	return guess != nil
}

// fits reports whether from solves a problem with the same variables and inequalities.
func (s *Solver) fits(from *Solution) bool {
	return from.Status == Solved && from.misfit == nil && len(from.X) == s.sys.n && len(from.slack) == len(s.sys.origins)
}

// warmStart starts from an earlier solution, and reports whether that fits.
func (s *Solver) warmStart(from *Solution) bool {
	if !s.fits(from) {
		return false
	}
	for k, c := range s.active {
		if from.slack[c.id] == 0 {
			return false
		}
		s.pairs[k] = pair{s: from.slack[c.id], lambda: from.multiplier[c.id]}
	}
	s.setX(from.X)
	s.size = maxAbs(s.point.x)
	// If M had other rows, its misfits do not apply. Only the equalities' multipliers, which come last, are kept.
	n := s.sys.equalities()
	if len(from.y) == len(s.point.y) {
		copy(s.point.y, from.y)
	} else if len(from.y) >= n {
		copy(s.point.y[s.sys.firstEquality():], from.y[len(from.y)-n:])
	}
	s.fixVariables()
	return true
}

// guessStart starts from the guess, moved inside the bounds. Every product sλ is set to
// μ, an estimate of (objective − its minimum)/n, or to τ if that is larger.
func (s *Solver) guessStart(guess []float64) {
	const margin = 0.1
	s.setX(guess)
	s.size = maxAbs(s.point.x)
	if s.size == 0 {
		s.size = s.sizeWithoutGuess()
	}
	for j, x := range s.point.x {
		lower, upper := s.reduced.lower[j], s.reduced.upper[j]
		inside := margin * min(s.size, upper-lower)
		s.point.x[j] = min(max(x, lower+inside), upper-inside)
	}
	s.fixVariables()

	rows, values := len(s.sys.dataRows), s.rhs.y
	s.kkt.b.Mul(values, s.point.x)
	misfit := floats.Distance(values[:rows], s.given.y[:rows], 2)
	mu := max(0.1*s.sys.hessian.meanDiagonal*s.size*s.size+3e-4*misfit*misfit/float64(s.sys.n), s.set.Barrier)
	for k, c := range s.active {
		var slack float64
		if k < len(s.simple) {
			slack = c.coef*s.point.x[c.at] - c.rhs
		} else {
			slack = max(values[c.at]-c.rhs, margin*s.size*c.coef)
		}
		s.pairs[k] = pair{s: slack, lambda: mu / slack}
	}
}

// sizeWithoutGuess stands in for the size of a guess that is all zero. It is the width of the widest box.
// Without a box, it is how far the data or the barrier move x. Only if they don't has the problem no unit.
func (s *Solver) sizeWithoutGuess() float64 {
	var width, reach float64
	pull := maxScaled(s.given.all, s.sys.scale.all)
	for j, scale := range s.sys.scale.x {
		if w := s.reduced.upper[j] - s.reduced.lower[j]; finite(w) {
			width = max(width, w)
		}
		reach = max(reach, pull*scale)
	}
	return cmp.Or(width, max(reach, math.Sqrt(s.set.Barrier/s.sys.hessian.meanDiagonal)), 1)
}

// mehrotraStart minimises the objective plus half the squares of the scaled
// inequalities' values, under the equalities. Those values are the slacks and
// their negatives the multipliers; both are then shifted well above zero.
func (s *Solver) mehrotraStart() {
	s.fixVariables()
	if len(s.pairs) == 0 {
		return
	}
	for k := range s.pairs {
		s.pairs[k] = pair{s: s.unit(k), lambda: 1 / s.unit(k)}
	}
	s.evaluate()
	if !s.kkt.prepare(0, phase.Solve) {
		return
	}
	s.direction(-1, 0, refinedStep)
	floats.Add(s.point.all, s.step.all)

	value := func(k int) float64 { return (s.pairs[k].s + s.pairs[k].ds) / s.unit(k) }
	var primalShift, dualShift, product, slacks, multipliers float64
	for k := range s.pairs {
		primalShift, dualShift = max(primalShift, -1.5*value(k)), max(dualShift, 1.5*value(k))
	}
	for k := range s.pairs {
		slack, multiplier := value(k)+primalShift, dualShift-value(k)
		product, slacks, multipliers = product+slack*multiplier, slacks+slack, multipliers+multiplier
	}
	least := max(1e-2*s.floor, math.Sqrt(s.set.Barrier))
	primalShift += max(least, ratio(product/2, multipliers))
	dualShift += max(least, ratio(product/2, slacks))
	for k := range s.pairs {
		s.pairs[k] = pair{s: (value(k) + primalShift) * s.unit(k), lambda: (dualShift - value(k)) / s.unit(k)}
	}
}

// unit is the slack of active inequality k that is 1 in scaled units.
func (s *Solver) unit(k int) float64 {
	c := s.active[k]
	if k < len(s.simple) {
		return math.Abs(c.coef) * s.sys.scale.x[c.at]
	}
	return 1 / s.sys.scale.y[c.at]
}

func (s *Solver) fixVariables() {
	s.reduced.set(s.point, 0)
	for _, j := range s.reduced.fixed {
		s.point.x[j] = s.reduced.lower[j]
	}
}
