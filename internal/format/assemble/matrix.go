package assemble

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Matrix is a matrix in the form that its file has: sparse if Sparse is set,
// and otherwise Rows×Cols values.
type Matrix struct {
	Sparse *csr.Matrix

	Rows, Cols int
	ByColumn   bool
	Values     []float64
}

// CSR returns the matrix in sparse form, which may share m's arrays.
func (m Matrix) CSR(b *Budget) (*csr.Matrix, error) {
	if m.Sparse != nil {
		return m.Sparse, nil
	}
	if err := checkShape(m.Rows, m.Cols, len(m.Values)); err != nil {
		return nil, err
	}
	entries := 0
	for _, v := range m.Values {
		if v != 0 {
			entries++
		}
	}
	if err := b.Take(8*float64(m.Rows) + 16*float64(entries)); err != nil {
		return nil, err
	}
	out := csr.New(m.Cols, m.Rows, entries)
	for i := range m.Rows {
		for j := range m.Cols {
			out.Append(j, m.at(i, j))
		}
		out.EndRow()
	}
	return out, nil
}

// Dense returns a dense copy of the matrix, which must not be empty.
func (m Matrix) Dense(b *Budget) (*mat.Dense, error) {
	if m.Sparse != nil {
		m.Rows, m.Cols = m.Sparse.Rows(), m.Sparse.Cols
	}
	if m.Rows == 0 || m.Cols == 0 {
		return nil, fmt.Errorf("it is empty (%d×%d)", m.Rows, m.Cols)
	}
	if err := b.Take(8 * float64(m.Rows) * float64(m.Cols)); err != nil {
		return nil, err
	}
	out := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		row := out.RawRowView(i)
		if m.Sparse != nil {
			m.Sparse.AddRow(row, i, 1)
			continue
		}
		for j := range row {
			row[j] = m.at(i, j)
		}
	}
	return out, nil
}

func (m Matrix) at(i, j int) float64 {
	if m.ByColumn {
		return m.Values[j*m.Rows+i]
	}
	return m.Values[i*m.Cols+j]
}

// CheckFinite names an entry that is NaN or infinite, if there is one.
func (m Matrix) CheckFinite() error {
	if m.Sparse != nil {
		for i := range m.Sparse.Rows() {
			ind, val := m.Sparse.Row(i)
			if k := firstNonFinite(val); k >= 0 {
				return notFinite(i, ind[k], val[k])
			}
		}
	}
	switch k := firstNonFinite(m.Values); {
	case k < 0:
		return nil
	case m.ByColumn:
		return notFinite(k%m.Rows, k/m.Rows, m.Values[k])
	default:
		return notFinite(k/m.Cols, k%m.Cols, m.Values[k])
	}
}

func firstNonFinite(values []float64) int {
	return slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) })
}

func notFinite(i, j int, v float64) error {
	return fmt.Errorf("the entry in row %d, column %d (counted from 0) is %v; every entry must be finite", i, j, v)
}
