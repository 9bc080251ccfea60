package forward

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/fixture"
)

// scaled is an operator without a matrix: it multiplies each pixel by a factor.
type scaled float64

func (f scaled) Apply(dst, x []float64)      { floats.ScaleTo(dst, float64(f), x) }
func (f scaled) AddAdjoint(dst, y []float64) { floats.AddScaled(dst, float64(f), y) }

func TestViewsNeedNoMatrixButToBeStacked(t *testing.T) {
	model := Model{Rays: 2, Pixels: 2, View: func(angle float64) (Operator, error) { return scaled(angle), nil }}
	a := Acquisition{Model: model, Taken: []float64{2}}
	views := fixture.Must(a.Views(t.Context(), 2, design.Design{Angles: []float64{3}, Weights: []float64{10}}, nil))
	data, im := make([]float64, 4), Image{Truth: []float64{1, -1}}
	views.Measure(data, make([]float64, 4), im)
	fixture.Close(t, "the data", data, []float64{2, -2, 30, -30}, 0)
	views.ProjectError(data, []float64{0.5, 0}, im, nil)
	fixture.Close(t, "the error's views", data, []float64{1, 0, 1.5, 0}, 0)
	ApplyToBoth(views.Operators[1], data[:2], im.Truth, data[2:], []float64{2, 0})
	fixture.Close(t, "two products", data, []float64{3, -3, 6, 0}, 0)
	if _, err := views.Stack(); !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestAStoredViewHasItsAdjoint(t *testing.T) {
	model := FromMatrices(fixture.Must(tomo.NewParallel(5, 7, 0)))
	x, y := design.GoldenSteps(1, model.Pixels, 1), design.EqualSteps(model.Rays, -1, 2)
	for _, a := range []Operator{fixture.Must(model.View(33)), fixture.Must(model.Derivative(33))} {
		ax, aty := make([]float64, len(y)), make([]float64, len(x))
		a.Apply(ax, x)
		a.AddAdjoint(aty, y)
		fixture.Near(t, "⟨x, Aᵀy⟩", floats.Dot(x, aty), floats.Dot(ax, y), 1e-13)
	}
}
