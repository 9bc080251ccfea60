package physics

import (
	"testing"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/fixture"
)

// scaled is a model whose view at an angle multiplies both its pixels by that angle.
type scaled struct{}

func (scaled) Dims() (rays, pixels int) { return 2, 2 }

func (scaled) View(angle float64) (*sparse.CSR, error) {
	return sparse.NewCSR(2, 2, []int{0, 1, 2}, []int{0, 1}, []float64{angle, angle}), nil
}

func TestTheTakenViewsComeFirstAndOnlyTheDataHaveWeights(t *testing.T) {
	a := Acquisition{Model: project.NewModel(scaled{}, nil), Taken: []float64{2}}
	views := a.Views(design.Design{Angles: []float64{3}, Weights: []float64{10}}, nil, 0, 2)
	if err := views.Store(t.Context()); err != nil {
		t.Fatal(err)
	}
	meter, data, images := views.Meter(views.Stored(), nil), make([]float64, 4), []Image{{Truth: []float64{1, -1}}}
	meter.Measure([][]float64{data}, [][]float64{make([]float64, 4)}, images)
	fixture.Close(t, "the data", data, []float64{2, -2, 30, -30}, 0)
	meter.ProjectError([][]float64{data}, [][]float64{{0.5, 0}}, images)
	fixture.Close(t, "the error's views", data, []float64{1, 0, 1.5, 0}, 0)
}
