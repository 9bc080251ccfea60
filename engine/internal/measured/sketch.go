package measured

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/pick"
)

// sketch tells how well a geometry suits the data, by what a quick reconstruction misses of a few binned views.
// Its iterations are a fixed number, so that its misfit is smooth in the geometry.
type sketch struct {
	scan      *Scan
	data      sinogram // with the greatest value 1
	bin       int
	shape     tomo.Geometry
	pixel     float64
	projector cone.Projector[float32]
}

// The broad features decide the misfit, and those have converged after sketchIterations. More views than cells add little but time.
const sketchIterations, sketchViews = 20, 40

// newSketch returns one with about that many cells. Of a stack of slices it takes the middle one.
func (s *Scan) newSketch(ctx context.Context, cells int) (*sketch, error) {
	g := s.Scanner
	k := &sketch{scan: s, bin: max(1, int(math.Round(float64(max(s.frames.cells, s.kind.rowBin(s.frames.rows, s.frames.rows)))/float64(cells))))}
	k.bin = min(k.bin, max(1, s.frames.cells/4))
	k.projector.Kernels, k.projector.Threads = s.Kernels, s.Workers
	var err error
	if k.data, _, err = s.read(ctx, pick.Spread(s.frames.views, min(cells, sketchViews)), reading{bin: k.bin, onlyMiddle: !s.Volume}); err != nil {
		return nil, err
	}
	if len(k.data.Angles) < 4 || !(floats.Max(k.data.values()) > 0) {
		return nil, errTooFewToAlign
	}
	floats.Scale(1/floats.Max(k.data.values()), k.data.values())
	k.data.Weights, k.pixel = nil, g.Pitch*float64(k.bin)/g.Magnification()

	// The grid holds all that the rays meet, and more for an object that leaves the detector. But its corners must keep clear of the source.
	pitch := g.Pitch * float64(k.bin)
	width, depth := float64(k.data.cells())+2*math.Abs(g.Offset)/pitch, float64(k.data.rows)+2*math.Abs(g.OffsetUp)/pitch
	if k.data.isTruncated() {
		width *= 1.5
	}
	if g.SourceAxis != 0 {
		width = min(width, 1.2*g.SourceAxis/k.pixel)
		depth *= 1 + width/2*k.pixel/g.SourceAxis
	}
	sin, _ := geometry.Sincos(min(90, math.Abs(g.StageTilt)+math.Abs(g.Roll)+floats.Norm(k.data.Tilts, math.Inf(1))))
	k.shape = tomo.Geometry{Depth: 1, Height: int(width) + 1, Width: int(width) + 1, Rays: k.data.cells(), Rows: k.data.rows}
	if s.Volume {
		k.shape.Depth = int(depth+sin*width+2*s.travel()/k.pixel) + 1
	}
	return k, nil
}

var errTooFewToAlign = fault.Invalid("--axis-cell auto and --align need at least four views, with an object in the middle slice")

// isTruncated reports whether the object reaches an end of the detector.
func (s sinogram) isTruncated() bool {
	left, right := detectorEnds(mat.NewDense(len(s.Angles)*s.rows, s.cells(), s.values()))
	return left == nil || max(floats.Max(left), floats.Max(right)) > 0.1*floats.Max(s.values())
}

// trial is a geometry, with what its sketch misses.
type trial struct {
	scanner.Settings
	misfit float64 // as a share of the data; infinite for a geometry that can't be
	// By view: the squared misfit, and its slopes as the picture shifts along its rows, and as it turns.
	squares []float64
	slopes  [2][]float64
}

// try returns the trial of a geometry, with the views' angles times a factor.
func (k *sketch) try(ctx context.Context, g scanner.Settings, factor float64) trial {
	t, views, own := trial{Settings: g, misfit: math.Inf(1)}, k.data.Clone(), g
	floats.Scale(factor, views.Angles)
	own.PixelSize = k.pixel
	model, err := k.scan.build(own, k.bin, k.shape)
	if err != nil || project.NewModel(model, nil).CheckViews(views) != nil {
		return t
	}
	rough := *hidden.Of(model)
	rough.Rough = true
	k.projector.Matrix = cone.NewMatrix(&rough, views, cone.Still)
	data, fitted := k.data.values(), k.fit(ctx)
	rows, cells, whole := k.data.rows, k.data.cells(), 0.0
	t.squares, t.slopes = make([]float64, len(views.Angles)), [2][]float64{make([]float64, len(views.Angles)), make([]float64, len(views.Angles))}
	for i, y := range data {
		view, row, cell, missed := i/(rows*cells), i/cells%rows, i%cells, k.data.trust(i)*(y-fitted[i])
		t.squares[view], whole = t.squares[view]+missed*(y-fitted[i]), whole+k.data.trust(i)*y*y
		if cell == 0 || cell == cells-1 {
			continue
		}
		across := fitted[i+1] - fitted[i-1]
		t.slopes[0][view] += missed * across
		if row > 0 && row < rows-1 {
			t.slopes[1][view] += missed * ((float64(cell)-float64(cells-1)/2)*(fitted[i+cells]-fitted[i-cells]) - (float64(row)-float64(rows-1)/2)*across)
		}
	}
	t.misfit = math.Sqrt(floats.Sum(t.squares) / whole)
	return t
}

// fit returns the views of a volume without negative values that fits the data by least squares.
// The method is FISTA. A voxel's step is one over its row's sum in AᵀWA, which bounds that matrix.
func (k *sketch) fit(ctx context.Context) []float64 {
	p := &k.projector
	rays, voxels := func() []float32 { return kernel.AlignedOf[float32](p.Rows()) }, func() []float32 { return kernel.AlignedOf[float32](p.Voxels()) }
	data, weights, missed := rays(), rays(), rays()
	x, ahead, steps, gradient := voxels(), voxels(), voxels(), voxels()
	cone.Pack(p.Matrix, data, k.data.values())
	cone.Pack(p.Matrix, weights, cmp.Or(k.data.Trust, filled(k.data.Data, 1)).RawMatrix().Data)
	differentiate := func(dst, at []float32, share float32) {
		p.Apply(missed, at)
		for i, y := range data {
			missed[i] = weights[i] * (missed[i] - share*y)
		}
		p.Adjoint(dst, missed)
	}
	for j := range gradient {
		gradient[j] = 1
	}
	differentiate(steps, gradient, 0)
	least := 1e-3 * slices.Max(steps)
	for j, sum := range steps {
		steps[j] = 1 / max(sum, least, math.SmallestNonzeroFloat32*0x1p40)
	}
	for iteration := 0; iteration < sketchIterations && ctx.Err() == nil; iteration++ {
		differentiate(gradient, ahead, 1)
		momentum := float32(iteration) / float32(iteration+3)
		for j, before := range x {
			next := ahead[j] - steps[j]*gradient[j]
			if next < 0 {
				next = 0
			}
			x[j], ahead[j] = next, next+momentum*(next-before)
		}
	}
	fitted := make([]float64, len(k.data.values()))
	p.Apply(missed, x)
	cone.Unpack(p.Matrix, fitted, missed)
	return fitted
}

// beats reports whether a trial fits clearly better than another: by more than the views disagree, and by more than a coarse grid's own errors differ.
func (t trial) beats(other trial) bool {
	if t.squares == nil || other.squares == nil {
		return t.squares != nil
	}
	mean, deviation := stat.MeanStdDev(floats.SubTo(make([]float64, len(t.squares)), other.squares, t.squares), nil)
	return mean > 3*deviation/math.Sqrt(float64(len(t.squares))) && t.misfit < 0.99*other.misfit
}
