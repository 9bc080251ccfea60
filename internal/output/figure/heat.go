package figure

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Cell is a value at a point of a grid.
type Cell struct{ X, Y, Value float64 }

// Heat is a heat map over pairs of angles. Pairs without a cell stay white.
type Heat struct {
	Title          string
	XLabel, YLabel string
	Grid           []float64 // of both axes: sorted, and not empty
	Cells          []Cell
	Marks          []Cell // get red dots
	Scale          Scale
}

func (h Heat) draw(c draw.Canvas) {
	// A cell reaches half way to its neighbours.
	last := len(h.Grid) - 1
	span, borders := Axis{Min: h.Grid[0], Max: h.Grid[last]}, make([]float64, last)
	for i := range borders {
		borders[i] = (h.Grid[i] + h.Grid[i+1]) / 2
	}
	if last > 0 {
		span.Min, span.Max = 2*span.Min-borders[0], 2*span.Max-borders[last-1]
	}
	span = span.widened()
	index := func(v float64) int {
		i, _ := slices.BinarySearch(borders, v)
		return i
	}
	scale, shares := h.Scale.widened(), slices.Repeat([]float64{math.NaN()}, len(h.Grid)*len(h.Grid))
	for _, cell := range h.Cells {
		shares[index(cell.Y)*len(h.Grid)+index(cell.X)] = scale.share(cell.Value)
	}

	p, width := newPlot(h.Title), span.Max-span.Min
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		span.apply(axis)
		if width > 120 && width <= 400 {
			axis.Tick.Marker = plot.ConstantTicks(span.ticksEvery(45))
		}
		axis.Padding = 2
	}
	p.X.Label.Text, p.Y.Label.Text = h.XLabel, h.YLabel
	p.Add(painter(func(c draw.Canvas, p *plot.Plot) {
		h.Scale.Colours.paint(c, func(x, y float64) float64 {
			return shares[index(span.Min+y*width)*len(h.Grid)+index(span.Min+x*width)]
		})
		x, y := p.Transforms(&c)
		for _, m := range h.Marks {
			mark(c, vg.Point{X: x(m.X), Y: y(m.Y)})
		}
	}))
	p.Draw(c)
}
