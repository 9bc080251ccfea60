package project

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

func TestAStoredViewHasItsAdjoint(t *testing.T) {
	model := NewModel(fixture.Must(tomo.NewParallel(5, 7, 0)), nil)
	x, y := design.GoldenSteps(1, model.Pixels, 1), design.EqualSteps(model.Rays, -1, 2)
	for _, a := range []matrices{{fixture.Must(model.View(33))}, {fixture.Must(model.Derivative(33))}} {
		ax, aty := make([]float64, len(y)), make([]float64, len(x))
		a.Apply(nil, [][]float64{ax}, [][]float64{x})
		a.AddAdjoint(nil, [][]float64{aty}, [][]float64{y})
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
			views := NewViews(NewModel(model, nil), nil, d, 1, 2)
			if err := errors.Join(views.ForBatches(t.Context(), []tiled.Storage{tiled.Both, tiled.Nothing}[j%2]), views.Store(t.Context())); err != nil {
				t.Fatal(err)
			}
			count, pixels, rays := 1+(5*i+j)%kernel.Wide, views.Model.Pixels, views.Model.Rays*len(d.Angles)
			x, y := random(count, pixels), random(count, rays)
			w := &Workspace{Kernels: kernel.Available()[0], Threads: 1}
			products := func(operators Operators) (all []float64) {
				for _, p := range operators.Own {
					ax, aty := random(count, rays), make([][]float64, count)
					for k := range aty {
						aty[k] = slices.Clone(x[k])
					}
					p.Apply(w, ax, x)
					p.AddAdjoint(w, aty, y)
					all = slices.Concat(all, slices.Concat(ax...), slices.Concat(aty...))
				}
				return all
			}
			fixture.Close(t, fmt.Sprint("scanner ", i, ", form ", j), products(views.Batched()), products(views.Stored()), 1e-13)
		}
	}
}

func TestOnlyTheViewThatMovedIsBuilt(t *testing.T) {
	model, _ := NewModel(fixture.Must(tomo.NewParallel(8, 8, 0)), nil).Remembering(2, 1e9, 1e9)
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
