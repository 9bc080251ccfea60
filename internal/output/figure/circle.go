package figure

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Circle shows angles in degrees, counter-clockwise from the right.
type Circle struct {
	Full    bool         // a period of 360°; otherwise half a circle, and a period of 180°
	Angles  []float64    // red dots
	Taken   []float64    // blue squares
	Sectors [][2]float64 // if there are any, the rest is shaded
}

func (d Circle) period() float64 {
	if d.Full {
		return 360
	}
	return 180
}

func (d Circle) wrap(angle float64) float64 {
	return angle - d.period()*math.Floor(angle/d.period())
}

// blocked returns the parts of the period that no sector covers.
func (d Circle) blocked() (gaps [][2]float64) {
	if len(d.Sectors) == 0 {
		return nil
	}
	allowed := [][2]float64{{d.period(), d.period()}}
	for _, s := range d.Sectors {
		from := d.wrap(s[0])
		to := from + s[1] - s[0]
		allowed = append(allowed, [2]float64{from, to}, [2]float64{from - d.period(), to - d.period()})
	}
	slices.SortFunc(allowed, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	var reached float64
	for _, s := range allowed {
		if s[0] > reached {
			gaps = append(gaps, [2]float64{reached, s[0]})
		}
		reached = max(reached, s[1])
	}
	return gaps
}

func (d Circle) draw(c draw.Canvas) {
	const radian = math.Pi / 180
	radius, centre := min(c.Size().X/2-24, c.Size().Y/2-16), c.Center()
	if !d.Full {
		radius = min(c.Size().X/2-24, c.Size().Y-16)
		centre.Y -= radius/2 + 4
	}
	at := func(degrees float64, r vg.Length) vg.Point {
		sin, cos := math.Sincos(degrees * radian)
		return centre.Add(vg.Point{X: r * vg.Length(cos), Y: r * vg.Length(sin)})
	}
	c.SetColor(color.Gray{Y: 215})
	for _, gap := range d.blocked() {
		var wedge vg.Path
		wedge.Move(centre)
		wedge.Line(at(gap[0], radius))
		wedge.Arc(centre, radius, gap[0]*radian, (gap[1]-gap[0])*radian)
		wedge.Close()
		c.Fill(wedge)
	}
	var outline vg.Path
	outline.Move(at(0, radius))
	outline.Arc(centre, radius, 0, d.period()*radian)
	outline.Close()
	c.SetLineStyle(draw.LineStyle{Color: color.Gray{Y: 110}, Width: 0.7})
	c.Stroke(outline)
	for quarter, room := range []vg.Length{11, 10, 15, 10} {
		if degrees := 90 * float64(quarter); degrees <= d.period() {
			c.FillText(centred(8), at(degrees, radius+room), fmt.Sprintf("%g°", degrees))
		}
	}
	spokes := func(angles []float64, glyph draw.GlyphStyle, dashes ...vg.Length) {
		for _, angle := range angles {
			if angle != d.period() {
				angle = d.wrap(angle)
			}
			c.StrokeLines(draw.LineStyle{Color: glyph.Color, Width: 0.5, Dashes: dashes}, []vg.Point{centre, at(angle, radius)})
			c.DrawGlyphNoClip(glyph, at(angle, radius))
		}
	}
	spokes(d.Taken, draw.GlyphStyle{Color: rgb(0x0072b2), Radius: 3.4, Shape: draw.BoxGlyph{}}, 3, 2)
	spokes(d.Angles, draw.GlyphStyle{Color: red, Radius: 2.4, Shape: draw.CircleGlyph{}})
}
