package sparsekkt

import "math"

// regularisation is what a factorization adds to the diagonal, to keep the
// pivots of flat directions and dependent rows away from zero. It makes the
// step one of a proximal method of multipliers, until refinement takes it out again.
type regularisation struct {
	// boost is 1 at first, and grows after each failure.
	boost float64
	// balance is ‖multipliers‖/‖variables‖ in scaled units.
	// It weights the primal and the dual term so that they perturb the step equally.
	balance float64
	// uncapped turns dualLimit off, which helps where the feasible set has no interior.
	uncapped bool
}

// relative is the ε with which a dense matrix A is factored as A + ε·diag(A).
func (r regularisation) relative() float64 { return 1e-14 * r.boost }

// primal is the term added to the diagonal of variable j.
func (r regularisation) primal(s *System, j int) float64 {
	if s.hessian.definite && r.boost == 1 {
		return 0
	}
	return 1e-12 * r.boost * r.balance / (s.scale.x[j] * s.scale.x[j])
}

// dual is the term added to the diagonal of row i of B.
func (r regularisation) dual(s *System, i int) float64 {
	return 1e-10 * r.boost / (r.balance * s.scale.y[i] * s.scale.y[i])
}

// dualLimit caps dual at 1e-10·boost·Σⱼ B[i,j]²/d[j]. The sum is row i's pivot once its variables are eliminated.
// It is tiny if they are all at their bounds, and the uncapped term would then dominate it.
func (r regularisation) dualLimit(s *System, i int, d []float64) float64 {
	if r.uncapped {
		return math.Inf(1)
	}
	pivot := 0.0
	ind, val := s.b.Row(i)
	for e, j := range ind {
		pivot += val[e] * val[e] / d[j]
	}
	return 1e-10 * r.boost * pivot
}
