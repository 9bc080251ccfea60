package sparsekkt

import (
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/linalg/twofold"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// preciseKKT factors all of K with 32 digits, for constraints that are nearly dependent.
//
// A chain of n differences of order k has a condition of about nᵏ, and eliminating x squares that.
// With 16 digits, regularisation or rounding then swamps the smooth directions,
// and there are too many of those for refinement to recover.
type preciseKKT struct {
	sys     *System
	factors *ldl.PreciseFactor
	shift   vector // the regularisation
}

const (
	// maxPreciseProducts keeps a factorization with 32 digits to about a second.
	maxPreciseProducts = 2e8

	// The usual regularisation is multiplied by these. The dual term must stay below the least eigenvalue of BD⁻¹Bᵀ,
	// so it becomes 1e-30, a hundred times the rounding. The primal term becomes 1e-22: its inverse enters the
	// pivots of the rows, which then keep 10 digits.
	preciseDual   = 1e-20
	precisePrimal = 1e-10

	// preciseMultipliers multiplies the multipliers of Mehrotra's start. A step can shrink them a hundredfold, but
	// from below they grow by a few percent a step. A chain's reach about (n/2π)ᵏ, which is 6e12 for n = 10⁴ and k = 4.
	preciseMultipliers = 1e12
)

// precisePlan is what the solvers of a System share for the precise attempt.
type precisePlan struct {
	factors *ldl.PrecisePlan // nil if they would take too long or don't fit
	columns *csr.Matrix      // Bᵀ
}

func (s *System) newPrecisePlan() precisePlan {
	hasConstraints := s.firstGeneral() < s.b.Rows()
	isSparse := s.hessian.prior.Full() == nil && s.hessian.prior.Downdate() == nil
	if !hasConstraints || !isSparse {
		return precisePlan{}
	}
	matrixBytes := 16 * float64(len(s.hessian.sparseRest().Ind)+3*len(s.b.Ind))
	if matrixBytes > s.spareBytes {
		return precisePlan{}
	}
	k, last := s.sparseMatrix()
	factors := ldl.AnalyzePrecise(k, s.n, last, maxPreciseProducts, s.spareBytes-matrixBytes)
	if factors == nil {
		return precisePlan{}
	}
	return precisePlan{factors, s.b.Transpose()}
}

// hasPreciseFactors reports whether factors with 32 digits are to be had.
func (s *System) hasPreciseFactors() bool { return s.precisePlan().factors != nil }

// setPrecise chooses the factors with 32 digits or the usual ones, and reports whether they are to be had.
func (k *kkt) setPrecise(on bool) bool {
	if on && k.preciseFactors == nil {
		plan := k.sys.precisePlan()
		if plan.factors == nil {
			return false
		}
		k.preciseFactors = &preciseKKT{k.sys, plan.factors.NewFactor(), k.sys.newVector()}
	}
	k.precise = on
	return true
}

func (f *preciseKKT) factor(w *workspace, diagonal vector, reg regularisation) bool {
	s := f.sys
	for j := range f.shift.x {
		f.shift.x[j] = precisePrimal * reg.primal(s, j)
	}
	for i := s.firstGeneral(); i < len(f.shift.y); i++ {
		f.shift.y[i] = preciseDual * reg.dual(s, i)
	}
	w.phases.Enter(phase.Factor)
	return f.factors.Factor(diagonal.all, f.shift.all) == nil
}

func (f *preciseKKT) solve(_ *workspace, dst, rhs vector) { f.factors.Solve(dst.all, rhs.all) }

// mulT sets dst to Bᵀy, in the precision of the factors.
func (k *kkt) mulT(dst, y []float64) {
	if !k.precise {
		k.b.MulT(dst, y)
		return
	}
	columns := k.sys.precisePlan().columns
	for j := range dst {
		ind, val := columns.Row(j)
		dst[j] = twofold.Dot(0, ind, val, y)
	}
}

// mulSub sets dst to Bx − rhs, in the precision of the factors.
func (k *kkt) mulSub(dst, x, rhs []float64) {
	if !k.precise {
		k.b.Mul(dst, x)
		floats.Sub(dst, rhs)
		return
	}
	for i := range dst {
		ind, val := k.sys.b.Row(i)
		dst[i] = twofold.Dot(-rhs[i], ind, val, x)
	}
}
