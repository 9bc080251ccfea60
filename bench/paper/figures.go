package paper

import (
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/internal/output/figure"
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
