package sparsekkt

import (
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/dense"
)

// downdated solves with K = K₀ − α²VᵀV, for a prior that has such a part of low
// rank, given a factorization of K₀. By Woodbury's identity, with W = K₀⁻¹Vᵀ,
//
//	K⁻¹ = K₀⁻¹ + W (I/α² − VW)⁻¹ Wᵀ.
type downdated struct {
	factorization
	sys  *System
	w    []vector
	core *dense.Lower
	rhs  vector
}

// withDowndate extends a strategy that ignores the prior's part of low rank.
func (s *System) withDowndate(inner strategy) strategy {
	rank := len(s.hessian.prior.Downdate())
	if rank == 0 {
		return inner
	}
	outer, r, size := inner, float64(rank), float64(s.n+s.b.Rows())
	outer.cost += r * (inner.ownBytes/16 + float64(len(s.b.Ind)) + size*(4+r/8))
	outer.ownBytes += 8 * (r + 1) * (size + r)
	outer.scratchSize = max(inner.scratchSize, dense.Padded(rank))
	outer.prepare = func() func() factorization {
		newInner := inner.prepare()
		return func() factorization {
			f := &downdated{factorization: newInner(), sys: s, core: dense.NewLower(rank, s.kernels), rhs: s.newVector()}
			for range rank {
				f.w = append(f.w, s.newVector())
			}
			return f
		}
	}
	return outer
}

func (f *downdated) factor(w *workspace, diagonal vector, reg regularisation) bool {
	if !f.factorization.factor(w, diagonal, reg) {
		return false
	}
	rows := f.sys.hessian.prior.Downdate()
	for j, v := range rows {
		copy(f.rhs.x, v)
		f.factorization.solve(w, f.w[j], f.rhs)
		for i := j; i < len(rows); i++ {
			f.core.Set(i, j, -floats.Dot(rows[i], f.w[j].x))
		}
		f.core.Add(j, j, (1+reg.relative())/f.sys.hessian.weight)
	}
	return f.core.Factor() == nil
}

func (f *downdated) solve(w *workspace, dst, rhs vector) {
	f.factorization.solve(w, dst, rhs)
	c := w.scratch[:dense.Padded(len(f.w))]
	clear(c)
	for j, v := range f.sys.hessian.prior.Downdate() {
		c[j] = floats.Dot(v, dst.x)
	}
	f.core.Solve(c)
	for j, column := range f.w {
		floats.AddScaled(dst.all, c[j], column.all)
	}
}
