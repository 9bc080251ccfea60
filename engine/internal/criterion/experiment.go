package criterion

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// Experiment is training images, with the way they are measured, reconstructed and scored: everything but the design.
// A copy may be changed without changing the original.
type Experiment struct {
	physics.Acquisition
	recon.Method
	Kind  Kind
	Share Share

	Images []physics.Image
	Rows   int // of the user's matrix of images
	Mask   Mask
	Sigma  float64
	Memory int64 // the budget, in bytes
	// Stored is the bytes of all the images that are held while these are scored, and Overhead that of the program and its caches.
	Stored, Overhead float64

	// Alike says that the images are copies of one volume.
	Alike bool
	// SolveOnly is as in recon.Batching.
	SolveOnly bool

	// FirstDesign, unless it has no views, is a design that a search should descend from too.
	FirstDesign design.Design

	isRough bool // its views are those of a search
	cached  int  // what CacheViews was asked for
}

// Criterion returns the experiment's own.
func (x *Experiment) Criterion() Criterion { return x.Kind.Bind(x) }

// Empirical returns the criterion that reconstructs the images, whatever the experiment's own is.
func (x *Experiment) Empirical() Empirical { return Empirical{x} }

// Indices returns the images' rows.
func (x *Experiment) Indices() (rows []int) {
	for _, im := range x.Images {
		rows = append(rows, im.Row)
	}
	return rows
}

// newScan lists a design's views, if they fit in memory beside the kept sets of reconstructions.
func (x *Experiment) newScan(ctx context.Context, c footprinter, d design.Design, req design.Request) (*recon.Scan, error) {
	if err := x.Model.CheckViews(d); err != nil {
		return nil, err
	}
	if err := x.checkMemory(c, len(d.Angles), req.Kept); err != nil {
		return nil, err
	}
	phase.From(ctx).Enter(phase.Project)
	a := x.Acquisition
	if req.Loose || x.isRough {
		if a.Model = a.Model.Rough(x.Unit); a.Simulation != nil {
			a.Simulation = new(a.Simulation.Rough(x.Unit))
		}
	}
	motions := 0
	if req.ByMount {
		motions = design.Motions
	} else if req.Gradient && !req.FixedAngles && x.Differentiable() {
		motions = d.Motions()
	}
	return x.NewScan(ctx, a.Views(d, req.Slots, motions, x.Workers))
}

// isPlainScan reports whether the problem is a scanner's, with the identity as its prior and no constraints but bounds.
func (x *Experiment) isPlainScan() bool {
	return x.Model.Tiles != nil && x.Prior.Identity && x.Constraints.OnlyBounds()
}

// spread returns up to that many images, from all parts of a stack.
func spread(images []physics.Image, count int) []physics.Image {
	return pick.From(images, scattered(len(images))[:min(len(images), count)])
}

func (x *Experiment) info(resolution float64) design.Info {
	return design.Info{Regularisation: design.Regularisation{Alpha: x.Alpha, TV: x.Variation.Weight}, Barrier: x.Accuracy(false).Barrier, LooseBarrier: x.Accuracy(true).Barrier, Resolution: resolution}
}

// NaturalWeight is the weight at which the strongest ray of a view counts as much as the prior.
func (x *Experiment) NaturalWeight(ctx context.Context, angle float64) (float64, error) {
	strongest, errView := x.Model.StrongestRay(angle)
	precision, _, errPrior := x.Prior.Built(ctx)
	if err := x.Share.Agree(cmp.Or(errView, errPrior)); err != nil {
		return 0, err
	}
	// An edge of the images' own height has about the curvature λ/Unit.
	curvature := x.Alpha * math.Sqrt(cmp.Or(stat.Mean(precision.Diagonal(), nil), 1))
	if x.Variation.Weight != 0 {
		curvature = math.Hypot(curvature, math.Sqrt(x.Variation.Weight/x.Unit))
	}
	return curvature / cmp.Or(strongest, 1), nil
}

// CacheViews makes the model remember that many of its latest views, so that a search builds only those that have moved.
// It takes a part of the memory that a search for a design of k views leaves.
func (x *Experiment) CacheViews(count, k int) {
	spare := max(0, float64(x.Memory)-x.need(x.Criterion(), k, design.KeptTrials, 1))
	var bytes float64
	x.Model, bytes = x.Model.Remembering(count, spare/8, min(spare/16, maxRemembered))
	x.Overhead, x.cached = x.Overhead+bytes, count
}

// maxRemembered bounds the memory of a search's tiled views. Where they are larger, building them is a small part of an evaluation.
const maxRemembered = 256 << 20

// Mask weighs each pixel's squared error in the risk. Nil weighs all by 1.
type Mask []float64

// Check refuses a mask that does not suit images of that many pixels.
func (m Mask) Check(pixels int) error {
	switch {
	case m == nil:
		return nil
	case len(m) != pixels:
		return fault.Invalid("the mask has %d values, but the images have %d pixels", len(m), pixels)
	case slices.ContainsFunc(m, check.OutOfRange) || slices.Min(m) < 0:
		return fault.Invalid("the mask's weights must be finite, and not negative")
	case floats.Sum(m) == 0:
		return fault.Invalid("the mask is zero everywhere, so no error would count")
	}
	return nil
}

// At returns a pixel's weight.
func (m Mask) At(j int) float64 {
	if m == nil {
		return 1
	}
	return m[j]
}

// times sets dst to v times the mask, and returns it.
func (m Mask) times(dst, v []float64) []float64 {
	copy(dst, v)
	if m != nil {
		floats.Mul(dst, m)
	}
	return dst
}

// rootTimes multiplies v by the root of the mask, and returns it.
func (m Mask) rootTimes(v []float64) []float64 {
	for j, w := range m {
		v[j] *= math.Sqrt(w)
	}
	return v
}
