package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Series is a line through points. Points that an axis can't show are left out.
type Series struct {
	Name  string
	X, Y  []float64
	Plain bool // without a symbol at each point
}

// Lines is a line plot. A series' place in the list gives it its colour, dashes and symbol.
type Lines struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// style keeps series apart where they coincide, and for readers who are colour-blind.
func style(i int) (draw.LineStyle, draw.GlyphStyle) {
	colours := []uint32{0x0072b2, 0xe69f00, 0x009e73, 0xcc3311, 0xaa4499, 0x56b4e9, 0x555555}
	shapes := []draw.GlyphDrawer{draw.RingGlyph{}, draw.CrossGlyph{}, draw.SquareGlyph{}, draw.PlusGlyph{}, draw.TriangleGlyph{}}
	line := draw.LineStyle{Color: rgb(colours[i%len(colours)]), Width: 1.3}
	if i%2 == 1 {
		line.Dashes = []vg.Length{4, 3}
	}
	return line, draw.GlyphStyle{Color: line.Color, Radius: 3, Shape: shapes[i%len(shapes)]}
}

func (l Lines) draw(c draw.Canvas) {
	p, grid := newPlot(l.Title), plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	var xs, ys []float64
	for i, s := range l.Series {
		var points plotter.XYs
		for k, x := range s.X {
			if y := s.Y[k]; l.X.shows(x) && l.Y.shows(y) {
				points, xs, ys = append(points, plotter.XY{X: x, Y: y}), append(xs, x), append(ys, y)
			}
		}
		line, glyph := style(i)
		p.Add(&plotter.Line{XYs: points, LineStyle: line})
		if !s.Plain {
			p.Add(&plotter.Scatter{XYs: points, GlyphStyle: glyph})
		}
	}
	l.X.orFit(xs).apply(&p.X)
	l.Y.orFit(ys).apply(&p.Y)
	p.Draw(draw.Crop(c, 0, -gap, 0, 0))
}

// orFit gives an axis without a range that of the values, with a margin.
func (a Axis) orFit(values []float64) Axis {
	if a.Min != 0 || a.Max != 0 {
		return a
	}
	const margin = 0.04
	a = a.Fit(values)
	if a.Log {
		room := min(2, math.Pow(a.Max/a.Min, margin))
		a.Min, a.Max = a.Min/room, a.Max*room
	} else {
		room := margin * (a.Max - a.Min)
		a.Min, a.Max = a.Min-room, a.Max+room
	}
	return a
}

// Legend names the series of the line plots beside it. It has a panel of its own, so it hides no data.
type Legend []Series

func (l Legend) draw(c draw.Canvas) {
	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Top, legend.Left, legend.Padding, legend.YOffs = sans(10), true, true, 5, -20
	for i, s := range l {
		line, glyph := style(i)
		sample := []plot.Thumbnailer{&plotter.Line{LineStyle: line}}
		if !s.Plain {
			sample = append(sample, &plotter.Scatter{GlyphStyle: glyph})
		}
		legend.Add(s.Name, sample...)
	}
	legend.Draw(c)
}
