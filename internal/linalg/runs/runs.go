// Package runs stores a sparse matrix B for fast products with B and Bᵀ, and
// for the fast assembly of B·diag(d)·Bᵀ.
//
// Each column is cut into runs of four consecutive rows. A pixel meets at most
// three rays of a view, and they are consecutive, so a view gives each pixel one
// run, and one vector instruction does the work of that pixel and view. Any other
// matrix works too, with more zeros in its runs.
//
// Runs that overlap in part would stall the processor, which can't forward a
// store to a load that straddles it. So a vector is kept in four copies, one
// for each remainder of a run's first row modulo 4. Within a copy, two runs
// coincide or are disjoint, and all are aligned.
package runs

import (
	"cmp"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Matrix is B. It is immutable, so goroutines may share it.
type Matrix struct {
	rows, cols int
	pitch      int // the distance between the four copies of a vector
	k          *kernel.Set

	// The runs, by column.
	ptr, at []int32
	val     []float64

	// The pattern of the assembly: the entries by row, each with its column and its run.
	rowPtr     []int
	col, first []int32
	entry      []float64
}

// New converts b, which has fewer than 2³¹ entries.
func New(b *csr.Matrix, k *kernel.Set) *Matrix {
	m := &Matrix{
		rows: b.Rows(), cols: b.Cols, pitch: dense.Padded(b.Rows()) + 7, k: k,
		ptr: make([]int32, b.Cols+1), rowPtr: b.Ptr, entry: b.Val,
		col: make([]int32, len(b.Ind)), first: make([]int32, len(b.Ind)),
	}
	end := make([]int32, m.cols) // the row after each column's latest run
	for i := range m.rows {
		for _, j := range b.Ind[b.Ptr[i]:b.Ptr[i+1]] {
			if int32(i) >= end[j] {
				end[j] = int32(i + 4)
				m.ptr[j+1]++
			}
		}
	}
	for j := range m.cols {
		m.ptr[j+1] += m.ptr[j]
	}
	m.at, m.val = make([]int32, m.ptr[m.cols]), kernel.Aligned(4*int(m.ptr[m.cols]))
	next := append([]int32(nil), m.ptr...)
	clear(end)
	for i := range m.rows {
		for e := b.Ptr[i]; e < b.Ptr[i+1]; e++ {
			j := b.Ind[e]
			if int32(i) >= end[j] {
				end[j] = int32(i + 4)
				m.at[next[j]] = int32(i%4*m.pitch + i)
				next[j]++
			}
			m.col[e], m.first[e] = int32(j), next[j]-1
			m.val[4*int(next[j])+i-int(end[j])] = b.Val[e]
		}
	}
	return m
}

// Bytes is the memory that m takes beside the matrix that it was made from.
func (m *Matrix) Bytes() float64 { return float64(36*len(m.at) + 8*len(m.col) + 4*len(m.ptr)) }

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
