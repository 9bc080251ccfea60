package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Mount shows an image, dark where its values are high, with an arrow for the beam of each view.
type Mount struct {
	Image     []float64 // row-major, with row 0 on top
	Width     int
	Thetas    []float64 // in degrees; at 0 the beam runs up the image, and at 90 to its left
	Labels    []string
	Right, Up string // the names of the axes; empty to leave them out
}

func (m Mount) draw(c draw.Canvas) {
	const labelRoom, arrow = 20, 16
	height, centre := len(m.Image)/m.Width, c.Center()
	radius := min(c.Size().X, c.Size().Y)/2 - labelRoom
	pixel := 2 * (radius - arrow/2) / vg.Length(math.Hypot(float64(m.Width), float64(height)))
	half := vg.Point{X: pixel * vg.Length(m.Width) / 2, Y: pixel * vg.Length(height) / 2}
	tile := c
	tile.Rectangle = vg.Rectangle{Min: centre.Sub(half), Max: centre.Add(half)}
	scale := Axis{Min: floats.Min(m.Image), Max: floats.Max(m.Image)}.widened()
	Grey.paint(tile, func(x, y float64) float64 {
		return 0.96 - 0.7*scale.share(m.Image[int((1-y)*float64(height))*m.Width+int(x*float64(m.Width))])
	})

	beam, faint := draw.LineStyle{Color: red, Width: 1.2}, draw.LineStyle{Color: color.NRGBA{R: 0xe0, G: 0x20, B: 0x1b, A: 110}, Width: 0.5}
	var written []vg.Point
	for i, theta := range m.Thetas {
		sin, cos := math.Sincos(theta * math.Pi / 180)
		towardsSource := func(r vg.Length) vg.Point { return centre.Add(vg.Point{X: r * vg.Length(sin), Y: -r * vg.Length(cos)}) }
		c.StrokeLines(faint, []vg.Point{towardsSource(radius), towardsSource(arrow - radius)})
		drawArrow(c, beam, towardsSource(radius), towardsSource(radius-arrow))
		// A label that would cover another is left out. The table has every angle.
		at, isFree := towardsSource(radius+9+10*vg.Length(math.Abs(sin))), true
		for _, other := range written {
			isFree = isFree && (math.Abs(float64(at.X-other.X)) > 28 || math.Abs(float64(at.Y-other.Y)) > 9)
		}
		if isFree {
			c.FillText(centred(9), at, m.Labels[i])
			written = append(written, at)
		}
	}

	if m.Right == "" {
		return
	}
	const axis = 24
	black, origin := draw.LineStyle{Color: color.Black, Width: 0.8}, c.Min.Add(vg.Point{X: 6, Y: 6})
	drawArrow(c, black, origin, origin.Add(vg.Point{X: axis}))
	drawArrow(c, black, origin, origin.Add(vg.Point{Y: axis}))
	c.FillText(centred(10), origin.Add(vg.Point{X: axis + 6}), m.Right)
	c.FillText(centred(10), origin.Add(vg.Point{Y: axis + 8}), m.Up)
}

func drawArrow(c draw.Canvas, style draw.LineStyle, from, to vg.Point) {
	back := from.Sub(to)
	back = back.Scale(5 / vg.Length(math.Hypot(float64(back.X), float64(back.Y))))
	side := vg.Point{X: -back.Y / 2, Y: back.X / 2}
	c.StrokeLines(style, []vg.Point{from, to}, []vg.Point{to.Add(back).Add(side), to, to.Add(back).Sub(side)})
}
