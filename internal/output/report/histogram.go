package report

import (
	"math"

	"github.com/oedbench/oedbench/internal/output/figure"
)

// Histogram is the distribution of the images' stored values.
type Histogram struct {
	Lo, Hi float64
	Shares []float64   // of the pixels, in equal bins from Lo to Hi
	Window *[2]float64 // nil if the values were kept
	Air    *float64    // nil if none was found
}

// histogram has a logarithmic scale, as air would dwarf everything else. It is nil if all the bins are empty.
func histogram(h *Histogram) *figure.Figure {
	if h == nil {
		return nil
	}
	least := math.Inf(1)
	for _, share := range h.Shares {
		if share > 0 {
			least = min(least, 100*share)
		}
	}
	if math.IsInf(least, 0) {
		return nil
	}
	floor, ceiling := least/2, 150.0
	steps := figure.Series{Name: "pixels", Plain: true, X: []float64{h.Lo}, Y: []float64{floor}}
	width := (h.Hi - h.Lo) / float64(len(h.Shares))
	for i, share := range h.Shares {
		height := max(100*share, floor)
		steps.X = append(steps.X, h.Lo+float64(i)*width, h.Lo+float64(i+1)*width)
		steps.Y = append(steps.Y, height, height)
	}
	steps.X, steps.Y = append(steps.X, h.Hi), append(steps.Y, floor)
	series := []figure.Series{steps}
	if w := h.Window; w != nil {
		series = append(series, figure.Series{Name: "window", Plain: true, X: []float64{w[0], w[0], w[1], w[1]}, Y: []float64{floor, ceiling, ceiling, floor}})
	}
	if h.Air != nil {
		series = append(series, figure.Series{Name: "air", X: []float64{*h.Air}, Y: []float64{ceiling}})
	}
	plot := figure.Lines{X: figure.Axis{Label: "stored value"}, Y: figure.Axis{Label: "% of the pixels", Log: true}, Series: series}
	return &figure.Figure{Widths: []float64{430, 70}, Rows: []figure.Row{{Height: 190, Panels: []figure.Panel{plot, figure.Legend(series)}}}}
}
