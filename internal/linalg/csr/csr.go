// Package csr has the few operations on compressed sparse rows that the solver
// and the engine need. It works on the arrays of james-bowman/sparse without
// copying them, and avoids two traps of that module: its conversions keep
// duplicate entries, and its products add to their destination.
package csr

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"
)

// Matrix is a sparse matrix whose rows have strictly increasing columns and no
// stored zeros. Row i is Ind[Ptr[i]:Ptr[i+1]], with the values Val.
type Matrix struct {
	Cols     int
	Ptr, Ind []int
	Val      []float64
}

// New returns a matrix without rows, with room for some.
func New(cols, rows, entries int) *Matrix {
	return &Matrix{cols, make([]int, 1, rows+1), make([]int, 0, entries), make([]float64, 0, entries)}
}

// From checks a user's matrix, and returns it with sorted rows, duplicates
// added up and zeros dropped. It shares a's arrays if they are already so.
func From(a *sparse.CSR) (*Matrix, error) {
	raw := a.RawMatrix()
	if raw.I < 0 || len(raw.Indptr) != raw.I+1 || raw.Indptr[0] != 0 || !slices.IsSorted(raw.Indptr) ||
		raw.Indptr[raw.I] > min(len(raw.Ind), len(raw.Data)) {
		return nil, errors.New("its row pointers do not fit its size and entries")
	}
	m := &Matrix{raw.J, raw.Indptr, raw.Ind[:raw.Indptr[raw.I]], raw.Data[:raw.Indptr[raw.I]]}
	tidy := true
	for i := range m.Rows() {
		ind, val := m.Row(i)
		for k, j := range ind {
			if j < 0 || j >= m.Cols {
				return nil, fmt.Errorf("row %d has an entry in column %d of %d", i, j, m.Cols)
			}
			if !(math.Abs(val[k]) <= math.MaxFloat64) {
				return nil, fmt.Errorf("entry (%d, %d) is %v", i, j, val[k])
			}
			tidy = tidy && val[k] != 0 && (k == 0 || ind[k-1] < j)
		}
	}
	if tidy {
		return m, nil
	}
	return m.Tidy(), nil
}

// Tidy returns a copy of m, whose rows may be in any order and hold duplicates
// and zeros, in the form that Matrix promises.
func (m *Matrix) Tidy() *Matrix {
	sorted := m.Transpose().Transpose()
	out := New(m.Cols, m.Rows(), len(m.Ind))
	for i := range m.Rows() {
		ind, val := sorted.Row(i)
		for k := 0; k < len(ind); {
			j, sum := ind[k], 0.0
			for ; k < len(ind) && ind[k] == j; k++ {
				sum += val[k]
			}
			out.Append(j, sum)
		}
		out.EndRow()
	}
	return out
}

// Sparse returns m as the public type. The arrays are shared.
func (m *Matrix) Sparse() *sparse.CSR { return sparse.NewCSR(m.Rows(), m.Cols, m.Ptr, m.Ind, m.Val) }

// Rows returns the number of rows.
func (m *Matrix) Rows() int { return len(m.Ptr) - 1 }

// Row returns the columns and values of row i.
func (m *Matrix) Row(i int) ([]int, []float64) {
	return m.Ind[m.Ptr[i]:m.Ptr[i+1]], m.Val[m.Ptr[i]:m.Ptr[i+1]]
}

// Append adds an entry to the row being built, unless it is zero.
func (m *Matrix) Append(j int, v float64) {
	if v != 0 {
		m.Ind, m.Val = append(m.Ind, j), append(m.Val, v)
	}
}

// EndRow ends the row being built.
func (m *Matrix) EndRow() { m.Ptr = append(m.Ptr, len(m.Ind)) }

// AppendRow adds f times row i of src as a new row.
func (m *Matrix) AppendRow(src *Matrix, i int, f float64) {
	ind, val := src.Row(i)
	for k, j := range ind {
		m.Append(j, f*val[k])
	}
	m.EndRow()
}

// Slice returns the rows from..to. The entries are shared.
func (m *Matrix) Slice(from, to int) *Matrix {
	first, last := m.Ptr[from], m.Ptr[to]
	s := &Matrix{m.Cols, slices.Clone(m.Ptr[from : to+1]), m.Ind[first:last:last], m.Val[first:last:last]}
	for i := range s.Ptr {
		s.Ptr[i] -= first
	}
	return s
}

// AppendRows adds f times all the rows of src.
func (m *Matrix) AppendRows(src *Matrix, f float64) {
	for i := range src.Rows() {
		m.AppendRow(src, i, f)
	}
}

// Empty returns a matrix of zeros.
func Empty(rows, cols int) *Matrix { return &Matrix{Cols: cols, Ptr: make([]int, rows+1)} }

// FromDense returns the entries of a that are not zero.
func FromDense(a mat.Matrix) *Matrix {
	rows, cols := a.Dims()
	m := New(cols, rows, 0)
	for i := range rows {
		for j := range cols {
			m.Append(j, a.At(i, j))
		}
		m.EndRow()
	}
	return m
}
