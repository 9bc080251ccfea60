package report

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Counts is the held-out error against the number of views. study.Counts describes its fields.
type Counts struct {
	Rows                 []Count
	Judged               int
	Target               float64
	Least, LeastBaseline *int
	Finished             bool
	Inspects             bool   // the errors are the shares of the voids that are missed
	Name, Noun           string // of the images
}

// Count is a design's angles, with its mean error and that of its baseline.
type Count struct {
	Views              int
	Angles             []float64
	RMSE, BaselineRMSE float64
}

// String returns what the command prints.
func (c Counts) String() string {
	b := new(bytes.Buffer)
	if !c.Finished {
		b.WriteString("Unfinished: these are the designs so far.\n")
	}
	rows, goal := [][]string{{"views", "RMSE of the design", "of the baseline", "gain in dB"}}, fmt.Sprintf("An RMSE of %g", c.Target)
	if c.Inspects {
		rows[0], goal = []string{"views", "voids found by the design", "by the baseline"}, fmt.Sprintf("Finding %g %% of them", 100-100*c.Target)
	}
	for _, row := range c.Rows {
		cells := []string{fmt.Sprintf("%#.4g", row.RMSE), fmt.Sprintf("%#.4g", row.BaselineRMSE), fmt.Sprintf("%.2f", 20*math.Log10(row.BaselineRMSE/row.RMSE))}
		if c.Inspects {
			cells = []string{fmt.Sprintf("%.0f %%", 100-100*row.RMSE), fmt.Sprintf("%.0f %%", 100-100*row.BaselineRMSE)}
		}
		rows = append(rows, append([]string{fmt.Sprint(row.Views)}, cells...))
	}
	text.Table(b, rows)
	fmt.Fprintf(b, "\nThe errors are means over %s. The baseline is the better of equal and golden-angle steps.\n", text.Count(c.Judged, "held-out "+c.Noun))
	if c.Target == 0 || !c.Finished {
		return b.String()
	}
	most := c.Rows[len(c.Rows)-1].Views
	takes := func(least *int) string {
		if least == nil {
			return fmt.Sprintf("more than %d views", most)
		}
		return text.Count(*least, "view")
	}
	fmt.Fprintf(b, "%s takes %s with a design, and %s with the baseline.\n", goal, takes(c.Least), takes(c.LeastBaseline))
	if c.Least == nil {
		b.WriteString("List larger numbers in --views, or raise --target.\n")
		return b.String()
	}
	row := c.Rows[slices.IndexFunc(c.Rows, func(row Count) bool { return row.Views == *c.Least })]
	fmt.Fprintf(b, "That design's angles in degrees: %s\n", text.List(row.Angles, 8))
	return b.String()
}

// Save writes sweep-views.csv and sweep-views.png in a folder, and returns the path of the first.
func (c Counts) Save(out string) (table string, _ error) {
	records := [][]string{{"views", "rmse", "baseline_rmse", "angles", "finished"}}
	axis := figure.Axis{Label: "held-out RMSE", Log: true}
	if c.Inspects {
		records[0][1], records[0][2], axis = "missed", "baseline_missed", figure.Axis{Label: "share of the voids missed"}
	}
	series := []figure.Series{{Name: "design"}, {Name: "baseline"}}
	for _, row := range c.Rows {
		records = append(records, []string{fmt.Sprint(row.Views), fmt.Sprint(row.RMSE), fmt.Sprint(row.BaselineRMSE), strings.Trim(fmt.Sprint(row.Angles), "[]"), strconv.FormatBool(c.Finished)})
		for i, rmse := range []float64{row.RMSE, row.BaselineRMSE} {
			series[i].X, series[i].Y = append(series[i].X, float64(row.Views)), append(series[i].Y, rmse)
		}
	}
	if c.Target != 0 {
		series = append(series, figure.Series{Name: "target", X: series[0].X, Y: slices.Repeat([]float64{c.Target}, len(c.Rows)), Plain: true})
	}
	plot := figure.Lines{Title: filepath.Base(c.Name), X: figure.Axis{Label: "views", Whole: true}, Y: axis, Series: series}
	drawing := figure.Figure{Widths: []float64{420, 90}, Rows: []figure.Row{{Height: 300, Panels: []figure.Panel{plot, figure.Legend(series)}}}}
	table = filepath.Join(out, "sweep-views.csv")
	errTable := outfile.Save(table, WriteTable(records))
	return table, errors.Join(errTable, outfile.Save(filepath.Join(out, "sweep-views.png"), drawing.WritePNG))
}
