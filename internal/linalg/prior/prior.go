// Package prior holds a Gaussian prior's matrix in whichever form is cheap, and
// offers it both as a precision LᵀL, which reconstructions need, and as its
// inverse, the covariance Γ, which the Bayes risk needs.
package prior

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
)

// Matrix is the precision: a diagonal, plus at most one of a sparse part, a
// full part, and −VᵀV for a V with few rows. Goroutines may share it.
type Matrix struct {
	diagonal []float64
	ones     func() []float64 // in its place for the identity, which may never be asked for it
	sparse   *csr.Matrix
	full     *dense.Lower
	downdate [][]float64 // the rows of V

	definite   bool
	covariance func() Covariance
}

// Identity returns the prior with L = I.
func Identity(n int, k *kernel.Set) *Matrix {
	return &Matrix{
		ones: sync.OnceValue(func() []float64 { return slices.Repeat([]float64{1}, n) }), definite: true,
		covariance: func() Covariance { return newLowRank(1, n, nil, k) },
	}
}

// FromFactor returns the prior with the precision LᵀL.
func FromFactor(l *csr.Matrix, k *kernel.Set) *Matrix {
	if isFull(l) {
		transposed := dense.NewMatrix(l.Cols, l.Rows(), k)
		for i := range l.Rows() {
			ind, val := l.Row(i)
			for e, j := range ind {
				transposed.Set(j, i, val[e])
			}
		}
		return fromFullPrecision(transposed.Gram(), k)
	}
	m, _ := fromSparsePrecision(l.Gram(), k)
	return m
}

// isFull reports whether LᵀL is cheaper to form as a dense matrix.
func isFull(l *csr.Matrix) bool {
	n := float64(l.Cols)
	return n > 64 && l.GramWork() > 8*n*n
}

// FactorBytes estimates the memory that FromFactor and its covariance need.
func FactorBytes(l *csr.Matrix) float64 {
	if isFull(l) {
		n := float64(l.Cols)
		return 8*n*float64(l.Rows()) + fullBytes(n)
	}
	return 64 * min(l.GramWork(), math.Pow(float64(l.Cols), 2))
}

func fullBytes(n float64) float64 { return 24 * n * n }

func fromSparsePrecision(precision *csr.Matrix, k *kernel.Set) (*Matrix, *factored) {
	m := &Matrix{}
	diagonal, rest := precision.SplitDiagonal()
	m.diagonal = diagonal
	if len(rest.Ind) > 0 {
		m.sparse = rest
	}
	f := ldl.Analyze(rest, len(diagonal), nil, k).NewFactor()
	m.definite = f.Factor(floats.ScaleTo(make([]float64, len(diagonal)), 1-dense.Margin, diagonal)) == nil && f.Factor(diagonal) == nil
	c := &factored{factor: f, n: len(diagonal)}
	m.covariance = func() Covariance { return c }
	return m, c
}

// fromFullPrecision keeps its argument, and zeroes its diagonal.
func fromFullPrecision(precision *dense.Lower, k *kernel.Set) *Matrix {
	definite := precision.IsDefinite()
	m := splitFull(precision)
	m.definite, m.covariance = definite, sync.OnceValue(func() Covariance {
		l := dense.NewLower(len(m.diagonal), k)
		l.Copy(precision)
		for j, d := range m.diagonal {
			l.Set(j, j, d)
		}
		_ = l.Factor() // it is definite
		return Rows(l.Inverse().Rows())
	})
	return m
}

func splitFull(precision *dense.Lower) *Matrix {
	n := precision.Order()
	m := &Matrix{diagonal: make([]float64, n), full: precision}
	for j := range n {
		m.diagonal[j] = precision.At(j, j)
		precision.Set(j, j, 0)
	}
	return m
}

// Diagonal returns the diagonal part. The caller must not change it.
func (m *Matrix) Diagonal() []float64 {
	if m.ones != nil {
		return m.ones()
	}
	return m.diagonal
}

// Sparse returns the sparse part, or nil.
func (m *Matrix) Sparse() *csr.Matrix { return m.sparse }

// Full returns the full part, or nil.
func (m *Matrix) Full() *dense.Lower { return m.full }

// Downdate returns the rows of V, or nil.
func (m *Matrix) Downdate() [][]float64 { return m.downdate }

// IsDiagonal reports whether Diagonal is all of the matrix.
func (m *Matrix) IsDiagonal() bool { return m.sparse == nil && m.full == nil && m.downdate == nil }

// Definite reports whether the precision is positive definite, and so has a covariance.
func (m *Matrix) Definite() bool { return m.definite }

// Covariance returns Γ, for a definite prior.
func (m *Matrix) Covariance() Covariance { return m.covariance() }

// ScratchSize is the length of the scratch that AddRest needs.
func (m *Matrix) ScratchSize() int {
	if m.full == nil {
		return 0
	}
	return 2 * dense.Padded(len(m.diagonal))
}

// AddRest adds f times the product of x with all but the diagonal part to dst.
func (m *Matrix) AddRest(dst []float64, f float64, x, scratch []float64) {
	if m.sparse != nil {
		m.sparse.AddMul(dst, f, x)
	}
	for _, v := range m.downdate {
		floats.AddScaled(dst, -f*floats.Dot(v, x), v)
	}
	if m.full != nil {
		size := dense.Padded(len(x))
		clear(scratch[:2*size])
		copy(scratch, x)
		m.full.SubMul(scratch[size:2*size], scratch[:size])
		floats.AddScaled(dst, -f, scratch[size:size+len(x)])
	}
}

// AddRestTo adds f times all but the diagonal part to a dense matrix.
func (m *Matrix) AddRestTo(dst *dense.Lower, f float64, k *kernel.Set) {
	switch {
	case m.sparse != nil:
		dst.AddSparse(f, m.sparse)
	case m.full != nil:
		dst.AddScaled(f, m.full)
	case m.downdate != nil:
		v := dense.NewMatrix(len(m.diagonal), len(m.downdate), k)
		for j, row := range m.downdate {
			v.SetColumn(j, row)
		}
		v.Scale(math.Sqrt(f))
		dst.SubGram(v, 0, 1)
	}
}
