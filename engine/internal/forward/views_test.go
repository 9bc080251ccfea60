package forward

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// scaled is an operator without a matrix: it multiplies each pixel by a factor.
type scaled float64

func (f scaled) Apply(dst, x []float64)      { floats.ScaleTo(dst, float64(f), x) }
func (f scaled) AddAdjoint(dst, y []float64) { floats.AddScaled(dst, float64(f), y) }

func TestViewsNeedNoMatrixButToBeStacked(t *testing.T) {
	model := Model{Rays: 2, Pixels: 2, View: func(angle float64) (Operator, error) { return scaled(angle), nil }}
	a := Acquisition{Model: model, Taken: []float64{2}}
	views := a.Views(design.Design{Angles: []float64{3}, Weights: []float64{10}}, nil, false)
	if err := views.Store(t.Context(), 2); err != nil {
		t.Fatal(err)
	}
	data, im := make([]float64, 4), Image{Truth: []float64{1, -1}}
	views.StoredMeter().Measure([][]float64{data}, [][]float64{make([]float64, 4)}, []Image{im})
	fixture.Close(t, "the data", data, []float64{2, -2, 30, -30}, 0)
	views.StoredMeter().ProjectError([][]float64{data}, [][]float64{{0.5, 0}}, []Image{im})
	fixture.Close(t, "the error's views", data, []float64{1, 0, 1.5, 0}, 0)
	ApplyToBoth(scaled(3), data[:2], im.Truth, data[2:], []float64{2, 0})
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

// Tiles that are traced, stored, or made from matrices all give the products of the matrices, also at the kinks.
func TestTilesAreTheStoredViews(t *testing.T) {
	fan := tomo.Geometry{Height: 9, Width: 14, SourceToAxis: 12, SourceToDetector: 30, Offset: 1.3}
	scanners := []*tomo.Scanner{fixture.Must(fixture.Must(tomo.New(fan)).Refined(20, 31))}
	for _, g := range []tomo.Geometry{{Height: 16, Width: 16}, {Height: 1, Width: 5}, {Height: 7, Width: 10, Rays: 4}, {Height: 8, Width: 9, Pitch: 0.3}, {Height: 12, Width: 12, Pitch: 2.5}, fan} {
		scanners = append(scanners, fixture.Must(tomo.New(g)))
	}
	d, rng := design.Design{Angles: []float64{0, 33, 45, 90, 200.5}}, rand.New(rand.NewPCG(1, 2))
	random := func(count, length int) (vectors [][]float64) {
		for range count {
			v := make([]float64, length)
			for i := range v {
				v[i] = rng.NormFloat64()
			}
			vectors = append(vectors, v)
		}
		return vectors
	}
	for i, scanner := range scanners {
		for j, model := range []MatrixModel{scanner, scanner, struct{ *tomo.Scanner }{scanner}} {
			views := Acquisition{Model: FromMatrices(model)}.Views(d, nil, true)
			if err := errors.Join(views.Tile(t.Context(), 2, []tiled.Storage{tiled.Both, tiled.Nothing}[j%2]), views.Store(t.Context(), 2)); err != nil {
				t.Fatal(err)
			}
			count, pixels, rays := 1+(5*i+j)%kernel.Wide, views.Model.Pixels, views.Model.Rays*len(d.Angles)
			x, y := random(count, pixels), random(count, rays)
			products := func(m *Meter) (all []float64) {
				for _, p := range []Projector{m.direct, m.motions[0].derivative} {
					ax, aty := random(count, rays), make([][]float64, count)
					for k := range aty {
						aty[k] = slices.Clone(x[k])
					}
					p.Apply(ax, x)
					p.AddAdjoint(aty, y)
					all = slices.Concat(all, slices.Concat(ax...), slices.Concat(aty...))
				}
				return all
			}
			fixture.Close(t, fmt.Sprint("scanner ", i, ", form ", j), products(views.TiledMeter(new(tiled.Scratch), kernel.Available()[0], 1)), products(views.StoredMeter()), 1e-13)
		}
	}
}

func TestOnlyTheViewThatMovedIsBuilt(t *testing.T) {
	model, _ := FromMatrices(fixture.Must(tomo.NewParallel(8, 8, 0))).Remembering(2, 1e9, 1e9)
	for form, view := range map[string]func(angle float64) any{
		"tiles":    func(angle float64) any { return fixture.Must(model.Tiles.View(angle, false, tiled.Both)) },
		"matrices": func(angle float64) any { return fixture.Must(model.View(angle)) },
	} {
		a, b := view(10), view(20)
		if view(10) != a || view(30) == b || view(10) != a || view(20) == b {
			t.Errorf("as %s, the two latest views are not the ones that are kept", form)
		}
	}
}
