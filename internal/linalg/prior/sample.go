package prior

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Sample is a set of images, which need not be in memory at once.
type Sample struct {
	Pixels, Count int
	// Draw sets dst to image i. Several goroutines call it at once.
	Draw    func(dst []float64, i int) error
	Workers int
	Kernels *kernel.Set
}

// ErrNoSpread reports a sample that has no covariance.
var ErrNoSpread = errors.New("a sample prior needs at least two images that differ")

// batch is how many images are added to a full covariance at once.
const batch = 256

// isLowRank reports whether the images are few enough to keep as the factor of their covariance.
func (s Sample) isLowRank() bool { return s.Count <= s.Pixels/8 }

// Bytes estimates the memory that Prior and its covariance need.
func (s Sample) Bytes() float64 {
	n := float64(s.Pixels)
	if s.isLowRank() {
		return 32 * n * float64(s.Count+8)
	}
	return fullBytes(n) + 16*n*batch
}

// Prior returns the sample's mean, and its covariance C shrunk towards the identity,
//
//	Γ = (1 − s)·C + s·(tr C/n)·I.
//
// The result does not depend on the number of workers.
func (s Sample) Prior(ctx context.Context) (*Matrix, []float64, error) {
	if s.Count < 2 {
		return nil, nil, ErrNoSpread
	}
	if s.isLowRank() {
		return s.lowRankPrior(ctx)
	}
	return s.fullPrior(ctx)
}

// shrinkage returns 1 − s and s·tr C/n, given C or a matrix with its eigenvalues. s is the oracle
// approximating shrinkage of Chen, Wiesel, Eldar and Hero, kept between 0.001 and 0.999.
func (s Sample) shrinkage(c *dense.Lower) (keep, ridge float64, err error) {
	var trace, squares float64
	for i := range c.Order() {
		trace += c.At(i, i)
		for j := range i {
			squares += 2 * c.At(i, j) * c.At(i, j)
		}
		squares += c.At(i, i) * c.At(i, i)
	}
	if !(trace > 0 && squares > 0 && squares <= math.MaxFloat64) {
		return 0, 0, ErrNoSpread
	}
	n := float64(s.Pixels)
	share := (squares + trace*trace) / (float64(s.Count) * max(0, squares-trace*trace/n))
	share = min(max(share, 0.001), 0.999)
	return 1 - share, share * trace / n, nil
}

// draw fills rows with the images from the first on, less origin.
func (s Sample) draw(ctx context.Context, rows [][]float64, first int, origin []float64) error {
	return parallel.For(ctx, s.Workers, len(rows), func(_, i int) error {
		if rows[i] == nil {
			rows[i] = make([]float64, s.Pixels)
		}
		err := s.Draw(rows[i], first+i)
		floats.Sub(rows[i], origin)
		return err
	})
}

// origin is the first image. Measuring from it keeps sums of squares from cancelling.
func (s Sample) origin() ([]float64, error) {
	first := make([]float64, s.Pixels)
	return first, s.Draw(first, 0)
}

// lowRankPrior has Γ = ridge·I + FᵀF, and so Γ⁻¹ = I/ridge − VᵀV with V = (ridge·(ridge·I + FFᵀ))^(−1/2)·F.
func (s Sample) lowRankPrior(ctx context.Context) (*Matrix, []float64, error) {
	rows, shift := make([][]float64, s.Count), make([]float64, s.Pixels)
	mean, err := s.origin()
	if err == nil {
		err = s.draw(ctx, rows, 0, mean)
	}
	if err != nil {
		return nil, nil, err
	}
	for _, row := range rows {
		floats.AddScaled(shift, 1/float64(s.Count), row)
	}
	floats.Add(mean, shift)
	for _, row := range rows {
		floats.Sub(row, shift)
	}
	keep, ridge, err := s.shrinkage(rowGram(rows, 1/float64(s.Count-1), s.Kernels))
	if err != nil {
		return nil, nil, err
	}
	v := dense.NewMatrix(s.Pixels, s.Count, s.Kernels)
	for j, row := range rows {
		floats.Scale(math.Sqrt(keep/float64(s.Count-1)), row)
		v.SetColumn(j, row)
	}
	core := rowGram(rows, ridge, s.Kernels)
	for j := range rows {
		core.Add(j, j, ridge*ridge)
	}
	if err := core.Factor(); err != nil {
		return nil, nil, ErrNoSpread
	}
	v.DivideBy(core)
	m := &Matrix{
		diagonal: slices.Repeat([]float64{1 / ridge}, s.Pixels), definite: true,
		covariance: sync.OnceValue(func() Covariance { return newLowRank(ridge, s.Pixels, rows, s.Kernels) }),
	}
	for j := range rows {
		m.downdate = append(m.downdate, v.Column(j))
	}
	return m, mean, nil
}

// rowGram returns f times the products of the rows with each other.
func rowGram(rows [][]float64, f float64, k *kernel.Set) *dense.Lower {
	gram := dense.NewLower(len(rows), k)
	for i, a := range rows {
		for j, b := range rows[:i+1] {
			gram.Set(i, j, f*floats.Dot(a, b))
		}
	}
	return gram
}

func (s Sample) fullPrior(ctx context.Context) (*Matrix, []float64, error) {
	c, mean, err := s.covariance(ctx)
	if err != nil {
		return nil, nil, err
	}
	keep, ridge, err := s.shrinkage(c)
	if err != nil {
		return nil, nil, err
	}
	c.Scale(keep)
	for j := range s.Pixels {
		c.Add(j, j, ridge)
	}
	factor := dense.NewLower(s.Pixels, s.Kernels)
	factor.Copy(c)
	if factor.Factor() != nil {
		return nil, nil, ErrNoSpread
	}
	m := splitFull(factor.Inverse())
	m.definite, m.covariance = true, sync.OnceValue(func() Covariance { return Rows(c.Rows()) })
	return m, mean, nil
}

// covariance streams the images in batches, each a rank-k update.
func (s Sample) covariance(ctx context.Context) (c *dense.Lower, mean []float64, err error) {
	if mean, err = s.origin(); err != nil {
		return nil, nil, err
	}
	c = dense.NewLower(s.Pixels, s.Kernels)
	rows, sum, columns := make([][]float64, batch), make([]float64, s.Pixels), dense.NewMatrix(s.Pixels, batch, s.Kernels)
	for first := 0; first < s.Count; first += batch {
		if s.Count-first < batch {
			rows, columns = rows[:s.Count-first], dense.NewMatrix(s.Pixels, s.Count-first, s.Kernels)
		}
		if err := s.draw(ctx, rows, first, mean); err != nil {
			return nil, nil, err
		}
		for j, row := range rows {
			floats.Add(sum, row)
			columns.SetColumn(j, row)
		}
		err := parallel.For(ctx, s.Workers, s.Workers, func(_, part int) error {
			c.SubGram(columns, part, s.Workers)
			return nil
		})
		if err != nil {
			return nil, nil, err
		}
	}
	count := float64(s.Count)
	for i, a := range sum {
		for j, b := range sum[:i+1] {
			c.Set(i, j, (-c.At(i, j)-a*b/count)/(count-1))
		}
	}
	floats.AddScaled(mean, 1/count, sum)
	return c, mean, nil
}
