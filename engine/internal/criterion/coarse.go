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
// A volume shows each edge in many slices.
const (
	leastCoarseSide, leastCoarseVolumeSide = 32, 20
	leastSidePerView                       = 2.5
)

// scanner returns the model's, or nil.
func (x *Experiment) scanner() *tomo.Scanner {
	switch {
	case x.Model.Volumes != nil:
		return x.Model.Volumes.Scanner
	case x.Model.Tiles != nil:
		return x.Model.Tiles.Scanner
	}
	return nil
}

// side returns that of a square with the pixels of a scanner's slice.
func (x *Experiment) side() float64 {
	g := x.scanner().Geometry()
	return math.Sqrt(float64(g.Height * g.Width))
}

// Coarser returns the same risk for images of half the side, and their share of the pixels.
// It returns nil unless the problem is a scanner's with the identity as its prior, and no constraints but bounds.
func (x Empirical) Coarser(views int) (design.Evaluator, float64) {
	least := float64(leastCoarseSide)
	if x.Model.Volumes != nil {
		least = leastCoarseVolumeSide
	}
	if x.scanner() == nil || !x.Prior.Identity || !x.Constraints.OnlyBounds() || x.side()/2 < max(least, leastSidePerView*float64(views)) {
		return nil, 0
	}
	coarse := x.resampled(2)
	if coarse == nil {
		return nil, 0
	}
	coarse.CacheViews(x.cached)
	return Empirical{coarse}, float64(coarse.Model.Pixels) / float64(x.Model.Pixels)
}

// resampled returns a scanner's experiment on a grid that is coarser by about that factor, without any constraints but bounds,
// or nil if there is no such scanner.
//
// In d dimensions, with pixels f times as wide, there are f^(d−1) times fewer rays, each f times shorter in pixels. So the misfit's square
// is f^(d+1) times smaller, and the prior's and the barrier's terms f^d times. Differences are f times larger, so the
// total variation is f^(d−1) times smaller. α², τ, λ and ε make up for that, and the mask for the risk.
func (x *Experiment) resampled(factor float64) *Experiment {
	g := x.scanner().Geometry()
	from := [3]int{max(g.Depth, 1), g.Height, g.Width}
	if from[0]*from[1]*from[2] != x.Model.Pixels {
		return nil // it was refined
	}
	fewer := func(n int, f float64) int { return int(math.Ceil(float64(n) / f)) }
	to := [3]int{fewer(from[0], factor), fewer(from[1], factor), fewer(from[2], factor)}
	shrunk := func(image []float64) []float64 {
		if len(image) < 2 { // nil, or one value for all
			return image
		}
		return resample.Volume(image, from, to)
	}
	f, axes := math.Sqrt(float64(from[1]*from[2])/float64(to[1]*to[2])), 2.0
	g.Height, g.Width, g.PixelSize, g.Pitch = to[1], to[2], f*g.PixelSize, f*g.Pitch
	// With these parities the rays at 0° meet the pixels' centres.
	g.Rays = fewer(g.Rays, f) + (fewer(g.Rays, f)+g.Width)%2
	if g.Depth != 0 {
		g.Depth, g.Rows, axes = to[0], fewer(g.Rows, f)+(fewer(g.Rows, f)+to[0])%2, 3
	}
	scanner, err := tomo.New(g)
	if err != nil {
		return nil
	}

	coarse, n := *x, to[0]*to[1]*to[2]
	coarse.Model, coarse.Simulation = forward.FromMatrices(scanner).Using(x.Kernels), nil
	coarse.Noise.Deviation /= f * math.Sqrt(math.Pow(f, axes-1)) // a ray is the mean of f^(d−1)
	coarse.Alpha /= math.Sqrt(f)
	coarse.Barrier /= f
	coarse.Attenuation *= f
	coarse.Variation = primal.Variation{Depth: to[0], Height: to[1], Width: to[2], Weight: x.Variation.Weight / (f * f), Smoothing: x.Variation.Smoothing * f}
	coarse.Mean = shrunk(x.Mean)
	coarse.Prior = recon.IdentityPrior(n, x.Kernels)
	coarse.Constraints = recon.Constraints{Lower: shrunk(x.Constraints.Lower), Upper: shrunk(x.Constraints.Upper), Ci: csr.Empty(0, n)}.WithEqualities(csr.Empty(0, n))
	coarse.Mask = shrunk(x.Mask)
	if x.Mask == nil {
		coarse.Mask = make(Mask, n)
		floats.AddConst(1, coarse.Mask)
	}
	floats.Scale(math.Pow(f, axes), coarse.Mask)
	coarse.Images = make([]forward.Image, len(x.Images))
	for i, im := range x.Images {
		coarse.Images[i] = forward.Image{Row: im.Row, Truth: shrunk(im.Truth), Emphasis: shrunk(im.Emphasis)}
	}
	return &coarse
}
