package sparsekkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Multipliers returns the Lagrange multipliers of the latest solve's solution.
// Those of the inequalities and bounds are not negative, and the objective's
// gradient equals Cₑᵀ·Ce + Cᵢᵀ·Ci + Lower − Upper.
func (s *Solver) Multipliers() (ByConstraint, error) {
	if !s.solved {
		return ByConstraint{}, errNoSolution
	}
	sys, out := s.sys, s.sys.newByConstraint()
	y, gradient := slices.Clone(s.point.y), make([]float64, sys.n)
	s.kkt.b.MulT(gradient, y)
	sys.hessian.addRest(gradient, 1, s.point.x, s.kkt.scratch)
	for j, x := range s.point.x {
		gradient[j] += sys.hessian.diagonal[j]*x + s.given.x[j]
	}

	// A forcing row gets the least multiplier for which the bounds of the variables it fixed have multipliers ≥ 0.
	for _, f := range slices.Backward(s.reduced.forced) {
		least := 0.0
		ind, val := sys.b.Row(f.row)
		for e, j := range ind {
			if int(s.reduced.fixedBy[j]) == f.row {
				least = max(least, gradient[j]/(f.sign*val[e]))
			}
		}
		y[f.row] = -f.sign * least
		sys.b.AddRow(gradient, f.row, y[f.row])
	}
	// The rest of a fixed variable's gradient is the multiplier of a bound that is active.
	for _, c := range s.allSimple {
		x := s.point.x[c.at]
		if s.reduced.isFixed(int(c.at)) && gradient[c.at]*c.coef > 0 && math.Abs(c.rhs/c.coef-x) <= 2*rounding*math.Abs(x) {
			*out.of(sys, c), gradient[c.at] = gradient[c.at]/c.coef, 0
		}
	}

	floats.ScaleTo(out.Ce, -1, y[sys.firstEquality():])
	for k, c := range s.simple {
		*out.of(sys, c) = s.pairs[k].lambda
	}
	for _, c := range sys.general {
		*out.of(sys, c) = -y[c.at]
	}
	return out, nil
}
