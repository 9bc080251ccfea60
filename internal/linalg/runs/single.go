package runs

import (
	"cmp"
	"slices"

	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Single is a copy of a Matrix for the many products of an iterative solver.
// Those are limited by memory bandwidth, so its values are in single precision, and its columns
// are in an order in which neighbours meet the same rows. It is immutable.
type Single struct {
	order   []int32
	ptr, at []int32
	val     []float32
}

// NewSingle makes the copy. It sorts the columns by the rows of their first and
// their middle run, in steps of 16, which cuts an image into tiles.
func (m *Matrix) NewSingle() *Single {
	s := &Single{make([]int32, m.cols), make([]int32, 1, m.cols+1), make([]int32, 0, len(m.at)), make([]float32, 0, len(m.val))}
	tile := make([]int, m.cols)
	for j := range m.cols {
		s.order[j] = int32(j)
		if m.ptr[j] < m.ptr[j+1] {
			tile[j] = int(m.at[m.ptr[j]])%m.pitch/16*m.pitch + int(m.at[(m.ptr[j]+m.ptr[j+1])/2])%m.pitch/16
		}
	}
	slices.SortFunc(s.order, func(a, b int32) int { return cmp.Or(cmp.Compare(tile[a], tile[b]), cmp.Compare(a, b)) })
	for _, j := range s.order {
		s.at = append(s.at, m.at[m.ptr[j]:m.ptr[j+1]]...)
		for _, v := range m.val[4*int(m.ptr[j]) : 4*int(m.ptr[j+1])] {
			s.val = append(s.val, float32(v))
		}
		s.ptr = append(s.ptr, int32(len(s.at)))
	}
	return s
}

// Arrange copies d, which has a value for each column, to dst in the order that Sandwich needs.
func (s *Single) Arrange(dst, d []float64) {
	for k, j := range s.order {
		dst[k] = d[j]
	}
}

// Sandwich sets dst, as in Mul, to B·diag(d)·Bᵀ·y, for the copy s of B and an arranged d.
func (w *Work) Sandwich(dst, y []float64, s *Single, arranged []float64) {
	w.spread(y)
	if w.isParallel() {
		parallel.Do(w.Threads, len(w.sums), func(_, part int) { w.sandwich(part, s, arranged) })
	} else {
		for part := range w.sums {
			w.sandwich(part, s, arranged)
		}
	}
	w.collect(dst)
}

func (w *Work) sandwich(part int, s *Single, arranged []float64) {
	from, to := w.columns(part)
	w.k.Sandwich(w.sums[part], w.copies, arranged[from:to], s.ptr[from:], s.at, s.val)
}
