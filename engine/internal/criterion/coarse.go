package criterion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/resample"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/rigid"
)

// A coarse grid keeps enough pixels to show an object's edges, and enough that the views leave much of it unknown.
// A volume shows each edge in many slices.
var leastCoarseSide = [...]float64{2: 32, 3: 20} // by the model's axes

// With total variation it is the edges that decide the angles. With fewer pixels still, the views leave nothing unknown, and the solver slows down.
const leastSidePerView, leastWithVariation = 2.5, 2

// side returns that of a square with the pixels of a scanner's slice.
func (x *Experiment) side() float64 {
	g := x.Model.Scanner.Geometry()
	return math.Sqrt(float64(g.Height * g.Width))
}

// Coarser returns the same risk for images of half the side, and their share of the pixels.
// It returns nil unless the problem is a scanner's with the identity as its prior, and no constraints but bounds.
func (x Empirical) Coarser(views int) (design.Evaluator, float64) {
	perView := leastSidePerView
	if x.Variation.Weight != 0 {
		perView = leastWithVariation
	}
	least := max(leastCoarseSide[x.Model.Axes], perView*float64(views))
	if x.Model.Scanner == nil || x.Drawing != nil || !x.Prior.Identity || !x.Constraints.OnlyBounds() || x.side()/2 < least {
		return nil, 0
	}
	coarse := x.resampled(2)
	if coarse == nil {
		return nil, 0
	}
	coarse.CacheViews(x.cached, views)
	return Empirical{coarse}, float64(coarse.Model.Pixels) / float64(x.Model.Pixels)
}

// resampled returns a scanner's experiment on a grid that is coarser by about that factor, without any constraints but bounds,
// or nil if there is no such scanner.
//
// In d dimensions, with pixels f times as wide, there are f^(d−1) times fewer rays, each f times shorter in pixels. So the misfit's square
// is f^(d+1) times smaller, and the prior's and the barrier's terms f^d times. Differences are f times larger, so the
// total variation is f^(d−1) times smaller. α², τ, λ and ε make up for that, and the mask for the risk.
func (x *Experiment) resampled(factor float64) *Experiment {
	g := x.Model.Scanner.Geometry()
	from := x.Model.Shape
	if from.Height != g.Height || from.Width != g.Width {
		return nil // it was refined
	}
	fewer := func(n int, f float64) int { return int(math.Ceil(float64(n) / f)) }
	to := grid.Shape{Depth: fewer(from.Depth, factor), Height: fewer(from.Height, factor), Width: fewer(from.Width, factor)}
	shrunk := func(image []float64) []float64 {
		if len(image) < 2 { // nil, or one value for all
			return image
		}
		return resample.Volume(image, from, to)
	}
	f, axes := math.Sqrt(float64(from.Slice().Count())/float64(to.Slice().Count())), float64(x.Model.Axes)
	g.Depth, g.Height, g.Width = fewer(g.Depth, factor), to.Height, to.Width
	g.PixelSize, g.Pitch = f*g.PixelSize, f*g.Pitch
	// With these parities the rays at 0° meet the pixels' centres.
	g.Rays = fewer(g.Rays, f) + (fewer(g.Rays, f)+g.Width)%2
	g.Rows = fewer(g.Rows, f) + (fewer(g.Rows, f)+g.Depth)%2
	scanner, err := tomo.New(g)
	if err != nil {
		return nil
	}

	coarse, n := *x, to.Count()
	coarse.Model, coarse.Simulation = project.NewModel(x.Model.StoodAs(scanner), x.Kernels), nil
	coarse.Stored += to.Bytes(2 * len(x.Images))                 // with their emphasis
	coarse.Noise.Deviation /= f * math.Sqrt(math.Pow(f, axes-1)) // a ray is the mean of f^(d−1)
	coarse.Alpha /= math.Sqrt(f)
	coarse.Barrier /= f
	coarse.Attenuation *= physics.Attenuation(f)
	coarse.Variation = primal.Variation{Shape: to, Weight: x.Variation.Weight / (f * f), Smoothing: x.Variation.Smoothing * f}
	coarse.Mean = shrunk(x.Mean)
	coarse.Prior = recon.IdentityPrior(n, x.Kernels)
	coarse.Constraints = recon.Constraints{Lower: shrunk(x.Constraints.Lower), Upper: shrunk(x.Constraints.Upper), Ci: csr.Empty(0, n)}.WithEqualities(csr.Empty(0, n))
	coarse.Mask = shrunk(x.Mask)
	if x.Mask == nil {
		coarse.Mask = make(Mask, n)
		floats.AddConst(1, coarse.Mask)
	}
	floats.Scale(math.Pow(f, axes), coarse.Mask)
	coarse.Images = make([]physics.Image, len(x.Images))
	for i, im := range x.Images {
		coarse.Images[i] = physics.Image{Row: im.Row, Truth: shrunk(im.Truth), Emphasis: shrunk(im.Emphasis)}
	}
	return &coarse
}

// Sampled returns the risk of a few images that stand for all in a search for that many views, and how many each stands for. It returns nil if all are needed.
//
// Copies of one volume differ only by their play and their defects, and each has thousands of edges to average over.
// Many views of large images end close to equal steps, and have little room to fit a sample.
func (x Empirical) Sampled(views int) (design.Evaluator, float64) {
	count := len(x.Images)
	switch {
	case x.Alike:
		count = recon.GroupSize / 2
	case x.needsPrimal() && x.isLarge() && views > design.ManyViews:
		count = recon.GroupSize
	}
	if count >= len(x.Images) {
		return nil, 0
	}
	return Empirical{x.WithImages(spread(x.Images, count))}, float64(len(x.Images)) / float64(count)
}

// Enough returns how many images show the mean error as well as that many small ones do. A large image has more edges to average over.
func (x *Experiment) Enough(count int) int {
	switch {
	case x.Alike:
		return count / 8
	case x.isLarge():
		return count / 2
	}
	return count
}

// Fewest returns the risk of as few images as tell a good design from a poor one.
func (x Empirical) Fewest() design.Evaluator {
	if count := x.Enough(2 * recon.GroupSize); x.needsPrimal() && count < len(x.Images) {
		return Empirical{x.WithImages(spread(x.Images, count))}
	}
	return x
}

// ForMounts returns the risk that tells mounts apart at the least cost: that of a few copies, on the coarsest grid.
func (x Empirical) ForMounts(views int) func(rigid.Rotation) design.Evaluator {
	count := 4
	if x.Alike {
		count = 2
	}
	few := Empirical{x.WithImages(spread(x.Images, count))}
	for coarser, _ := few.Coarser(views); coarser != nil; coarser, _ = few.Coarser(views) {
		few = coarser.(Empirical)
	}
	return func(mount rigid.Rotation) design.Evaluator {
		return Empirical{few.Mounted(rigid.Pose{Rotation: mount})}
	}
}
