package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/output/figure"
)

//go:embed *.html
var templates embed.FS

// Page is what a report shows. Its text may be anything, and stays text.
type Page struct {
	Title       string       // the input's name
	Verdict     []string     // sentences, the conclusion first
	Tables      [][][]string // each has a header row
	Convergence []float64    // the search's best value after each evaluation

	Angles, Weights []float64
	Order           []int        // the places of the angles, in the order to measure them in; may be nil
	Mount           *Mount       // may be nil
	Sections        []Section    // that follow it
	Taken           []float64    // views measured before
	Period          float64      // 180 or 360, or 0 when the angles only name an operator's views
	Sectors         [][2]float64 // allowed, in degrees; nil allows all

	BaselineName   string
	BaselineAngles []float64

	// For volumes, whose Depth is not zero.
	Depth                int
	Tilts, BaselineTilts []float64
	MaxTilt              float64

	Height, Width int
	HeldOut       bool // whether Images were kept out of the search
	Images        []Image

	Histogram *Histogram // may be nil

	Settings [][2]string // flag and value
}

// Mount is the object as seen from above, with the direction of each view.
type Mount struct {
	Image   []float64
	Thetas  []float64 // of the page's angles, which are the stage's
	Axes    [3]string // the object's own names for right and up, and for a mesh's axis of rotation
	Side    string    // the length of the picture's, if it is known
	Zero    float64
	Reverse bool
}

func (p Page) mount(m *Mount) figure.Figure {
	panel := figure.Mount{Image: m.Image, Width: p.Width, Thetas: m.Thetas, Right: m.Axes[0], Up: m.Axes[1]}
	for _, angle := range p.Angles {
		panel.Labels = append(panel.Labels, fmt.Sprintf("%.1f°", angle))
	}
	return figure.Figure{Widths: []float64{400}, Rows: []figure.Row{{Height: 360, Panels: []figure.Panel{panel}}}}
}

// Image is a true image and its reconstructions from the design and from the baseline, all row-major.
type Image struct {
	Index                 int
	Truth, Ours, Baseline []float64
}

// Write writes the page as one self-contained file of HTML.
func (p Page) Write(w io.Writer) error {
	if err := p.check(); err != nil {
		return err
	}
	t, err := template.New("page.html").Funcs(template.FuncMap{
		"png":         figure.Figure.DataURL,
		"inc":         func(i int) int { return i + 1 },
		"number":      func(v float64) string { return strconv.FormatFloat(v, 'g', 4, 64) },
		"angle":       p.angle,
		"mount":       p.mount,
		"turn":        func(view int) int { return slices.Index(p.Order, view) + 1 },
		"circle":      p.circle,
		"sphere":      p.sphere,
		"cuts":        p.cuts,
		"convergence": convergence,
		"histogram":   histogram,
		"comparison":  p.comparison,
	}).ParseFS(templates, "page.html", "head.html")
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (p Page) check() error {
	if len(p.Weights) != 0 && len(p.Weights) != len(p.Angles) {
		return fmt.Errorf("report: %d weights for %d angles", len(p.Weights), len(p.Angles))
	}
	for _, m := range p.Images {
		if n := max(p.Depth, 1) * p.Height * p.Width; n < 1 || len(m.Truth) != n || len(m.Ours) != n || len(m.Baseline) != n && len(m.Baseline) != 0 {
			return fmt.Errorf("report: image %d is not %d×%d", m.Index, p.Height, p.Width)
		}
	}
	return nil
}

// angle writes degrees to a hundredth, and the name of an operator's view in full.
func (p Page) angle(v float64) string {
	if p.Period == 0 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return fmt.Sprintf("%.2f°", v)
}

// circle shows angles with the taken views and the blocked sectors.
func (p Page) circle(angles []float64) figure.Figure {
	const width = 250
	c := figure.Circle{Full: p.Period == 360, Angles: angles, Taken: p.Taken, Sectors: p.Sectors}
	row := figure.Row{Height: 130, Panels: []figure.Panel{c}}
	if c.Full {
		row.Height = 235
	}
	return figure.Figure{Widths: []float64{width}, Rows: []figure.Row{row}}
}

// convergence returns nil if there is no curve to draw. A zero is an evaluation without a value.
func convergence(values []float64) *figure.Figure {
	s := figure.Series{Plain: true}
	for i, v := range values {
		if v > 0 && !math.IsInf(v, 0) {
			s.X, s.Y = append(s.X, float64(i+1)), append(s.Y, v)
		}
	}
	if len(s.X) < 2 {
		return nil
	}
	plot := figure.Lines{X: figure.Axis{Label: "evaluations", Whole: true}, Y: figure.Axis{Label: "best so far", Log: true}, Series: []figure.Series{s}}
	return &figure.Figure{Widths: []float64{500}, Rows: []figure.Row{{Height: 190, Panels: []figure.Panel{plot}}}}
}

// result is a reconstruction and its difference from the truth.
type result struct {
	name         string
	image, wrong []float64
}

func (r result) errorTitle() string {
	return fmt.Sprintf("%s: RMSE %.3g", r.name, floats.Norm(r.wrong, 2)/math.Sqrt(float64(len(r.wrong))))
}

// comparison has a row for the truth and the reconstructions, and one for their errors.
func (p Page) comparison(m Image) figure.Figure {
	results := []result{{name: "this design", image: m.Ours}}
	if len(m.Baseline) > 0 {
		results = append(results, result{name: "baseline", image: m.Baseline})
	}
	var errors []float64
	for i, r := range results {
		results[i].wrong = floats.SubTo(make([]float64, len(m.Truth)), r.image, m.Truth)
		errors = append(errors, results[i].wrong...)
	}
	if p.Height == 1 || p.Width == 1 {
		return signals(m.Truth, results)
	}
	signed := figure.Axis{Label: "reconstruction − truth"}.Fit(errors)
	signed.Max = max(signed.Max, -signed.Min)
	signed.Min = -signed.Max
	return p.pictures(m.Truth, results, figure.Scale{Axis: signed, Colours: figure.Diverging})
}

func (p Page) pictures(truth []float64, results []result, signed figure.Scale) figure.Figure {
	const side, titleHeight = 180, 20
	grey := figure.Scale{Axis: figure.Axis{Label: "value"}.Fit(truth), Colours: figure.Grey}
	picture := func(pixels []float64, s figure.Scale) figure.Panel {
		return figure.Picture{Images: [][]float64{pixels}, Scale: s, Width: p.Width}
	}
	titles, images := []figure.Panel{figure.Label{Text: "truth"}}, []figure.Panel{picture(truth, grey)}
	errorTitles, errors := []figure.Panel{nil}, []figure.Panel{nil}
	for _, r := range results {
		titles, images = append(titles, figure.Label{Text: r.name}), append(images, picture(r.image, grey))
		errorTitles, errors = append(errorTitles, figure.Label{Text: r.errorTitle()}), append(errors, picture(r.wrong, signed))
	}
	height := min(side, max(120, side*float64(p.Height)/float64(p.Width)))
	return figure.Figure{Widths: append(slices.Repeat([]float64{side}, len(images)), figure.BarWidth), Rows: []figure.Row{
		{Height: titleHeight, Panels: titles}, {Height: height, Panels: append(images, grey)},
		{Height: titleHeight, Panels: errorTitles}, {Height: height, Panels: append(errors, signed)},
	}}
}

// signals draws images of one row or column as curves.
func signals(truth []float64, results []result) figure.Figure {
	x := make([]float64, len(truth))
	for i := range x {
		x[i] = float64(i)
	}
	curve := func(name string, y []float64) figure.Series {
		return figure.Series{Name: name, X: x, Y: y, Plain: len(x) > 1}
	}
	var values, errors []figure.Series
	for _, r := range results {
		values, errors = append(values, curve(r.name, r.image)), append(errors, curve(r.errorTitle(), r.wrong))
	}
	row := func(label string, series []figure.Series) figure.Row {
		plot := figure.Lines{X: figure.Axis{Label: "sample", Whole: true}, Y: figure.Axis{Label: label}, Series: series}
		return figure.Row{Height: 150, Panels: []figure.Panel{plot, figure.Legend(series)}}
	}
	return figure.Figure{Widths: []float64{450, 162}, Rows: []figure.Row{
		row("value", append(values, curve("truth", truth))), row("reconstruction − truth", errors),
	}}
}
