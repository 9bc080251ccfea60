package main

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/bench"
	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
)

// rankGroups returns those of the first 2, 4, 8, … and of all the ranks that hold this one.
func (c *console) rankGroups() (groups []engine.Reducer, _ error) {
	if c.team.Size() == 1 {
		return nil, nil
	}
	for n := 2; n < c.team.Size(); n *= 2 {
		if err := c.team.Agree(nil, "split"); err != nil {
			return nil, err
		}
		if r, err := c.world.First(n); err != nil {
			return nil, err
		} else if r != nil {
			groups = append(groups, r)
		}
	}
	return append(groups, c.team.Reducer), nil
}

// predictions has a series of seconds against ranks for each number of images.
func predictions(m *bench.CostModel) (series []figure.Series) {
	for _, p := range m.Predictions {
		if p.Ranks == 1 {
			series = append(series, figure.Series{Name: text.Count(p.Images, "image"), Plain: true})
		}
		s := &series[len(series)-1]
		s.X, s.Y = append(s.X, float64(p.Ranks)), append(s.Y, p.Seconds)
	}
	return series
}

func writeCostModel(b *bytes.Buffer, r *bench.Report) {
	if r.Transport == "goroutines" {
		fmt.Fprintln(b, "These ranks are goroutines. For processes, run the MPI build with: mpirun --bind-to none")
	}
	m := r.Model
	if m == nil {
		return
	}
	fmt.Fprintf(b, "\nA MODEL, not a measurement: %s on every rank, %s ± %s an image, and %s a level of the sum.\n",
		formatSeconds(m.Fixed), formatSeconds(m.PerImage), formatSeconds(m.Spread), formatSeconds(m.Round))
	series := predictions(m)
	rows := [][]string{{"ranks"}}
	for _, ranks := range series[0].X {
		rows = append(rows, []string{fmt.Sprint(ranks)})
	}
	for _, s := range series {
		rows[0] = append(rows[0], s.Name, "speed-up")
		for i, seconds := range s.Y {
			rows[i+1] = append(rows[i+1], formatSeconds(seconds), fmt.Sprintf("%.3g×", s.Y[0]/seconds))
		}
	}
	text.Table(b, rows)
}

// ranksFigure draws the model's lines, and what was measured.
func ranksFigure(r *bench.Report) figure.Figure {
	series := predictions(r.Model)
	for i := range series {
		series[i].Name = "model, " + series[i].Name
	}
	if i := slices.IndexFunc(r.Fits, isInRanks); i >= 0 {
		series = append(series, figure.Series{Name: "measured", X: r.Fits[i].X, Y: r.Fits[i].Seconds})
	}
	plot := figure.Lines{Title: "A cost model, from measurements on " + r.Transport, X: logAxis("ranks of one worker"), Y: logAxis("cold gradient (s)"), Series: series}
	return figure.Figure{Widths: []float64{400, 140}, Rows: []figure.Row{{Height: 300, Panels: []figure.Panel{plot, figure.Legend(series)}}}}
}

func isInRanks(f bench.Fit) bool { return f.Variable == "ranks" }

// scalingFits are those of the suite "scaling".
func scalingFits(r *bench.Report) []bench.Fit {
	return slices.DeleteFunc(slices.Clone(r.Fits), isInRanks)
}
