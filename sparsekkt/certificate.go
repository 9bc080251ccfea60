package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/system/phase"
)

// A certificate rules out solutions only within a radius: certificateRadius times
// the size of the problem's data and of the point.
const certificateRadius = 1e8

// provesInfeasible tests the constraints' multipliers, and their last step, as a Farkas certificate w.
// Every feasible x has wᵀ(Bx − rhs) ≤ 0, so there is none if the minimum over the bounds is positive.
func (s *Solver) provesInfeasible() bool {
	return s.sys.firstGeneral() < s.sys.b.Rows() && (s.isFarkasCertificate(s.point.y) || s.isFarkasCertificate(s.step.y))
}

func (s *Solver) isFarkasCertificate(multipliers []float64) bool {
	w, v, scale := s.rhs.y, s.rhs.x, s.sys.scale
	clear(w)
	var least, size float64
	for i := s.sys.firstGeneral(); i < len(w); i++ {
		if i >= s.sys.firstEquality() || multipliers[i] < 0 {
			w[i] = multipliers[i]
		}
		least, size = least-w[i]*s.given.y[i], size+math.Abs(w[i]*s.given.y[i])
	}
	s.kkt.mulT(v, w)
	var unboundedSlope float64 // the slope towards the sides that have no bound
	for j, slope := range v {
		if x := s.reduced.maximiser(j, -slope); finite(x) {
			least, size = least+slope*x, size+math.Abs(slope*x)
		} else {
			unboundedSlope += math.Abs(slope) * scale.x[j]
		}
	}
	radius := max(maxUnscaled(s.point.x, scale.x), maxScaled(s.given.y, scale.y))
	return least > 1e-9*size+1e-14*radius*maxUnscaled(w, scale.y)+certificateRadius*radius*unboundedSlope
}

// provesUnbounded tests the last step Δx as a direction of recession: the linear term
// decreases along it, the Hessian times Δx is zero, and it violates no constraint.
func (s *Solver) provesUnbounded() bool {
	h, direction, scale := &s.sys.hessian, s.step.x, s.sys.scale
	if h.definite {
		return false
	}
	decrease := -floats.Dot(s.given.x, direction)
	if !(decrease > 1e-9*maxUnscaled(direction, scale.x)*maxScaled(s.given.x, scale.x)) {
		return false
	}
	curvature, rows := floats.MulTo(s.rhs.x, h.diagonal, direction), s.rhs.y
	h.addRest(curvature, 1, direction, s.kkt.scratch)
	s.kkt.b.Mul(rows, direction)
	for i := s.sys.firstGeneral(); i < s.sys.firstEquality(); i++ {
		rows[i] = min(0, rows[i])
	}
	s.reduced.set(s.rhs, 0)
	violation := maxScaled(s.rhs.all, scale.all)
	for k, c := range s.simple {
		violation = larger(violation, -c.coef*direction[c.at]/s.unit(k))
	}
	return decrease > certificateRadius*violation*max(maxScaled(s.given.all, scale.all), s.floor)
}

// isSingular reports whether K is singular at the solution. It solves for a pseudo-random
// right side, which is not in the range of a singular K, so that refinement stalls.
func (s *Solver) isSingular() bool {
	if s.sys.hessian.definite {
		return false
	}
	clear(s.rhs.y)
	for j, scale := range s.sys.scale.x {
		s.rhs.x[j] = (0.5 + math.Sin(float64(j)*float64(j))) / scale
	}
	s.reduced.set(s.rhs, 0)
	return !s.kkt.prepare(maxDiagonalDrift, phase.Solve) || s.kkt.solve(s.step, s.rhs, sensitivityLimit/100) > sensitivityLimit
}
