package engine

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/prior"
)

// Prior is what the reconstruction assumes about an image, as the matrix L of
// the term ½α²‖L(f − μ)‖². The zero value is the identity.
type Prior struct {
	recipe func(p *Problem) (*lazyPrior, error)
}

// lazyPrior is a problem's prior. It is built on first use, which may take long, and so has a context.
type lazyPrior struct {
	bytes float64
	build func(ctx context.Context) (*prior.Matrix, []float64, error)

	mutex  sync.Mutex
	matrix *prior.Matrix
	mean   []float64
}

func withoutMean(bytes float64, build func() *prior.Matrix) *lazyPrior {
	return &lazyPrior{bytes: bytes, build: func(context.Context) (*prior.Matrix, []float64, error) { return build(), nil, nil }}
}

// GradientPrior favours smooth images. L stacks the differences between
// neighbouring pixels of a row-major height×width image, and 0.01·I.
func GradientPrior(height, width int) Prior {
	return Prior{func(p *Problem) (*lazyPrior, error) {
		if height < 1 || width < 1 || p.pixels/height != width || p.pixels%height != 0 {
			return nil, invalid("the gradient prior is for %d×%d images, but the images have %d pixels", height, width, p.pixels)
		}
		return withoutMean(prior.GradientBytes(p.pixels), func() *prior.Matrix { return prior.Gradient(height, width, p.kernels) }), nil
	}}
}

// MatrixPrior has the given L, with a column for each pixel. L may lack full
// rank, as long as the views and the constraints see what it misses.
func MatrixPrior(l *sparse.CSR) Prior {
	return Prior{func(p *Problem) (*lazyPrior, error) {
		m, err := p.checkMatrix("the prior's L", l)
		if err != nil {
			return nil, err
		}
		return withoutMean(prior.FactorBytes(m), func() *prior.Matrix { return prior.FromFactor(m, p.kernels) }), nil
	}}
}

// SamplePrior has the mean of the training images, and the inverse of their
// covariance as LᵀL. The covariance is shrunk towards a multiple of the identity,
// the more the fewer the images are. Held-out images take no part in it.
func SamplePrior() Prior {
	return Prior{func(p *Problem) (*lazyPrior, error) {
		return StreamedPrior(len(p.images), func(dst []float64, i int) error {
			copy(dst, p.images[i].truth)
			return nil
		}).recipe(p)
	}}
}

// StreamedPrior is SamplePrior for any number of other images, which are never
// all in memory. draw sets dst to image i, and is called from several goroutines at once.
func StreamedPrior(count int, draw func(dst []float64, i int) error) Prior {
	return Prior{func(p *Problem) (*lazyPrior, error) {
		if count < 2 || draw == nil {
			return nil, invalid("%w", prior.ErrNoSpread)
		}
		checked := func(dst []float64, i int) error {
			if err := draw(dst, i); err != nil {
				return invalid("the prior's image %d: %w", i, err)
			}
			if j := slices.IndexFunc(dst, outOfRange); j >= 0 {
				return invalid("pixel %d of the prior's image %d is %v", j, i, dst[j])
			}
			return nil
		}
		sample := prior.Sample{Pixels: p.pixels, Count: count, Draw: checked, Workers: p.set.Workers, Kernels: p.kernels}
		return &lazyPrior{bytes: sample.Bytes(), build: sample.Prior}, nil
	}}
}

// planPrior checks the prior against the problem and its training images.
func (p *Problem) planPrior() (err error) {
	if mean := p.set.Mean; mean != nil && len(mean) != p.pixels {
		return invalid("the prior's mean has %d values, but the images have %d pixels", len(mean), p.pixels)
	} else if j := slices.IndexFunc(mean, outOfRange); j >= 0 {
		return invalid("pixel %d of the prior's mean is %v", j, mean[j])
	}
	if p.set.Prior.recipe == nil {
		p.prior = withoutMean(0, func() *prior.Matrix { return prior.Identity(p.pixels, p.kernels) })
		return nil
	}
	p.prior, err = p.set.Prior.recipe(p)
	return err
}

// builtPrior returns the prior's matrix and its mean, which is nil for zero.
func (p *Problem) builtPrior(ctx context.Context) (_ *prior.Matrix, mean []float64, err error) {
	l := p.prior
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.matrix == nil {
		if l.matrix, l.mean, err = l.build(ctx); errors.Is(err, prior.ErrNoSpread) {
			err = invalid("%w", err)
		}
	}
	if p.set.Mean != nil {
		return l.matrix, p.set.Mean, err
	}
	return l.matrix, l.mean, err
}

// checkMatrix checks a user's matrix that acts on images.
func (p *Problem) checkMatrix(name string, a *sparse.CSR) (*csr.Matrix, error) {
	if a == nil {
		return nil, invalid("%s is nil", name)
	}
	m, err := csr.From(a)
	if err != nil {
		return nil, invalid("%s: %w", name, err)
	}
	if m.Cols != p.pixels {
		return nil, invalid("%s is %d×%d, but the images have %d pixels", name, m.Rows(), m.Cols, p.pixels)
	}
	return m, nil
}
