package assemble

import (
	"errors"
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Compressed holds the arrays of a matrix in compressed rows or columns.
// Entries may be unsorted, repeated or zero, and Ind and Val may have spare room.
type Compressed struct {
	Rows, Cols int
	ByColumn   bool
	Ptr, Ind   []int
	Val        []float64
}

// CSR checks the arrays and returns the tidy matrix, which may share them.
func (c Compressed) CSR(b *Budget) (*csr.Matrix, error) {
	major, minor := c.Rows, c.Cols
	if c.ByColumn {
		major, minor = minor, major
	}
	if major < 0 || minor < 0 || len(c.Ptr)-1 != major || c.Ptr[0] != 0 || !slices.IsSorted(c.Ptr) ||
		c.Ptr[major] > min(len(c.Ind), len(c.Val)) {
		return nil, errors.New("it is damaged: its pointers do not fit its size and entries")
	}
	entries := c.Ptr[major]
	m := &csr.Matrix{Cols: minor, Ptr: c.Ptr, Ind: c.Ind[:entries], Val: c.Val[:entries]}
	for _, j := range m.Ind {
		if j < 0 || j >= minor {
			return nil, fmt.Errorf("it is damaged: index %d lies outside the %d×%d matrix", j, c.Rows, c.Cols)
		}
	}
	if err := b.takeSparse(c.Rows, c.Cols, entries); err != nil {
		return nil, err
	}
	if c.ByColumn {
		m = m.Transpose()
	}
	return tidy(m, b)
}

// TripletBytes is the memory that an entry of Triplets takes.
const TripletBytes = 24

// Triplets holds entries in any order, counted from 0. They may be repeated or zero.
type Triplets struct {
	Rows, Cols int
	Row, Col   []int
	Val        []float64
}

// Add appends one of the entries, of which a header claims that many.
func (t *Triplets) Add(i, j int, v float64, claimed int) {
	t.Row = append(Grow(t.Row, 1, claimed), i)
	t.Col = append(Grow(t.Col, 1, claimed), j)
	t.Val = append(Grow(t.Val, 1, claimed), v)
}

// CSR checks the entries and returns the tidy matrix.
func (t Triplets) CSR(b *Budget) (*csr.Matrix, error) {
	n := len(t.Val)
	if t.Rows < 0 || t.Cols < 0 || len(t.Row) != n || len(t.Col) != n {
		return nil, fmt.Errorf("it is damaged: a %d×%d matrix has %d row indices, %d column indices and %d values",
			t.Rows, t.Cols, len(t.Row), len(t.Col), n)
	}
	if err := b.takeSparse(t.Rows, t.Cols, n); err != nil {
		return nil, err
	}
	// ptr[i+1] runs from the start of row i to its end as the row is filled.
	ptr := make([]int, t.Rows+2)
	for k, i := range t.Row {
		if j := t.Col[k]; i < 0 || i >= t.Rows || j < 0 || j >= t.Cols {
			return nil, fmt.Errorf("it is damaged: entry (%d, %d) lies outside the %d×%d matrix", i, j, t.Rows, t.Cols)
		}
		ptr[i+2]++
	}
	for i := range t.Rows {
		ptr[i+2] += ptr[i+1]
	}
	m := &csr.Matrix{Cols: t.Cols, Ptr: ptr[:t.Rows+1], Ind: make([]int, n), Val: make([]float64, n)}
	for k, i := range t.Row {
		m.Ind[ptr[i+1]], m.Val[ptr[i+1]] = t.Col[k], t.Val[k]
		ptr[i+1]++
	}
	return tidy(m, b)
}

// tidy is Tidy, but returns m itself if its rows are sorted and hold no duplicates or zeros.
func tidy(m *csr.Matrix, b *Budget) (*csr.Matrix, error) {
	if isTidy(m) {
		return m, nil
	}
	if err := b.takeSparse(m.Rows(), m.Cols, 2*len(m.Val)); err != nil {
		return nil, err
	}
	return m.Tidy(), nil
}

func isTidy(m *csr.Matrix) bool {
	for i := range m.Rows() {
		ind, val := m.Row(i)
		for k, j := range ind {
			if val[k] == 0 || k > 0 && ind[k-1] >= j {
				return false
			}
		}
	}
	return true
}
