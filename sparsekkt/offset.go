package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The start and the residuals' norms go by the size of x. So that it does not matter where the
// user's scale has its zero, the solver works with x − offset, where the offset is a bound.

// maxInflation is how many times larger than x the shifted variables may be.
// A bound that is further away is only a loose one, and measuring from it would cost digits.
const maxInflation = 100

// estimate returns what is known of x before a solve, or nil.
func (s *Solver) estimate(from *Solution, guess []float64) []float64 {
	if guess == nil && s.fits(from) {
		return from.X
	}
	return guess
}

// outermostBound returns the greatest number that no variable may go below,
// or else the least that none may go above, or else 0.
func (t *instance) outermostBound() float64 {
	lower, upper := floats.Min(t.reduced.lower), floats.Max(t.reduced.upper)
	switch {
	case finite(lower):
		return lower
	case finite(upper):
		return upper
	}
	return 0
}

// shift chooses the offset, and rewrites the instance in terms of x − offset.
func (s *Solver) shift(estimate []float64) {
	if estimate == nil {
		return
	}
	offset := s.outermostBound()
	if offset == 0 || math.Abs(offset) > maxInflation*maxAbs(estimate) {
		return
	}
	s.offset = offset
	move, h := s.step.x, &s.sys.hessian
	for j := range move {
		move[j] = offset
	}
	floats.Sub(s.reduced.lower, move)
	floats.Sub(s.reduced.upper, move)

	gradient := floats.MulTo(s.rhs.x, h.diagonal, move)
	h.addRest(gradient, 1, move, s.kkt.scratch)
	s.constant += floats.Dot(move, s.given.x) + floats.Dot(move, gradient)/2
	floats.Add(s.given.x, gradient)
	s.kkt.b.Mul(s.rhs.y, move)
	floats.Sub(s.given.y, s.rhs.y)

	for _, inequalities := range [][]inequality{s.allSimple, s.simple} {
		for k, c := range inequalities {
			inequalities[k].rhs -= c.coef * offset
		}
	}
	for k, c := range s.general {
		s.general[k].rhs = s.given.y[c.at]
	}
	s.measure(s.sys)
}

// offsetIsInDoubt reports whether an outcome must be confirmed by a solve without an offset.
// The estimate may have been poor, and the rounding of the shift may have made rows contradict.
func (s *Solver) offsetIsInDoubt(status Status) bool {
	if s.offset == 0 || status == IterationLimit {
		return false
	}
	size := max(math.Abs(floats.Min(s.point.x)+s.offset), math.Abs(floats.Max(s.point.x)+s.offset))
	return status != Solved || math.Abs(s.offset) > maxInflation*size
}

// setX sets the point's variables from the user's.
func (s *Solver) setX(x []float64) {
	for j, v := range x {
		s.point.x[j] = v - s.offset
	}
}
