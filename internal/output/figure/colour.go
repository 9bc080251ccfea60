package figure

import (
	"cmp"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Colours names a colour map.
type Colours int

// The colour maps.
const (
	Sequential Colours = iota // dark violet to yellow, with a lightness that rises evenly
	Grey                      // black to white
	Diverging                 // blue to red, for a range around zero
)

// Scale maps a range to colours. Values beyond it get the colour of its end.
// As a panel, it is the colour bar.
type Scale struct {
	Axis
	Colours Colours
}

// BarWidth is the width of a column that holds a Scale.
const BarWidth = 72

const levels = 256

// palette returns the colour of a share of the range.
func (c Colours) palette() func(share float64) color.Color {
	stops := []color.Color{rgb(0x440154), rgb(0x3b528b), rgb(0x21918c), rgb(0x5ec962), rgb(0xfde725)}
	if c == Grey {
		stops = []color.Color{color.Black, color.White}
	}
	m, err := moreland.NewLuminance(stops)
	if err != nil {
		panic(err) // the stops do not get lighter
	}
	if c == Diverging {
		m = moreland.SmoothBlueRed()
	}
	m.SetMin(0)
	m.SetMax(levels)
	var table [levels]color.Color
	for i := range table {
		v, err := m.At(float64(i) + 0.5)
		if err != nil {
			panic(err) // the level is outside the map's range
		}
		table[i] = color.RGBAModel.Convert(v)
	}
	return func(share float64) color.Color {
		if math.IsNaN(share) {
			return color.White
		}
		return table[min(int(share*levels), levels-1)]
	}
}

// paint fills c, pixel by pixel so that nothing is blurred, with the colours of
// shares of the range. x and y run from 0 to 1, from the lower left.
func (c Colours) paint(on draw.Canvas, share func(x, y float64) float64) {
	const pixel = vg.Inch / dpi
	snap := func(v vg.Length) vg.Length { return vg.Length(math.Round(float64(v/pixel))) * pixel }
	r := vg.Rectangle{Min: vg.Point{X: snap(on.Min.X), Y: snap(on.Min.Y)}, Max: vg.Point{X: snap(on.Max.X), Y: snap(on.Max.Y)}}
	width, height := int(r.Size().X/pixel), int(r.Size().Y/pixel)
	pixels, colour := image.NewRGBA(image.Rect(0, 0, width, height)), c.palette()
	for i := range height {
		for j := range width {
			pixels.Set(j, i, colour(share((float64(j)+0.5)/float64(width), 1-(float64(i)+0.5)/float64(height))))
		}
	}
	on.DrawImage(r, pixels)
}

func (s Scale) draw(c draw.Canvas) {
	p := newPlot("")
	s.apply(&p.Y)
	p.HideX()
	p.X.Padding, p.Y.Padding = 0, 0
	p.Add(painter(func(c draw.Canvas, _ *plot.Plot) {
		c.Max.X = c.Min.X + 9
		s.Colours.paint(c, func(_, y float64) float64 { return y })
	}))
	margin := c.Size().Y / 12
	p.Draw(draw.Crop(c, 0, 0, margin, -margin))
}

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

// Picture shows row-major images with row 0 on top, side by side in as many rows as columns.
type Picture struct {
	Images [][]float64
	Scale  Scale
	Width  int    // in pixels; zero for square images
	Rings  []Ring // on each image
}

// Ring marks a place in a picture. Its numbers are in pixels.
type Ring struct {
	Row, Column, Radius float64
	Label               string
}

func (p Picture) draw(c draw.Canvas) {
	across, scale := int(math.Ceil(math.Sqrt(float64(len(p.Images))))), p.Scale.widened()
	for k, pixels := range p.Images {
		width := cmp.Or(p.Width, int(math.Sqrt(float64(len(pixels)))))
		height := len(pixels) / width
		aspect := vg.Length(height) / vg.Length(width)
		side := min(c.Size().X, c.Size().Y/aspect)
		step := vg.Point{X: side + 1, Y: side*aspect + 1}.Scale(1 / vg.Length(across))
		tile := c
		tile.Min = c.Center().Add(vg.Point{X: vg.Length(k%across)*step.X - side/2, Y: side*aspect/2 + 1 - vg.Length(k/across+1)*step.Y})
		tile.Max = tile.Min.Add(vg.Point{X: max(1, step.X-1), Y: max(1, step.Y-1)})
		p.Scale.Colours.paint(tile, func(x, y float64) float64 {
			return scale.share(pixels[int((1-y)*float64(height))*width+int(x*float64(width))])
		})
		for _, ring := range p.Rings {
			at := vg.Point{X: tile.Min.X + tile.Size().X*vg.Length((ring.Column+0.5)/float64(width)), Y: tile.Max.Y - tile.Size().Y*vg.Length((ring.Row+0.5)/float64(height))}
			radius := max(5, 3+tile.Size().X*vg.Length(ring.Radius/float64(width)))
			c.DrawGlyphNoClip(draw.GlyphStyle{Color: red, Radius: radius, Shape: draw.RingGlyph{}}, at)
			style := centred(9)
			style.Color = red
			c.FillText(style, at.Add(vg.Point{X: radius + 4, Y: radius + 2}), ring.Label)
		}
	}
}
