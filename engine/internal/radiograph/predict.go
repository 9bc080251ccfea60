package radiograph

import (
	"math"

	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// Curve gives a ray's line integral from its length L in the material, as c₀ + c₁L + c₂L² + c₃L³. It bends as the beam hardens.
type Curve [4]float64

// At returns the line integral.
func (c *Curve) At(length float64) float64 { return c[0] + length*(c[1]+length*(c[2]+length*c[3])) }

// Slope returns its derivative.
func (c *Curve) Slope(length float64) float64 { return c[1] + length*(2*c[2]+3*length*c[3]) }

// Prediction is one view of a flawless part. Its lists are by ray, and are means over each cell. drawing.Shadow describes the last two.
type Prediction struct {
	Integrals, Lengths, Depths []float64

	shadow drawing.Shadow
}

// split is the rays across a cell.
const split = 2

// Cast sets the lengths and the depths, for a view in the drawing's frame.
func (p *Prediction) Cast(d *drawing.Drawing, v geometry.View, size Detector) {
	s, rows := &p.shadow, split
	if size.Rows == 1 {
		rows = 1
	}
	s.Rows, s.Cells, v.Pitch = rows*size.Rows, split*size.Cells, v.Pitch/split
	s.Lengths, s.Depths = tiled.Resized(s.Lengths, s.Rows*s.Cells), tiled.Resized(s.Depths, s.Rows*s.Cells)
	d.Cast(s, v)
	p.Integrals, p.Lengths, p.Depths = tiled.Resized(p.Integrals, size.Size()), tiled.Resized(p.Lengths, size.Size()), tiled.Resized(p.Depths, size.Size())
	p.eachCell(func(i, above, below int) {
		p.Lengths[i] = (s.Lengths[above] + s.Lengths[above+1] + s.Lengths[below] + s.Lengths[below+1]) / 4
		p.Depths[i] = (s.Depths[above] + s.Depths[above+1] + s.Depths[below] + s.Depths[below+1]) / 4
	})
}

// eachCell calls f with each one's place, and with those of the first of its upper and of its lower rays.
func (p *Prediction) eachCell(f func(i, above, below int)) {
	s := &p.shadow
	for row := range (s.Rows + 1) / split {
		for cell := range s.Cells / split {
			f(row*s.Cells/split+cell, split*(row*s.Cells+cell), min(split*row+1, s.Rows-1)*s.Cells+split*cell)
		}
	}
}

// Measure sets the line integrals, after Cast. The curve applies to each ray of a cell, before their counts are averaged.
func (p *Prediction) Measure(c Curve, areCounts bool) {
	lengths := p.shadow.Lengths
	p.eachCell(func(i, above, below int) {
		y := [4]float64{c.At(lengths[above]), c.At(lengths[above+1]), c.At(lengths[below]), c.At(lengths[below+1])}
		mean, spread := (y[0]+y[1]+y[2]+y[3])/4, 0.0
		for _, own := range y {
			spread += (own - mean) * (own - mean) / 4
		}
		const even = 1e-3 // up to this variance, the series of the logarithm has five digits
		switch p.Integrals[i] = mean; {
		case !areCounts:
		case spread < even:
			p.Integrals[i] -= spread / 2
		default:
			p.Integrals[i] -= math.Log((math.Exp(mean-y[0]) + math.Exp(mean-y[1]) + math.Exp(mean-y[2]) + math.Exp(mean-y[3])) / 4)
		}
	})
}
