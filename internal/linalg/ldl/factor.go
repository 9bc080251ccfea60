package ldl

import (
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Factor is a factorization for one diagonal. Goroutines may solve with it at the same time.
type Factor struct {
	*Plan
	// Threads is how many goroutines a large front may use. It does not change a bit of the result.
	Threads int

	values, stack, work []float64
}

// NewFactor allocates a factorization.
func (p *Plan) NewFactor() *Factor {
	return &Factor{p, 1, kernel.Aligned(p.factorSize), kernel.Aligned(p.stackSize), kernel.Aligned(dense.LowerSize(p.largestFront))}
}

func (f *Factor) columnsOf(fr *front) dense.Columns {
	return dense.ColumnsIn(f.values[fr.factorAt:], fr.order(), fr.columns(), f.k)
}

func (f *Factor) complementOf(fr *front) dense.Lower {
	return dense.LowerIn(f.stack[fr.stackAt:], len(fr.below), f.k)
}

// Factor factors the matrix whose diagonal has these magnitudes: those of H and
// of E. It fails with dense.ErrNotPositive if a pivot has the wrong sign.
func (f *Factor) Factor(diagonal []float64) error {
	for i := range f.fronts {
		fr := &f.fronts[i]
		clear(f.work[:dense.LowerSize(fr.order())])
		for e, at := range fr.entryAt {
			f.work[at] = fr.entry[e]
		}
		m := dense.LowerIn(f.work, fr.order(), f.k)
		for r, node := range f.order[fr.first : fr.first+fr.pivots] {
			m.Set(r, r, diagonal[node])
		}
		for r := fr.pivots; r < fr.columns(); r++ {
			m.Set(r, r, 1)
		}
		for _, c := range fr.children {
			child := &f.fronts[c]
			complement := f.complementOf(child)
			m.AddScattered(fr.sign*child.sign, &complement, child.inParent)
		}
		if err := m.Eliminate(fr.columns(), f.Threads); err != nil {
			return err
		}
		columns, complement := f.columnsOf(fr), f.complementOf(fr)
		m.Split(&columns, &complement)
	}
	return nil
}

// Solve sets dst to the inverse times rhs. They may be the same slice.
func (f *Factor) Solve(dst, rhs, scratch []float64) {
	x, local := scratch[:len(f.order)], scratch[len(f.order):]
	for k, node := range f.order {
		x[k] = rhs[node]
	}
	for i := range f.fronts {
		fr := &f.fronts[i]
		columns := f.columnsOf(fr)
		fr.gather(local, x)
		columns.Forward(local)
		for r, v := range local[:fr.pivots] {
			x[fr.first+r] = fr.sign * v
		}
		for r, v := range local[fr.columns():fr.order()] {
			x[fr.below[r]] = v
		}
	}
	for i := len(f.fronts) - 1; i >= 0; i-- {
		fr := &f.fronts[i]
		columns := f.columnsOf(fr)
		fr.gather(local, x)
		columns.Backward(local)
		copy(x[fr.first:], local[:fr.pivots])
	}
	for k, node := range f.order {
		dst[node] = x[k]
	}
}

// gather copies the front's rows of x, with zero padding.
func (f *front) gather(local, x []float64) {
	copy(local, x[f.first:f.first+f.pivots])
	clear(local[f.pivots:f.columns()])
	for r, k := range f.below {
		local[f.columns()+r] = x[k]
	}
	clear(local[f.order():dense.Padded(f.order())])
}
