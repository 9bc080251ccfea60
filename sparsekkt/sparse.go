package sparsekkt

import (
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// sparseKKT factors all of K as a sparse matrix. Long rows of M go last, so
// the last front is the Schur complement S, and the fronts before it factor D
// and form M D⁻¹ Mᵀ from only the rays that each part of the image meets.
type sparseKKT struct {
	sys         *System
	factors     *ldl.Factor
	regularised vector
}

// sparseMatrix returns K without its diagonal, and which rows to eliminate last.
func (s *System) sparseMatrix() (k *csr.Matrix, last func(row int) bool) {
	rest, columns := s.hessian.sparseRest(), s.b.Transpose()
	k = csr.New(s.n+s.b.Rows(), s.n+s.b.Rows(), len(rest.Ind)+2*len(s.b.Ind))
	for j := range s.n {
		ind, val := rest.Row(j)
		k.Ind, k.Val = append(k.Ind, ind...), append(k.Val, val...)
		ind, val = columns.Row(j)
		for e, i := range ind {
			k.Append(s.n+i, val[e])
		}
		k.EndRow()
	}
	k.AppendRows(s.b, 1)

	if rows := len(s.dataRows); s.isCoupled(rows) {
		last = func(i int) bool { return i >= s.n && i < s.n+rows }
	}
	return k, last
}

func (s *System) sparseStrategy() strategy {
	k, last := s.sparseMatrix()
	plan := ldl.Analyze(k, s.n, last, s.kernels)
	return strategy{
		method: Schur, cost: plan.Cost(), scratchSize: plan.ScratchSize(),
		sharedBytes: 64 * float64(len(k.Ind)), ownBytes: plan.Bytes(),
		prepare: func() func() factorization {
			return func() factorization { return &sparseKKT{s, plan.NewFactor(), s.newVector()} }
		},
	}
}

func (f *sparseKKT) factor(w *workspace, diagonal vector, reg regularisation) bool {
	s, d := f.sys, f.regularised
	for j, v := range diagonal.x {
		d.x[j] = v + reg.primal(s, j)
	}
	copy(d.y, diagonal.y)
	for i := s.firstGeneral(); i < len(d.y); i++ {
		d.y[i] += min(reg.dual(s, i), reg.dualLimit(s, i, d.x))
	}
	w.phases.Enter(phase.Factor)
	f.factors.Threads = w.b.Threads
	return f.factors.Factor(d.all) == nil
}

func (f *sparseKKT) solve(w *workspace, dst, rhs vector) {
	f.factors.Solve(dst.all, rhs.all, w.scratch)
}
