package report

import (
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/output/figure"
)

// Sheet is a page about a measured scan. Its text may be anything, and stays text.
type Sheet struct {
	Title    string
	Verdict  []string // sentences, the conclusion first
	Sections []Section
}

// Section is a part of a page. All but its heading may be empty.
type Section struct {
	Heading, Note string
	Lines         []string
	Table         [][]string // with a header row
	Figures       []Captioned
}

// Captioned is a figure on a page.
type Captioned struct {
	Caption string
	Figure  figure.Figure
}

// Width returns the figure's on the page.
func (c Captioned) Width() int { return int(1.5 * floats.Sum(c.Figure.Widths)) }

// Write writes the page as one self-contained file of HTML.
func (s Sheet) Write(w io.Writer) error {
	t, err := template.ParseFS(templates, "sheet.html", "head.html")
	if err != nil {
		return err
	}
	return t.Execute(w, s)
}

// picture is row-major values with a title.
type picture struct {
	title  string
	values []float64
	width  int
	rings  []figure.Ring
}

// strip returns a figure with some pictures side by side, on one scale. A scale without a label gets no bar.
func strip(side float64, scale figure.Scale, pictures ...picture) figure.Figure {
	titles, panels, height := []figure.Panel{}, []figure.Panel{}, 110.0
	for _, p := range pictures {
		titles, panels = append(titles, figure.Label{Text: p.title}), append(panels, figure.Picture{Images: [][]float64{p.values}, Scale: scale, Width: p.width, Rings: p.rings})
		height = max(height, min(side, side*float64(len(p.values)/p.width)/float64(p.width)))
	}
	if scale.Label == "" {
		return figure.Figure{Widths: slices.Repeat([]float64{side}, len(pictures)), Rows: []figure.Row{{Height: 20, Panels: titles}, {Height: height, Panels: panels}}}
	}
	return figure.Figure{
		Widths: append(slices.Repeat([]float64{side}, len(pictures)), figure.BarWidth),
		Rows:   []figure.Row{{Height: 20, Panels: titles}, {Height: height, Panels: append(panels, scale)}},
	}
}

// greyScale leaves out the few most extreme values, which would take the contrast from the rest.
func greyScale(label string, values []float64) figure.Scale {
	sorted := slices.Sorted(slices.Values(values))
	return figure.Scale{Axis: figure.Axis{Label: label}.Fit(sorted[len(sorted)/500 : len(sorted)-len(sorted)/2000]), Colours: figure.Grey}
}

// signedScale is the same about zero.
func signedScale(label string, values []float64) figure.Scale {
	axis := greyScale(label, values).Axis
	axis.Max = max(axis.Max, -axis.Min)
	axis.Min = -axis.Max
	return figure.Scale{Axis: axis, Colours: figure.Diverging}
}

// cutNames are by the axis that a cut is across: that of the slices, of the rows or of the columns.
var cutNames = [3]string{"from above, at slice %d", "from the front, at row %d", "from the side, at column %d"}

// cut returns a plane of a volume, across an axis. The upright ones have z pointing up.
func cut(volume []float64, s grid.Shape, axis, at int) picture {
	sides, strides := [3]int{s.Depth, s.Height, s.Width}, [3]int{s.Height * s.Width, s.Width, 1}
	down, across := []int{1, 0, 0}[axis], []int{2, 2, 1}[axis]
	p := picture{title: fmt.Sprintf(cutNames[axis], at), width: sides[across]}
	for i := 0; i < sides[down]*sides[across] && volume != nil; i++ {
		row := i / sides[across]
		if down == 0 {
			row = s.Depth - 1 - row
		}
		p.values = append(p.values, volume[at*strides[axis]+row*strides[down]+i%sides[across]*strides[across]])
	}
	return p
}

// centreOfMass returns its slice, its row and its column.
func centreOfMass(volume []float64, s grid.Shape) (at [3]int) {
	var moments [3]float64
	mass := math.SmallestNonzeroFloat64
	for line := range s.Depth * s.Height {
		for column, v := range volume[line*s.Width:][:s.Width] {
			v = math.Abs(v)
			moments[0], moments[1], moments[2], mass = moments[0]+v*float64(line/s.Height), moments[1]+v*float64(line%s.Height), moments[2]+v*float64(column), mass+v
		}
	}
	for axis, moment := range moments {
		at[axis] = int(math.Round(moment / mass))
	}
	return at
}

// sideFor returns that of each of so many pictures in a strip.
func sideFor(count int) float64 { return 400 / math.Pow(float64(count), 0.7) }
