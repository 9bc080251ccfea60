package criterion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/resample"
	"github.com/oedbench/oedbench/internal/primal"
)

// A coarse grid keeps enough pixels to show an object's edges, and enough that the views leave much of it unknown.
const (
	leastCoarseSide  = 32
	leastSidePerView = 2.5
)

// Coarser returns the same risk for images of half the side, and their share of the pixels.
// It returns nil unless the problem is a scanner's with the identity as its prior, and no constraints but bounds.
func (x Empirical) Coarser(views int) (design.Evaluator, float64) {
	if !x.isPlainScan() {
		return nil, 0
	}
	grid, _ := x.Model.Tiles.Shape()
	if side := math.Sqrt(float64(x.Model.Pixels)) / 2; side < max(leastCoarseSide, leastSidePerView*float64(views)) {
		return nil, 0
	}
	coarse := x.resampled((grid.Height+1)/2, (grid.Width+1)/2)
	if coarse == nil {
		return nil, 0
	}
	coarse.CacheViews(x.cached)
	return Empirical{coarse}, float64(coarse.Model.Pixels) / float64(x.Model.Pixels)
}

// resampled returns a scanner's experiment on a coarser grid, without any constraints but bounds, or nil if there is no such scanner.
//
// With pixels f times as wide there are f times fewer rays, each f times shorter in pixels. So the misfit's square
// is f³ times smaller, and the prior's and the barrier's terms f² times. Differences are f times larger, so the
// total variation is f times smaller. α², τ, λ and ε make up for that, and the mask for the risk.
func (x *Experiment) resampled(height, width int) *Experiment {
	g := x.Model.Tiles.Scanner.Geometry()
	if g.Height*g.Width != x.Model.Pixels {
		return nil // it was refined
	}
	resampler := resample.New(g.Height, g.Width, height, width)
	shrunk := func(image []float64) []float64 {
		if image == nil {
			return nil
		}
		small := make([]float64, height*width)
		resampler.Apply(small, image)
		return small
	}
	f := math.Sqrt(float64(x.Model.Pixels) / float64(height*width))
	g.Height, g.Width, g.PixelSize, g.Pitch = height, width, f*g.PixelSize, f*g.Pitch
	g.Rays = int(math.Ceil(float64(g.Rays) / f))
	g.Rays += (g.Rays + width) % 2 // so that the rays at 0° meet the pixels' centres
	scanner, err := tomo.New(g)
	if err != nil {
		return nil
	}

	coarse, n := *x, height*width
	coarse.Model, coarse.Simulation = forward.FromMatrices(scanner), nil
	coarse.Noise.Deviation /= f * math.Sqrt(f) // a ray is the mean of f
	coarse.Alpha /= math.Sqrt(f)
	coarse.Barrier /= f
	coarse.Attenuation *= f
	coarse.Variation = primal.Variation{Depth: 1, Height: height, Width: width, Weight: x.Variation.Weight / (f * f), Smoothing: x.Variation.Smoothing * f}
	coarse.Mean = shrunk(x.Mean)
	coarse.Prior = recon.IdentityPrior(n, x.Kernels)
	coarse.Constraints = recon.Constraints{Lower: shrunk(x.Constraints.Lower), Upper: shrunk(x.Constraints.Upper), Ci: csr.Empty(0, n)}.WithEqualities(csr.Empty(0, n))
	coarse.Mask = shrunk(x.Mask)
	if x.Mask == nil {
		coarse.Mask = make(Mask, n)
		floats.AddConst(1, coarse.Mask)
	}
	floats.Scale(f*f, coarse.Mask)
	coarse.Images = make([]forward.Image, len(x.Images))
	for i, im := range x.Images {
		coarse.Images[i] = forward.Image{Row: im.Row, Truth: shrunk(im.Truth), Emphasis: shrunk(im.Emphasis)}
	}
	return &coarse
}
