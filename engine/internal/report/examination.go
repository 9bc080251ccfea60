package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/inspect"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Examination is the inspection of one scan, as far as its page needs it. Without a pose it has no result and no views.
type Examination struct {
	Name             string
	Verdict, Notices []string
	Table            [][]string // of the defects
	Part             *inspect.Part
	inspect.Result
	Views *radiograph.Set
}

// WriteTable returns the function that writes rows as CSV.
func WriteTable(rows [][]string) func(io.Writer) error {
	return func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) }
}

// Sheet returns the page.
func (e Examination) Sheet() Sheet {
	s := Sheet{Title: "Inspection of " + e.Name, Verdict: e.Verdict}
	if e.Views != nil {
		s.Sections = []Section{e.defects(), e.blindPlaces(), e.radiographs()}
	}
	s.Sections = append(s.Sections, Section{
		Heading: "What was read and assumed", Lines: e.Notices,
		Note: "The model has one material, and no scatter. This is no certified test.",
	})
	return s
}

// axes returns how many cuts show the part.
func (e Examination) axes() int { return 2*e.Part.Grid.Axes() - 3 }

// ring returns that of a defect on a cut across an axis.
func (e Examination) ring(k, axis int) figure.Ring {
	g, d := e.Part.Grid, e.Defects[k]
	at := g.Place(d.Position)
	rows, columns := [3]float64{at[1], float64(g.Depth) - at[2], float64(g.Depth) - at[2]}, [3]float64{at[0], at[0], at[1]}
	return figure.Ring{Row: rows[axis] - 0.5, Column: columns[axis] - 0.5, Radius: e.Part.Diameter(math.Abs(d.Volume)) / 2 / g.Pixel, Label: strconv.Itoa(k + 1)}
}

func (e Examination) defects() Section {
	const mostCut = 8
	p, g := e.Part, e.Part.Grid
	var views []picture
	for axis, title := range []string{"from +z, with x to the right", "from −y, with z up", "from +x, with z up"}[:e.axes()] {
		seen := look(p.Drawing, rigid.Still, [3]float64{0, 0, 90}[axis], [3]float64{-90, 0, 0}[axis])
		own, project := picture{title: title, values: seen.shaded(), width: pictureSide}, seen.view.Projection()
		for k, d := range e.Defects {
			at := project.Of(d.Position)
			own.rings = append(own.rings, figure.Ring{Row: at[1] + (pictureSide-1)/2.0, Column: at[0] + (pictureSide-1)/2.0, Radius: p.Diameter(math.Abs(d.Volume)) / 2 / seen.view.Pitch, Label: strconv.Itoa(k + 1)})
		}
		if p.IsFlat() {
			own = picture{title: title, width: g.Width}
			for _, v := range p.Material {
				own.values = append(own.values, 1-0.4*v)
			}
			for k := range e.Defects {
				own.rings = append(own.rings, e.ring(k, 0))
			}
		}
		views = append(views, own)
	}
	s := Section{Heading: "The defects", Figures: []Captioned{{"On the drawing. A ring may lie beneath the surface", strip(sideFor(len(views)), shades, views...)}}}
	if len(e.Defects) == 0 {
		return s
	}
	s.Table, s.Note = e.Table, "The cuts show the difference from the drawing, over a faint picture of it. Total variation makes a small defect fainter and wider than it is; the table's sizes are fitted to the radiographs."
	for k, d := range e.Defects[:min(len(e.Defects), mostCut)] {
		at := g.Place(d.Position)
		var cuts []picture
		for axis, side := range []int{g.Depth, g.Height, g.Width}[:e.axes()] {
			index := min(max(int(at[2-axis]), 0), side-1)
			own := cut(e.Difference, g.Shape, axis, index)
			own.rings = []figure.Ring{e.ring(k, axis)}
			cuts = append(cuts, own)
		}
		scale := figure.Scale{Axis: figure.Axis{Label: "material, less the drawing's"}, Colours: figure.Diverging}
		scale.Max = max(0.1, slices.Max(cuts[0].values), -slices.Min(cuts[0].values))
		scale.Min = -scale.Max
		for axis, side := range []int{g.Depth, g.Height, g.Width}[:e.axes()] {
			floats.AddScaled(cuts[axis].values, 0.15*scale.Max, cut(p.Material, g.Shape, axis, min(max(int(at[2-axis]), 0), side-1)).values)
		}
		s.Figures = append(s.Figures, Captioned{fmt.Sprintf("Through defect %d", k+1), strip(sideFor(len(cuts)), scale, cuts...)})
	}
	return s
}

func (e Examination) blindPlaces() Section {
	g := e.Part.Grid
	var worst []picture
	for axis, side := range []int{g.Depth, g.Height, g.Width}[:e.axes()] {
		own := cut(e.Voids, g.Shape, axis, 0)
		own.title = [3]string{"from above", "from the front", "from the side"}[axis]
		for at := range side {
			for i, void := range cut(e.Voids, g.Shape, axis, at).values {
				own.values[i] = max(own.values[i], void)
			}
		}
		for i, void := range own.values {
			if void == 0 {
				own.values[i] = math.NaN()
			}
		}
		worst = append(worst, own)
	}
	scale := figure.Scale{Axis: figure.Axis{Label: "diameter", Min: e.SmallestVoid / 2, Max: 1.5 * e.SmallestVoid}}
	return Section{
		Heading: "What could have been missed",
		Note: fmt.Sprintf("The smallest void that would be found nine times out of ten, at the worst place along each line of sight. It is at most %.3g in %g %% of the material. "+
			"The yellow places are the blind ones: there the rays graze a face, or pass through much material.", e.SmallestVoid, 100*inspect.Covered),
		Figures: []Captioned{{"The smallest void", strip(sideFor(len(worst)), scale, worst...)}},
	}
}

func (e Examination) radiographs() Section {
	const most = 8
	s, v := Section{Heading: "The radiographs", Note: "Beside each is its difference from the drawing's own view. Lines along the edges are within the tolerance, and count for little."}, e.Views
	grey, signed := greyScale("line integral", slices.Concat(v.Integrals...)), signedScale("measured − drawing", slices.Concat(e.Residuals...))
	for _, j := range pick.Spread(len(v.Angles), most) {
		f := figure.Figure{Widths: []float64{240, figure.BarWidth, 240, figure.BarWidth}, Rows: []figure.Row{{Height: 240, Panels: []figure.Panel{
			figure.Picture{Images: v.Integrals[j : j+1], Scale: grey, Width: v.Cells}, grey, figure.Picture{Images: e.Residuals[j : j+1], Scale: signed, Width: v.Cells}, signed,
		}}}}
		if v.Rows == 1 {
			curve := func(label string, y []float64) figure.Panel {
				series := figure.Series{X: floats.Span(make([]float64, len(y)), 0, float64(len(y)-1)), Y: y, Plain: true}
				return figure.Lines{X: figure.Axis{Label: "cell"}, Y: figure.Axis{Label: label}, Series: []figure.Series{series}}
			}
			f = figure.Figure{Widths: []float64{300, 300}, Rows: []figure.Row{{Height: 150, Panels: []figure.Panel{curve(grey.Label, v.Integrals[j]), curve(signed.Label, e.Residuals[j])}}}}
		}
		s.Figures = append(s.Figures, Captioned{fmt.Sprintf("At %.6g°", v.Angles[j]), f})
	}
	return s
}

// Detection is study.Detection.
type Detection struct {
	Sizes  []float64
	Copies int
	Labels []string // of the design, and then of its baselines
	Rows   []inspect.Detection
}

func (d *Detection) table() [][]string {
	rows := [][]string{{fmt.Sprintf("voids found in %d fresh copies", d.Copies)}}
	for _, size := range d.Sizes {
		rows[0] = append(rows[0], fmt.Sprintf("of %.3g", size))
	}
	rows[0] = append(rows[0], "false alarms")
	for k, own := range d.Rows {
		row := []string{d.Labels[k]}
		for _, share := range append(slices.Clone(own.Found), own.FalseAlarms) {
			row = append(row, fmt.Sprintf("%.0f %%", 100*share))
		}
		rows = append(rows, row)
	}
	return rows
}

func (d *Detection) sentences() []string {
	line := fmt.Sprintf("An inspection with these views finds %.0f %% of the voids of %.3g mm.", 100*d.Rows[0].Found[1], d.Sizes[1])
	for k := 1; k < len(d.Rows); k++ {
		line += fmt.Sprintf(" With %s it finds %.0f %%.", d.Labels[k], 100*d.Rows[k].Found[1])
	}
	return []string{line, "The radiographs were simulated, with one material and no scatter. A share near 90 % is uncertain by about 5 points."}
}

// String returns the table.
func (d *Detection) String() string {
	var b bytes.Buffer
	text.Table(&b, d.table())
	return b.String()
}
