package engine

import (
	"slices"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/prior"
)

// Prior is what the reconstruction assumes about an image, as the matrix L of
// the term ½α²‖L(f − μ)‖². The zero value is the identity.
type Prior struct {
	recipe func(x *criterion.Experiment) (*recon.Prior, error)
}

// plan checks the prior against an experiment and its training images.
func (l Prior) plan(x *criterion.Experiment) (*recon.Prior, error) {
	if l.recipe != nil {
		return l.recipe(x)
	}
	return recon.IdentityPrior(x.Model.Pixels, x.Kernels), nil
}

// GradientPrior favours smooth images. L stacks the differences between
// neighbouring pixels of a row-major height×width image, and 0.01·I.
func GradientPrior(height, width int) Prior {
	return Prior{func(x *criterion.Experiment) (*recon.Prior, error) {
		if height < 1 || width < 1 || x.Model.Pixels/height != width || x.Model.Pixels%height != 0 {
			return nil, invalid("the gradient prior is for %d×%d images, but the images have %d pixels", height, width, x.Model.Pixels)
		}
		return recon.ZeroMeanPrior(prior.GradientBytes(x.Model.Pixels), func() *prior.Matrix { return prior.Gradient(height, width, x.Kernels) }), nil
	}}
}

// MatrixPrior has the given L, with a column for each pixel. L may lack full
// rank, as long as the views and the constraints see what it misses.
func MatrixPrior(l *sparse.CSR) Prior {
	return Prior{func(x *criterion.Experiment) (*recon.Prior, error) {
		m, err := checkMatrix("the prior's L", l, x.Model.Pixels)
		if err != nil {
			return nil, err
		}
		return recon.ZeroMeanPrior(prior.FactorBytes(m), func() *prior.Matrix { return prior.FromFactor(m, x.Kernels) }), nil
	}}
}

// SamplePrior has the mean of the training images, and the inverse of their
// covariance as LᵀL. The covariance is shrunk towards a multiple of the identity,
// the more the fewer the images are. Held-out images take no part in it.
func SamplePrior() Prior {
	return Prior{func(x *criterion.Experiment) (*recon.Prior, error) {
		return StreamedPrior(len(x.Images), func(dst []float64, i int) error {
			copy(dst, x.Images[i].Truth)
			return nil
		}).recipe(x)
	}}
}

// StreamedPrior is SamplePrior for any number of other images, which are never
// all in memory. draw sets dst to image i, and is called from several goroutines at once.
func StreamedPrior(count int, draw func(dst []float64, i int) error) Prior {
	return Prior{func(x *criterion.Experiment) (*recon.Prior, error) {
		if count < 2 || draw == nil {
			return nil, invalid("%w", prior.ErrNoSpread)
		}
		checked := func(dst []float64, i int) error {
			if err := draw(dst, i); err != nil {
				return invalid("the prior's image %d: %w", i, err)
			}
			if j := slices.IndexFunc(dst, check.OutOfRange); j >= 0 {
				return invalid("pixel %d of the prior's image %d is %v", j, i, dst[j])
			}
			return nil
		}
		sample := prior.Sample{Pixels: x.Model.Pixels, Count: count, Draw: checked, Workers: x.Workers, Kernels: x.Kernels}
		return &recon.Prior{Bytes: sample.Bytes(), Build: sample.Prior}, nil
	}}
}

func checkMean(mean []float64, pixels int) error {
	if mean != nil && len(mean) != pixels {
		return invalid("the prior's mean has %d values, but the images have %d pixels", len(mean), pixels)
	}
	if j := slices.IndexFunc(mean, check.OutOfRange); j >= 0 {
		return invalid("pixel %d of the prior's mean is %v", j, mean[j])
	}
	return nil
}

// checkMatrix checks a user's matrix that acts on images.
func checkMatrix(name string, a *sparse.CSR, pixels int) (*csr.Matrix, error) {
	if a == nil {
		return nil, invalid("%s is nil", name)
	}
	m, err := csr.From(a)
	if err != nil {
		return nil, invalid("%s: %w", name, err)
	}
	if m.Cols != pixels {
		return nil, invalid("%s is %d×%d, but the images have %d pixels", name, m.Rows(), m.Cols, pixels)
	}
	return m, nil
}
