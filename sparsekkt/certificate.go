package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/system/phase"
)

// farAway is how many times the size of the problem's data and of the point a
// certificate must reach. It rules out solutions within that distance only.
const farAway = 1e8

// provesInfeasible tries the constraints' multipliers, and their last step, as
// a certificate w: no x within the bounds has wᵀ(Bx − rhs) ≤ 0, as a feasible one would.
func (s *Solver) provesInfeasible() bool {
	return s.sys.firstGeneral() < s.sys.b.Rows() && (s.separates(s.point.y) || s.separates(s.step.y))
}

func (s *Solver) separates(multipliers []float64) bool {
	w, v, scale := s.rhs.y, s.rhs.x, s.sys.scale
	clear(w)
	var least, size float64
	for i := s.sys.firstGeneral(); i < len(w); i++ {
		if i >= s.sys.firstEquality() || multipliers[i] < 0 {
			w[i] = multipliers[i]
		}
		least, size = least-w[i]*s.given.y[i], size+math.Abs(w[i]*s.given.y[i])
	}
	s.kkt.b.MulT(v, w)
	var open float64 // the slope towards the sides that have no bound
	for j, slope := range v {
		if x := s.reduced.best(j, -slope); finite(x) {
			least, size = least+slope*x, size+math.Abs(slope*x)
		} else {
			open += math.Abs(slope) * scale.x[j]
		}
	}
	radius := max(maxUnscaled(s.point.x, scale.x), maxScaled(s.given.y, scale.y))
	return least > 1e-9*size+1e-14*radius*maxUnscaled(w, scale.y)+farAway*radius*open
}

// provesUnbounded tries the last step as a ray along which the objective falls,
// with no curvature and no constraint in the way.
func (s *Solver) provesUnbounded() bool {
	h, ray, scale := &s.sys.hessian, s.step.x, s.sys.scale
	if h.definite {
		return false
	}
	fall := -floats.Dot(s.given.x, ray)
	if !(fall > 1e-9*maxUnscaled(ray, scale.x)*maxScaled(s.given.x, scale.x)) {
		return false
	}
	curvature, rows := floats.MulTo(s.rhs.x, h.diagonal, ray), s.rhs.y
	h.addRest(curvature, 1, ray, s.kkt.scratch)
	s.kkt.b.Mul(rows, ray)
	for i := s.sys.firstGeneral(); i < s.sys.firstEquality(); i++ {
		rows[i] = min(0, rows[i])
	}
	s.reduced.set(s.rhs, 0)
	obstacle := maxScaled(s.rhs.all, scale.all)
	for k, c := range s.simple {
		obstacle = larger(obstacle, -c.coef*ray[c.at]/s.unit(k))
	}
	return fall > farAway*obstacle*max(maxScaled(s.given.all, scale.all), s.floor)
}

// isSingular reports whether K is singular at the solution. Then a right side
// without structure is not in its range, and refinement stalls.
func (s *Solver) isSingular() bool {
	if s.sys.hessian.definite {
		return false
	}
	clear(s.rhs.y)
	for j, scale := range s.sys.scale.x {
		s.rhs.x[j] = (0.5 + math.Sin(float64(j)*float64(j))) / scale
	}
	s.reduced.set(s.rhs, 0)
	return !s.kkt.prepare(keptDrift, phase.Solve) || s.kkt.solve(s.step, s.rhs, sensitivityLimit/100) > sensitivityLimit
}
