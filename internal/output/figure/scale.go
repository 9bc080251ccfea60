package figure

import (
	"image"
	"image/color"
	"math"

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
