package paper

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
)

// landscape returns the heat map of a result, with its two best designs marked.
func (r result) landscape(title string, scale figure.Scale) figure.Heat {
	heat := figure.Heat{Title: title, XLabel: "first angle (degrees)", YLabel: "second angle (degrees)", Grid: r.grid(), Scale: scale}
	for _, p := range ranked(r.points) {
		heat.Cells = append(heat.Cells, figure.Cell{X: p.Angles[0], Y: p.Angles[1], Value: p.Risk})
	}
	heat.Marks = heat.Cells[:2]
	return heat
}

func risks(results ...result) (values []float64) {
	for _, r := range results {
		for _, p := range r.points {
			values = append(values, p.Risk)
		}
	}
	return values
}

func bayesFigure(results []result) figure.Figure {
	f := figure.Figure{Rows: []figure.Row{{Height: 220}}}
	for _, r := range results {
		title := fmt.Sprintf("covariance of %s", r.Set)
		if r.Set == identity {
			title = "L = I"
		}
		// Two views of almost the same angle would take up most of the scale.
		values := slices.Sorted(slices.Values(risks(r)))
		scale := figure.Scale{Axis: figure.Axis{Label: "Bayes risk"}.Fit(values[:len(values)*4/5])}
		f.Widths = append(f.Widths, 212, figure.BarWidth+16)
		f.Rows[0].Panels = append(f.Rows[0].Panels, r.landscape(title, scale), scale)
	}
	return f
}

// scaleRange is the greatest ratio between the ends of a row's colour scale.
const scaleRange = 100

func pairsFigure(rows []row) figure.Figure {
	f := figure.Figure{Widths: append(slices.Repeat([]float64{195}, len(constraints)), figure.BarWidth)}
	for _, r := range rows {
		scale := figure.Scale{Axis: figure.Axis{Label: "risk", Log: true}.Fit(risks(r[:]...))}
		scale.Min = max(scale.Min, scale.Max/scaleRange)
		var panels []figure.Panel
		for _, cell := range r {
			panels = append(panels, cell.landscape(r.set()+", "+cell.Constraint, scale))
		}
		f.Rows = append(f.Rows, figure.Row{Height: 212, Panels: append(panels, scale)})
	}
	return f
}

// curves returns a row of plots, one for each set, of a value against α or β.
func curves(rows []row, parameter string, y figure.Axis, value func(point) float64) figure.Row {
	var panels []figure.Panel
	var series []figure.Series
	for _, r := range rows {
		series = nil
		for _, cell := range r {
			s := figure.Series{Name: cell.Constraint}
			for _, p := range cell.points {
				s.X, s.Y = append(s.X, p.Parameter), append(s.Y, value(p))
			}
			series = append(series, s)
		}
		panels = append(panels, figure.Lines{Title: r.set(), X: figure.Axis{Label: parameter, Log: true}, Y: y, Series: series})
	}
	return figure.Row{Height: 200, Panels: append(panels, figure.Legend(series))}
}

func riskCurves(rows []row, parameter string) figure.Row {
	return curves(rows, parameter, figure.Axis{Label: "risk", Log: true}, func(p point) float64 { return p.Risk })
}

func curveFigure(rows ...figure.Row) figure.Figure {
	return figure.Figure{Widths: append(slices.Repeat([]float64{195}, len(rows[0].Panels)-1), 72), Rows: rows}
}

func betaFigure(rows []row) figure.Figure {
	views := figure.Axis{Label: "views", Whole: true}
	for _, r := range rows {
		for _, cell := range r {
			for _, p := range cell.points {
				views.Max = max(views.Max, p.views()+1)
			}
		}
	}
	return curveFigure(curves(rows, "β", views, point.views), riskCurves(rows, "β"))
}

// shownImages is how many of a set's images a gallery has.
const shownImages = 4

// gallery holds a set's first images, and their reconstructions from several designs.
type gallery struct {
	set     string
	beta    float64
	truth   [][]float64
	columns []column
}

type column struct {
	name   string
	design point
	images [][]float64
}

// newGallery reconstructs from the last designs of a row of β sweeps.
func newGallery(ctx context.Context, betas row, workers int) (gallery, error) {
	g := gallery{set: betas.set()}
	for c, chosen := range betas.lastCommonDesigns() {
		problem, truth, err := betas[c].problem(workers)
		if err != nil {
			return g, err
		}
		d := engine.Design{Angles: chosen.Angles, Weights: chosen.Weights}
		if len(d.Angles) == 0 {
			d = engine.Design{Angles: []float64{0}, Weights: []float64{0}}
		}
		images, err := problem.Reconstruct(ctx, d)
		if err != nil {
			return g, fmt.Errorf("%s: %w", betas[c].name(), err)
		}
		g.beta, g.truth = chosen.Parameter, firstRows(truth, shownImages)
		g.columns = append(g.columns, column{constraints[c], chosen, firstRows(images, shownImages)})
	}
	return g, nil
}

func firstRows(m *mat.Dense, n int) (rows [][]float64) {
	for i := range min(n, m.RawMatrix().Rows) {
		rows = append(rows, slices.Clone(m.RawRowView(i)))
	}
	return rows
}

// figure has a column for the truth and for each design, and rows of angles, reconstructions and errors.
func (g gallery) figure() figure.Figure {
	const side = 150
	grey := figure.Scale{Axis: figure.Axis{Label: "value", Max: 1}, Colours: figure.Grey}
	signed := figure.Scale{Axis: figure.Axis{Label: "reconstruction − truth"}, Colours: figure.Diverging}
	differences := make([][][]float64, len(g.columns))
	for j, c := range g.columns {
		for i, truth := range g.truth {
			e := floats.SubTo(make([]float64, len(truth)), c.images[i], truth)
			differences[j], signed.Max = append(differences[j], e), max(signed.Max, floats.Norm(e, math.Inf(1)))
		}
	}
	signed.Min = -signed.Max

	widths := []float64{side}
	titles, angles := []figure.Panel{nil}, []figure.Panel{figure.Label{Text: "\n\n\n\ntruth"}}
	images, wrong := []figure.Panel{figure.Picture{Images: g.truth, Scale: grey}}, []figure.Panel{nil}
	for j, c := range g.columns {
		widths = append(widths, side)
		views := text.Count(len(c.design.Angles), "view")
		titles = append(titles, figure.Label{Text: fmt.Sprintf("%s\n%s, risk %.3g", c.name, views, c.design.Risk)})
		angles = append(angles, figure.Circle{Angles: c.design.Angles})
		images = append(images, figure.Picture{Images: c.images, Scale: grey})
		wrong = append(wrong, figure.Picture{Images: differences[j], Scale: signed})
	}
	return figure.Figure{Widths: append(widths, figure.BarWidth), Rows: []figure.Row{
		{Height: 36, Panels: titles}, {Height: 76, Panels: angles},
		{Height: side, Panels: append(images, grey)}, {Height: side, Panels: append(wrong, signed)},
	}}
}
