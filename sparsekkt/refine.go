package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Refinement is by the generalised conjugate residual method (GCR), preconditioned by the factors.
// With accurate factors it is plain iterative refinement.
// It also converges if regularisation has made them inaccurate in a few directions.
const (
	directions = 5 // in a round
	maxRounds  = 6
)

// refinement is the memory of that method. Its residuals and products are weighted.
type refinement struct {
	weight, residual, trial vector
	z, kz                   [directions]vector // the directions, and their products with K, which are orthonormal
}

func newRefinement(s *System) refinement {
	r := refinement{weight: s.newVector(), residual: s.newVector(), trial: s.newVector()}
	for i := range directions {
		r.z[i], r.kz[i] = s.newVector(), s.newVector()
	}
	return r
}

// solve sets dst to K⁻¹rhs. It refines until the residual is the fraction
// tolerance of rhs or stops falling, and returns the fraction reached.
func (k *kkt) solve(dst, rhs vector, tolerance float64) float64 {
	floats.ScaleTo(k.weight.x, 1/math.Sqrt(k.reg.balance), k.sys.scale.x)
	copy(k.weight.y, k.sys.scale.y)
	size := norm(floats.MulTo(k.residual.all, k.weight.all, rhs.all))
	if size == 0 {
		clear(dst.all)
		return 0
	}
	k.solveOnce(dst, rhs, 1e-7, tolerance*size/2)
	remaining := k.setResidual(dst, rhs)
	for round := 0; round < maxRounds && remaining > tolerance*size; round++ {
		copy(k.trial.all, dst.all)
		k.gcrRound(k.trial, tolerance*size)
		before := remaining
		now := k.setResidual(k.trial, rhs)
		if now < remaining {
			remaining = now
			copy(dst.all, k.trial.all)
		}
		if remaining > before/2 {
			break
		}
	}
	return remaining / size
}

// gcrRound improves v by one round of GCR. k.residual must hold the residual of v.
func (k *kkt) gcrRound(v vector, goal float64) {
	r := k.residual.all
	for i := 0; i < directions && norm(r) > goal; i++ {
		z, kz := k.z[i], k.kz[i]
		floats.DivTo(kz.all, r, k.weight.all)
		k.solveOnce(z, kz, 1e-6, goal/2)
		k.mul(kz, z)
		floats.Mul(kz.all, k.weight.all)
		whole := norm(kz.all)
		for j := range i {
			overlap := floats.Dot(kz.all, k.kz[j].all)
			floats.AddScaled(kz.all, -overlap, k.kz[j].all)
			floats.AddScaled(z.all, -overlap, k.z[j].all)
		}
		length := norm(kz.all)
		if !(length > 1e-8*whole && length > 1e-4*norm(r)) {
			return // what is left of the direction is rounding
		}
		floats.Scale(1/length, kz.all)
		floats.Scale(1/length, z.all)
		step := floats.Dot(kz.all, r)
		floats.AddScaled(v.all, step, z.all)
		floats.AddScaled(r, -step, kz.all)
	}
}

func norm(v []float64) float64 { return math.Sqrt(floats.Dot(v, v)) }

// setResidual sets k.residual to rhs − K·v, weighted, and returns its norm.
func (k *kkt) setResidual(v, rhs vector) float64 {
	k.mul(k.residual, v)
	r, weight := k.residual.all[:len(rhs.all)], k.weight.all[:len(rhs.all)]
	for i, b := range rhs.all {
		r[i] = weight[i] * (b - r[i])
	}
	return norm(r)
}

// mul sets dst to K·v.
func (k *kkt) mul(dst, v vector) {
	k.b.MulT(dst.x, v.y)
	k.b.Mul(dst.y, v.x)
	k.sys.hessian.addRest(dst.x, 1, v.x, k.scratch)
	for j, d := range k.diagonal.x {
		dst.x[j] += d * v.x[j]
	}
	for i, e := range k.diagonal.y {
		dst.y[i] -= e * v.y[i]
	}
}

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
