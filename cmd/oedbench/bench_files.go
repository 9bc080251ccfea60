package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/bench"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

const benchTextName = "bench.txt"

// benchFiles lists what --out gets.
func benchFiles(r *bench.Report) []folderFile {
	var text bytes.Buffer
	writeGoBenchmarks(&text, r)
	files := []folderFile{
		{benchReportName, outfile.JSON(r)},
		bytesFile(benchTextName, text.Bytes()),
	}
	if rates := choleskyRates(r.Cases); rates != nil {
		plot := figure.Lines{Title: "Cholesky on one core of " + r.Machine.CPU, X: logAxis("order"), Y: logAxis("GFlop/s"), Series: rates}
		files = append(files, folderFile{"kernels.png", figure.Figure{
			Widths: []float64{400, 110}, Rows: []figure.Row{{Height: 300, Panels: []figure.Panel{plot, figure.Legend(rates)}}},
		}.WritePNG})
	}
	for _, suite := range []string{"scaling", "volumes"} {
		if fits := fitsOf(r, suite); len(fits) > 0 {
			files = append(files, folderFile{suite + ".png", scalingFigure(r, fits).WritePNG})
		}
	}
	if r.Model != nil {
		files = append(files, folderFile{"ranks.png", ranksFigure(r).WritePNG})
	}
	return files
}

func logAxis(label string) figure.Axis { return figure.Axis{Label: label, Log: true} }

// choleskyRates has a series for each back end, and one for the highest peak.
func choleskyRates(cases []bench.Case) (series []figure.Series) {
	var orders []float64
	peak := 0.0
	for _, c := range cases {
		if !strings.HasPrefix(c.Name, "kernels/cholesky/") {
			continue
		}
		i := slices.IndexFunc(series, func(s figure.Series) bool { return s.Name == c.Backend })
		if i < 0 {
			i, series = len(series), append(series, figure.Series{Name: c.Backend})
		}
		series[i].X, series[i].Y = append(series[i].X, float64(c.Order)), append(series[i].Y, c.GFlops)
		orders, peak = append(orders, float64(c.Order)), max(peak, c.PeakGFlops)
	}
	if peak == 0 {
		return series
	}
	return append(series, figure.Series{Name: "peak", X: []float64{slices.Min(orders), slices.Max(orders)}, Y: []float64{peak, peak}})
}

// scalingFigure has a row for each series: its time with the fitted power law, and its memory.
func scalingFigure(r *bench.Report, fits []bench.Fit) figure.Figure {
	f := figure.Figure{Widths: []float64{300, 300, 90}}
	for _, fit := range fits {
		law, mebibytes := make([]float64, len(fit.X)), make([]float64, len(fit.X))
		x0, y0 := stat.GeometricMean(fit.X, nil), stat.GeometricMean(fit.Seconds, nil)
		for i, x := range fit.X {
			law[i], mebibytes[i] = y0*math.Pow(x/x0, fit.Exponent), fit.PeakBytes[i]/(1<<20)
		}
		times := []figure.Series{{Name: "measured", X: fit.X, Y: fit.Seconds}, {Name: "fitted", X: fit.X, Y: law}}
		f.Rows = append(f.Rows, figure.Row{Height: 210, Panels: []figure.Panel{
			figure.Lines{Title: fmt.Sprintf("Exponent %.2f, expected %s", fit.Exponent, expectedExponent(fit)),
				X: logAxis(fit.Variable), Y: logAxis("cold gradient (s)"), Series: times},
			figure.Lines{Title: "Back end " + r.Machine.Backend,
				X: logAxis(fit.Variable), Y: logAxis("peak memory (MiB)"), Series: []figure.Series{{X: fit.X, Y: mebibytes}}},
			figure.Legend(times),
		}})
	}
	return f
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

// ranksFigure draws the model's lines, and what was measured.
func ranksFigure(r *bench.Report) figure.Figure {
	series := predictions(r.Model)
	for i := range series {
		series[i].Name = "model, " + series[i].Name
	}
	for _, fit := range fitsOf(r, "ranks") {
		series = append(series, figure.Series{Name: "measured", X: fit.X, Y: fit.Seconds})
	}
	plot := figure.Lines{Title: "A cost model, from measurements on " + r.Transport, X: logAxis("ranks of one worker"), Y: logAxis("cold gradient (s)"), Series: series}
	return figure.Figure{Widths: []float64{400, 140}, Rows: []figure.Row{{Height: 300, Panels: []figure.Panel{plot, figure.Legend(series)}}}}
}

// fitsOf returns those of a suite.
func fitsOf(r *bench.Report, suite string) []bench.Fit {
	return slices.DeleteFunc(slices.Clone(r.Fits), func(f bench.Fit) bool { return !strings.HasPrefix(f.Series, suite+"/") })
}
