package report

import (
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/output/figure"
)

// cuts returns three through the truth's centre of mass.
func (p Page) cuts(m Image) (all []Captioned) {
	shape := grid.Shape{Depth: p.Depth, Height: p.Height, Width: p.Width}
	for axis, at := range centreOfMass(m.Truth, shape) {
		truth := cut(m.Truth, shape, axis, at)
		flat := Page{Height: len(truth.values) / truth.width, Width: truth.width}
		all = append(all, Captioned{truth.title, flat.comparison(Image{Truth: truth.values, Ours: cut(m.Ours, shape, axis, at).values, Baseline: cut(m.Baseline, shape, axis, at).values})})
	}
	return all
}

// sphere shows views with their tilts.
func (p Page) sphere(angles, tilts []float64) figure.Figure {
	panel := figure.Sphere{Angles: angles, Tilts: tilts, MaxTilt: p.MaxTilt}
	return figure.Figure{Widths: []float64{250}, Rows: []figure.Row{{Height: 235, Panels: []figure.Panel{panel}}}}
}
