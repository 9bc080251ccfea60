// Package forward says how images are measured: a model gives each view as a
// linear operator, and an acquisition simulates the data of a design, with their noise.
package forward

import (
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Operator is a linear map A from an image's pixels to the rays of one view. A view's derivative in its angle is one too.
type Operator interface {
	// Apply sets dst to A·x.
	Apply(dst, x []float64)
	// AddAdjoint adds Aᵀ·y to dst.
	AddAdjoint(dst, y []float64)
}

// CSR is an Operator whose matrix is stored.
type CSR struct{ Matrix *csr.Matrix }

// Apply sets dst to A·x.
func (a CSR) Apply(dst, x []float64) { a.Matrix.Mul(dst, x) }

// AddAdjoint adds Aᵀ·y to dst.
func (a CSR) AddAdjoint(dst, y []float64) {
	for i, v := range y {
		a.Matrix.AddRow(dst, i, v)
	}
}

// Matrices returns the operators' stored matrices, for the code that factors them or reads their entries.
func Matrices(operators ...Operator) (matrices []*csr.Matrix, _ error) {
	for _, a := range operators {
		stored, ok := a.(CSR)
		if !ok {
			return nil, fault.Invalid("this computation needs views that are stored as matrices")
		}
		matrices = append(matrices, stored.Matrix)
	}
	return matrices, nil
}

// ApplyToBoth sets ax to A·x and ay to A·y. It reads a stored matrix only once.
func ApplyToBoth(a Operator, ax, x, ay, y []float64) {
	stored, ok := a.(CSR)
	if !ok {
		a.Apply(ax, x)
		a.Apply(ay, y)
		return
	}
	for i := range ax {
		ax[i], ay[i] = stored.Matrix.RowDots(i, x, y)
	}
}
