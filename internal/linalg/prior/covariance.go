package prior

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/linalg/runs"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Covariance is Γ. No result depends on the number of workers.
type Covariance interface {
	// Trace returns the sum of Γ's diagonal times the weights. Nil stands for ones.
	Trace(ctx context.Context, workers int, weights []float64) (float64, error)
	// Mul returns Γv.
	Mul(v []float64) []float64
}

// LowRank is Γ = ridge·I + FᵀF, so that Γ² = ridge²·I + Fᵀ(2·ridge·I + FFᵀ)F.
type LowRank struct {
	ridge  float64
	n      int
	f      [][]float64
	middle *dense.Matrix
	k      *kernel.Set
}

func newLowRank(ridge float64, n int, f [][]float64, k *kernel.Set) *LowRank {
	middle := rowGram(f, 1, k)
	for j := range f {
		middle.Add(j, j, 2*ridge)
	}
	return &LowRank{ridge, n, f, middle.Full(), k}
}

func weighted(diagonal, weights []float64) float64 {
	if weights == nil {
		return floats.SumCompensated(diagonal)
	}
	return floats.Dot(diagonal, weights)
}

// Trace is that of Covariance.
func (c *LowRank) Trace(_ context.Context, _ int, weights []float64) (float64, error) {
	diagonal := slices.Repeat([]float64{c.ridge}, c.n)
	for _, row := range c.f {
		for j, v := range row {
			diagonal[j] += v * v
		}
	}
	return weighted(diagonal, weights), nil
}

// Mul returns Γv.
func (c *LowRank) Mul(v []float64) []float64 {
	out := floats.ScaleTo(make([]float64, c.n), c.ridge, v)
	for _, row := range c.f {
		floats.AddScaled(out, floats.Dot(row, v), row)
	}
	return out
}

// Grams returns XΓBᵀ and XΓ²Bᵀ, where B is the first rows of X, without a product of Γ with any vector.
func (c *LowRank) Grams(x *csr.Matrix, rows int) (first, second *dense.Matrix) {
	work, gram := runs.New(x, c.k).NewWork(), dense.NewLower(x.Rows(), c.k)
	work.Gram(gram, nil)
	first, second = dense.NewMatrix(x.Rows(), rows, c.k), dense.NewMatrix(x.Rows(), rows, c.k)
	for i := range x.Rows() {
		for j := range rows {
			v := c.ridge * gram.At(max(i, j), min(i, j))
			first.Set(i, j, v)
			second.Set(i, j, c.ridge*v)
		}
	}
	xf, minusBF := dense.NewMatrix(x.Rows(), len(c.f), c.k), dense.NewMatrix(rows, len(c.f), c.k)
	column := make([]float64, dense.Padded(x.Rows()))
	for j, row := range c.f {
		work.Mul(column, row)
		xf.SetColumn(j, column)
		minusBF.SetColumn(j, column)
	}
	minusBF.Scale(-1)
	first.SubMulT(xf, minusBF)
	second.SubMulT(xf.MulT(c.middle), minusBF)
	return first, second
}

// factored is Γ as the sparse factorization of its inverse.
type factored struct {
	factor *ldl.Factor
	n      int

	trace    float64 // zero unless a formula gives it
	mutex    sync.Mutex
	diagonal []float64 // nil until it is needed
}

// Trace takes a solve for each variable, the first time.
func (c *factored) Trace(ctx context.Context, workers int, weights []float64) (float64, error) {
	if c.trace != 0 && weights == nil {
		return c.trace, nil
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.diagonal == nil {
		diagonal := make([]float64, c.n)
		err := parallel.For(ctx, workers, c.n, func(_, j int) error {
			unit := make([]float64, c.n)
			unit[j] = 1
			diagonal[j] = c.Mul(unit)[j]
			return nil
		})
		if err != nil {
			return 0, err
		}
		c.diagonal = diagonal
	}
	return weighted(c.diagonal, weights), nil
}

func (c *factored) Mul(v []float64) []float64 {
	out := make([]float64, c.n)
	c.factor.Solve(out, v, make([]float64, c.factor.ScratchSize()))
	return out
}

// Rows holds a covariance by rows, so that a product with a sparse vector reads few of them.
type Rows [][]float64

// Trace is that of Covariance.
func (c Rows) Trace(_ context.Context, _ int, weights []float64) (float64, error) {
	diagonal := make([]float64, len(c))
	for j, row := range c {
		diagonal[j] = row[j]
	}
	return weighted(diagonal, weights), nil
}

// Mul returns Γv.
func (c Rows) Mul(v []float64) []float64 {
	out := make([]float64, len(v))
	for j, f := range v {
		if f != 0 {
			floats.AddScaled(out, f, c[j])
		}
	}
	return out
}
