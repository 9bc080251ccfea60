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
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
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
