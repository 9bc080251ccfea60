// Package forward says how images are measured: a model gives each view as a
// linear operator, and an acquisition simulates the data of a design, with their noise.
package forward

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Operator is a linear map A from an image's pixels to the rays of one view. A view's derivative in its angle is one too.
type Operator interface {
	// Apply sets dst to A·x.
	Apply(dst, x []float64)
	// AddAdjoint adds Aᵀ·y to dst.
	AddAdjoint(dst, y []float64)
}

// CSR is an Operator whose matrix is stored.
type CSR struct{ Matrix *csr.Matrix }

// Apply sets dst to A·x.
func (a CSR) Apply(dst, x []float64) { a.Matrix.Mul(dst, x) }

// AddAdjoint adds Aᵀ·y to dst.
func (a CSR) AddAdjoint(dst, y []float64) {
	for i, v := range y {
		a.Matrix.AddRow(dst, i, v)
	}
}

// Matrices returns the operators' stored matrices, for the code that factors them or reads their entries.
func Matrices(operators ...Operator) (matrices []*csr.Matrix, _ error) {
	for _, a := range operators {
		stored, ok := a.(CSR)
		if !ok {
			return nil, fault.Invalid("this computation needs views that are stored as matrices")
		}
		matrices = append(matrices, stored.Matrix)
	}
	return matrices, nil
}

// ApplyToBoth sets ax to A·x and ay to A·y. It reads a stored matrix only once.
func ApplyToBoth(a Operator, ax, x, ay, y []float64) {
	stored, ok := a.(CSR)
	if !ok {
		a.Apply(ax, x)
		a.Apply(ay, y)
		return
	}
	for i := range ax {
		ax[i], ay[i] = stored.Matrix.RowDots(i, x, y)
	}
}

// Model is a family of views, one for each angle. Its functions are called from several goroutines at once.
type Model struct {
	Rays, Pixels int
	View         func(angle float64) (Operator, error)
	Derivative   func(angle float64) (Operator, error) // per degree; nil if the model has none

	// Tiles, if not nil, traces the same views straight into tiles.
	Tiles *TileSource
	// Volumes, if not nil, says that the views are those of volumes, which have tilts and are never stored.
	Volumes *VolumeSource

	Period    float64   // views this many degrees apart measure the same; infinite if none do
	ShortScan float64   // engine.Model describes it; zero if the model has none
	Listed    bool      // the model has a fixed list of views
	Angles    []float64 // that list

	// Bounds on the non-empty rows and on the entries of a stored view. Zero rows mean that they are not known yet.
	Rows, Entries int
}

// MatrixModel is engine.Model, which documents its optional methods.
type MatrixModel interface {
	Dims() (rays, pixels int)
	View(angle float64) (*sparse.CSR, error)
}

// FromMatrices returns the Model whose operators are m's matrices.
func FromMatrices(m MatrixModel) Model {
	model := Model{Period: math.Inf(1)}
	model.Rays, model.Pixels = m.Dims()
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
	switch scanner, ok := m.(*tomo.Scanner); {
	case ok && scanner.Geometry().Depth != 0:
		model.Volumes = &VolumeSource{Scanner: scanner, Kernels: kernel.Available()[0], beam: beam.Of(scanner)}
		model.View, model.Derivative = model.Volumes.level(cone.Still), model.Volumes.level(cone.ByAngle)
	case ok:
		model.Tiles = &TileSource{Scanner: scanner, beam: beam.Of(scanner)}
	}
	return model
}

// checked wraps a user's View or Derivative in the checks of what it returns.
func (m Model) checked(matrixAt func(float64) (*sparse.CSR, error)) func(float64) (Operator, error) {
	return func(angle float64) (Operator, error) {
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
		return CSR{view}, nil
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
	if stored, ok := view.(CSR); ok {
		m.Rows, m.Entries = m.Rays, len(stored.Matrix.Ind)
	}
	return err
}

// ViewBytes bounds the memory of one view: 16 bytes an entry, and 8 a row.
func (m Model) ViewBytes() float64 { return 16*float64(m.Entries) + 8*float64(m.Rays) }
