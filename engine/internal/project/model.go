package project

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// Model is a family of views, one for each angle. Its methods are called from several goroutines at once.
type Model struct {
	form
	Rays, Pixels int
	// Detector is the shape of a view: its rays, or for volumes its rows and cells.
	Detector []int
	// Axes is 3 for a scanner of volumes, and 2 for any other model.
	Axes int
	// Side is the images' size as messages give it: the longest side of a volume, or else the side of a square with as many pixels.
	Side float64

	// View and Derivative return matrices, or an error if the model stores none. The derivative is per degree, and nil if the model has none.
	View, Derivative func(angle float64) (*csr.Matrix, error)

	// These are zero unless the model is a scanner.
	Scanner *tomo.Scanner
	Shape   grid.Shape
	// Tiles, if not nil, traces the views straight into tiles.
	Tiles *TileSource

	Period    float64   // views this many degrees apart measure the same; infinite if none do
	ShortScan float64   // engine.Model describes it; zero if the model has none
	Listed    bool      // the model has a fixed list of views
	Angles    []float64 // that list

	// Bounds on the non-empty rows and on the entries of a stored view. Zero rows mean that they are not known yet.
	Rows, Entries int

	kernels *kernel.Set
}

// form holds all that differs between the views of images, which are matrices, and those of volumes, which are traced.
// The Model's exported methods of the same names describe these.
type form interface {
	checkViews(d design.Design) error
	at(m Model, angle float64) (Operator, error)
	forBatches(ctx context.Context, v *Views, f *family, storage tiled.Storage) (Operator, error)
	stack(ctx context.Context, v *Views, use func(*csr.Matrix) error) (Operators, error)
	storedSize(m Model, s Size) Size
	tileShape(ctx context.Context, v *Views) (tiled.Grid, int, error)
	remembering(m Model, count int, matrixBytes, tileBytes float64) (Model, float64)
	batchBytes(m Model, s Size, lanes, widest float64) (shared, worker float64)
	strongestRay(m Model, angle float64) (float64, error)
	project(ctx context.Context, m Model, o Options, d design.Design, dst, x [][]float64) error
	correlate(ctx context.Context, m Model, o Options, candidates design.Design, p Pairs, add func(candidate int, product float64)) error
	backProjector(m Model, b *beam.Beam, workers int) backProjector
	backProjections(ctx context.Context, m Model, o Options, angles []float64, images [][]float64, mean []float64) (*dense.Matrix, error)
}

// MatrixModel is engine.Model, which documents its optional methods.
type MatrixModel interface {
	Dims() (rays, pixels int)
	View(angle float64) (*sparse.CSR, error)
}

// NewModel returns the Model of m's views. Its products run on these kernels, or if they are nil on the fastest.
func NewModel(m MatrixModel, kernels *kernel.Set) Model {
	model := Model{form: matrixForm{}, Axes: 2, Period: math.Inf(1), kernels: cmp.Or(kernels, kernel.Available()[0])}
	model.Rays, model.Pixels = m.Dims()
	model.Detector, model.Side = []int{model.Rays}, math.Sqrt(float64(model.Pixels))
	model.View = model.checked(m.View)
	if m, ok := m.(interface {
		Derivative(float64) (*sparse.CSR, error)
	}); ok {
		model.Derivative = model.checked(m.Derivative)
	}
	if m, ok := m.(interface{ Period() float64 }); ok {
		model.Period = m.Period()
	}
	if m, ok := m.(interface{ ShortScan() float64 }); ok {
		model.ShortScan = m.ShortScan()
	}
	if m, ok := m.(interface{ Angles() []float64 }); ok {
		model.Listed, model.Angles = true, m.Angles()
	}
	if m, ok := m.(interface{ Sparsity() (int, int) }); ok {
		model.Rows, model.Entries = m.Sparsity()
	}
	// A type that only embeds a scanner may have other views.
	scanner, ok := m.(*tomo.Scanner)
	if !ok {
		return model
	}
	b := hidden.Of(scanner)
	model.Scanner, model.Shape = scanner, b.Shape
	if scanner.Geometry().Depth != 0 {
		model.form, model.Axes = volumeForm{beam: b}, 3
		model.Detector, model.Side = []int{b.Rows, b.Rays}, float64(b.Longest())
	} else {
		model.Tiles = &TileSource{beam: b}
	}
	return model
}

// checked wraps a user's View or Derivative in the checks of what it returns.
func (m Model) checked(matrixAt func(float64) (*sparse.CSR, error)) func(float64) (*csr.Matrix, error) {
	return func(angle float64) (*csr.Matrix, error) {
		a, err := matrixAt(angle)
		if err == nil && a == nil {
			err = errors.New("no matrix")
		}
		var view *csr.Matrix
		if err == nil {
			view, err = csr.From(a)
		}
		if err == nil && (view.Rows() != m.Rays || view.Cols != m.Pixels) {
			err = fmt.Errorf("its matrix is %d×%d, but its Dims are %d×%d", view.Rows(), view.Cols, m.Rays, m.Pixels)
		}
		if err != nil {
			return nil, fault.Invalid("the model at %v: %w", angle, err)
		}
		return view, nil
	}
}

// ReferenceAngles are the views that set the noise level: the one at 0°, unless
// the model lists its angles and has no such view, or has views of one ray.
func (m Model) ReferenceAngles() []float64 {
	if len(m.Angles) > 0 && (m.Rays == 1 || !slices.Contains(m.Angles, 0)) {
		return m.Angles
	}
	return []float64{0}
}

// MeasureSparsity estimates Rows and Entries from one view, unless they are known.
func (m *Model) MeasureSparsity() error {
	if m.Rows != 0 {
		return nil
	}
	view, err := m.View(m.ReferenceAngles()[0])
	if err == nil {
		m.Rows, m.Entries = m.Rays, len(view.Ind)
	}
	return err
}

// In a smaller volume the stretches save little time, and each slice is so large a part of it that they spoil the gradient.
const leastRough = 1 << 13

// Rough returns the model with views that are faster, and good enough for a search. unit is the size of the images' values.
func (m Model) Rough(unit float64) Model {
	if f, ok := m.form.(volumeForm); ok {
		rough := *f.beam
		rough.Rough = rough.Count() >= leastRough
		m.form = volumeForm{beam: &rough}.inSingle(unit)
	}
	return m
}

// ProductCost returns about the flops and the bytes of a product in float32, for a pixel and a view. The images of a batch share their weights.
func (m Model) ProductCost() (flops, bytes float64) {
	if m.IsVolume() {
		return 12, 6
	}
	return 10, 20.0 / kernel.Wide
}

// IsVolume reports whether the model is a scanner of volumes.
func (m Model) IsVolume() bool { return m.Axes == 3 }

// CheckViews refuses a design that the model can't measure.
func (m Model) CheckViews(d design.Design) error {
	if err := d.Check(); err != nil {
		return err
	}
	return m.checkViews(d)
}

// At returns the function that sets dst to the line integrals of one image, in the untilted view at an angle.
func (m Model) At(angle float64) (func(dst, image []float64), error) {
	a, err := m.at(m, angle)
	return func(dst, image []float64) {
		a.Apply(&Workspace{Kernels: m.kernels, Threads: 1, Alone: true}, [][]float64{dst}, [][]float64{image})
	}, err
}

// Remembering returns the same model, but it keeps up to that many of the latest views and derivatives: as matrices, and as tiles.
// Each has a limit on its bytes. It returns the bytes that both may come to take.
func (m Model) Remembering(count int, matrixBytes, tileBytes float64) (_ Model, bytes float64) {
	return m.remembering(m, count, matrixBytes, tileBytes)
}

// BatchBytes returns the memory of the products with batches of images, without that of TileBytes: what all the workers share,
// and the workspace of each. The solver takes that many lanes, and the other products the widest.
func (m Model) BatchBytes(s Size, lanes, widest float64) (shared, worker float64) {
	return m.batchBytes(m, s, lanes, widest)
}

// StoredSize returns a size with the rows and the entries that the views have as matrices.
func (m Model) StoredSize(s Size) Size { return m.storedSize(m, s) }

// StrongestRay returns the greatest norm of a view's rows.
func (m Model) StrongestRay(angle float64) (float64, error) { return m.strongestRay(m, angle) }

// Options say how to compute products with many views.
type Options struct {
	Workers int
	// Unit is the size of the images' values.
	Unit float64
	// InBatches says that the images went to a solver of batches, so that their products should use tiles too.
	InBatches bool
	// Spare is the bytes that BackProjections may take.
	Spare float64
}

// Project sets each dst to the line integrals of its image, in views that have passed CheckViews.
func (m Model) Project(ctx context.Context, o Options, d design.Design, dst, images [][]float64) error {
	return m.project(ctx, m, o, d, dst, images)
}

// Pairs is two vectors for each image, whose views are multiplied with each other.
type Pairs struct {
	Z, E [][]float64
	// Weigh, unless Truths is nil, multiplies each ray by a weight that depends on the true image's line integral.
	Truths [][]float64
	Weigh  func(rays, integrals []float64)
}

// Correlate calls add with (Az)ᵀ(Ae), for every image and every candidate view A. One goroutine makes all the calls for a candidate.
func (m Model) Correlate(ctx context.Context, o Options, candidates design.Design, p Pairs, add func(candidate int, product float64)) error {
	return m.correlate(ctx, m, o, candidates, p, add)
}

// BackProjections returns a row for each view A of a scanner, AᵀHAx with the ramp filter H, and then one for x.
// x is the images less their prior's mean, which may be nil. A row has only a sample of the pixels within the inscribed circle.
func (m Model) BackProjections(ctx context.Context, o Options, angles []float64, images [][]float64, mean []float64) (*dense.Matrix, error) {
	return m.backProjections(ctx, m, o, angles, images, mean)
}
