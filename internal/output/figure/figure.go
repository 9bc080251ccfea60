// Package figure draws plots, heat maps and images as PNG files. A figure is a
// grid of panels. Lengths are in points, and a point is two pixels.
package figure

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image/color"
	"image/png"
	"io"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const (
	dpi = 144
	gap = 4 // around each panel
)

// Panel is one cell of a figure.
type Panel interface{ draw(draw.Canvas) }

// Row is a row of panels. A nil panel leaves its cell empty.
type Row struct {
	Height float64
	Panels []Panel
}

// Figure is a grid of panels.
type Figure struct {
	Widths []float64 // of the columns
	Rows   []Row
}

// Single returns the figure of one panel, of a size that suits a plot.
func Single(p Panel) Figure {
	return Figure{[]float64{440}, []Row{{320, []Panel{p}}}}
}

// WritePNG draws the figure.
func (f Figure) WritePNG(w io.Writer) error {
	var top float64
	for _, row := range f.Rows {
		top += row.Height
	}
	canvas := vgimg.NewWith(vgimg.UseWH(vg.Length(floats.Sum(f.Widths)), vg.Length(top)), vgimg.UseDPI(dpi))
	for _, row := range f.Rows {
		var left float64
		for j, panel := range row.Panels {
			if panel != nil {
				panel.draw(draw.Canvas{Canvas: canvas, Rectangle: vg.Rectangle{
					Min: vg.Point{X: vg.Length(left + gap), Y: vg.Length(top - row.Height + gap)},
					Max: vg.Point{X: vg.Length(left + f.Widths[j] - gap), Y: vg.Length(top - gap)},
				}})
			}
			left += f.Widths[j]
		}
		top -= row.Height
	}
	return png.Encode(w, canvas.Image())
}

// DataURL returns the PNG as the source of an image in a web page.
func (f Figure) DataURL() (template.URL, error) {
	var b bytes.Buffer
	if err := f.WritePNG(&b); err != nil {
		return "", err
	}
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(b.Bytes())), nil
}

// Label is a panel of centred text, for the heading of another.
type Label struct{ Text string }

func (l Label) draw(c draw.Canvas) { c.FillText(centred(11), c.Center(), l.Text) }

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func centred(size vg.Length) text.Style {
	return text.Style{Color: color.Black, Font: sans(size), XAlign: text.XCenter, YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

func newPlot(title string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(11), 5
	p.Legend.TextStyle.Font = sans(9)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
		axis.Label.Padding, axis.Tick.Length = 3, 4
	}
	return p
}

// painter is a function as a plot.Plotter.
type painter func(draw.Canvas, *plot.Plot)

func (f painter) Plot(c draw.Canvas, p *plot.Plot) { f(c, p) }

// mark draws a red dot with a white rim, which shows on every colour.
func mark(c draw.Canvas, at vg.Point) {
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.White, Radius: 3.8, Shape: draw.CircleGlyph{}}, at)
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: red, Radius: 2.8, Shape: draw.CircleGlyph{}}, at)
}

var red = rgb(0xe0201b)

func rgb(hex uint32) color.Color {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}
