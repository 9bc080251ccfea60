package matfile

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Array is a real numeric or logical array. It may hold NaN and ±Inf.
type Array struct {
	Dims   []int       // at least two
	Dense  []float64   // column-major; nil if the array is sparse
	Sparse *csr.Matrix // tidy

	name string // dotted for a struct's field
}

// Empty reports whether the array has no elements, like MATLAB's [].
func (a *Array) Empty() bool { return slices.Contains(a.Dims, 0) }

// CSR returns a 2-D array of finite values in sparse form.
func (a *Array) CSR() (*csr.Matrix, error) {
	m, err := a.Stored()
	if err != nil {
		return nil, err
	}
	if err := m.CheckFinite(); err != nil {
		return nil, named(a.name, err)
	}
	out, err := m.CSR(assemble.NewBudget(0))
	return out, named(a.name, err)
}

// Matrix returns a dense copy, of at most maxBytes, of a 2-D array that is not
// empty. It keeps NaN and ±Inf.
func (a *Array) Matrix(maxBytes int64) (*mat.Dense, error) {
	m, err := a.Stored()
	if err != nil {
		return nil, err
	}
	out, err := m.Dense(assemble.NewBudget(maxBytes))
	return out, named(a.name, err)
}

// Stored returns a 2-D array without converting it.
func (a *Array) Stored() (assemble.Matrix, error) {
	if len(a.Dims) < 2 || slices.ContainsFunc(a.Dims[2:], notOne) {
		return assemble.Matrix{}, named(a.name, fmt.Errorf("it is %s, not a matrix; reshape it to two dimensions", formatDims(a.Dims)))
	}
	return assemble.Matrix{Sparse: a.Sparse, Rows: a.Dims[0], Cols: a.Dims[1], ByColumn: true, Values: a.Dense}, nil
}

func notOne(n int) bool { return n != 1 }

func formatDims(dims []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(dims), "[]"), " ", "×")
}
