package sparsekkt

import (
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/linalg/runs"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// denseHessian eliminates all rows but the equalities from K·(x, y) = (u, v).
// With C those rows and E their diagonal, it factors the n×n Hessian, and then
// the equalities' complement:
//
//	H = D + CᵀE⁻¹C,    x₀ = H⁻¹(u + CᵀE⁻¹v),
//	T = Eₑ + Cₑ H⁻¹ Cₑᵀ,    yₑ = T⁻¹(Cₑx₀ − vₑ),    x = x₀ − H⁻¹Cₑᵀyₑ,    y = E⁻¹(Cx − v).
type denseHessian struct {
	sys      *System
	constant *dense.Lower // MᵀM, and D without its diagonal; shared
	h, t     *dense.Lower
	inverseE []float64
	solved   [][]float64 // the columns of H⁻¹Cₑᵀ, padded
}

func (s *System) denseStrategy() strategy {
	n, equalities := float64(s.n), float64(s.equalities())
	return strategy{
		method:      Dense,
		cost:        ldl.FrontCost(s.n, 0) + equalities*n*n/4 + s.b.Slice(s.firstGeneral(), s.firstEquality()).GramWork(),
		sharedBytes: dense.LowerBytes(n) + 60*float64(len(s.b.Ind)),
		ownBytes:    dense.LowerBytes(n) + dense.LowerBytes(equalities) + 8*(n+8)*equalities,
		scratchSize: dense.Padded(s.n) + dense.Padded(s.equalities()),
		prepare:     s.prepareDense,
	}
}

func (s *System) prepareDense() func() factorization {
	constant := dense.NewLower(s.n, s.kernels)
	runs.New(s.b.Slice(0, len(s.dataRows)).Transpose(), s.kernels).NewWork().Gram(constant, nil)
	s.hessian.prior.AddRestTo(constant, s.hessian.weight, s.kernels)
	if s.hessian.p != nil {
		constant.AddSparse(1, s.hessian.p)
	}
	return func() factorization {
		f := &denseHessian{
			sys: s, constant: constant, inverseE: make([]float64, s.firstEquality()),
			h: dense.NewLower(s.n, s.kernels), t: dense.NewLower(s.equalities(), s.kernels),
		}
		for range s.equalities() {
			f.solved = append(f.solved, make([]float64, dense.Padded(s.n)))
		}
		return f
	}
}

func (f *denseHessian) factor(w *workspace, diagonal vector, reg regularisation) bool {
	s := f.sys
	f.h.Copy(f.constant)
	for i := range f.inverseE {
		f.inverseE[i] = 1 / diagonal.y[i]
		if i < s.firstGeneral() {
			continue
		}
		// Without a limit on λ/s, rounding in this sum would swamp the rest of H.
		f.inverseE[i] = 1 / (diagonal.y[i] + reg.dual(s, i))
		ind, val := s.b.Row(i)
		for e, row := range ind {
			for c, col := range ind[:e+1] {
				f.h.Add(row, col, f.inverseE[i]*val[e]*val[c])
			}
		}
	}
	for j, d := range diagonal.x {
		f.h.Add(j, j, d+reg.relative()*f.h.At(j, j)+reg.primal(s, j))
	}
	w.phases.Enter(phase.Factor)
	if f.h.FactorWith(w.b.Threads) != nil {
		return false
	}
	first := s.firstEquality()
	for j, column := range f.solved {
		clear(column)
		s.b.AddRow(column, first+j, 1)
		f.h.Solve(column)
		for i := j; i < len(f.solved); i++ {
			f.t.Set(i, j, s.b.RowDot(first+i, column))
		}
		f.t.Add(j, j, diagonal.y[first+j]+reg.relative()*f.t.At(j, j))
	}
	return f.t.Factor() == nil
}

func (f *denseHessian) solve(w *workspace, dst, rhs vector) {
	first, size := f.sys.firstEquality(), dense.Padded(f.sys.n)
	padded, multipliers := w.scratch[:size], w.scratch[size:size+dense.Padded(len(f.solved))]
	x := padded[:f.sys.n]
	clear(padded)
	clear(multipliers)
	clear(dst.y)
	floats.MulTo(dst.y[:first], f.inverseE, rhs.y[:first])
	w.b.MulT(x, dst.y)
	floats.Add(x, rhs.x)
	f.h.Solve(padded)
	for i := range f.solved {
		multipliers[i] = f.sys.b.RowDot(first+i, x) - rhs.y[first+i]
	}
	f.t.Solve(multipliers)
	for i, column := range f.solved {
		floats.AddScaled(padded, -multipliers[i], column)
	}
	copy(dst.x, x)
	w.b.Mul(dst.y, x)
	floats.Sub(dst.y[:first], rhs.y[:first])
	floats.Mul(dst.y[:first], f.inverseE)
	copy(dst.y[first:], multipliers)
}
