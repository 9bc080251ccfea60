package main

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/bench/sweep"
	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
)

// weightSweep is a sweep of a weight in the reconstruction's objective.
type weightSweep struct {
	name, symbol, term, example string
	count                       int // of the default values, which are log-spaced
	least, greatest             float64
	with                        func(*engine.Problem, float64) (*engine.Problem, error)
	points                      func(context.Context, *engine.Problem, engine.Design, []float64) iter.Seq2[sweep.Point, error]
}

var (
	alphaSweep = weightSweep{"alpha", "α", "prior", "0.01,0.1,1", 20, 1e-4, 1e3, (*engine.Problem).WithAlpha, sweep.Alpha}
	tvSweep    = weightSweep{"tv", "λ", "total variation", "0.1,0.3,1", 13, 1e-3, 10, (*engine.Problem).WithTV, sweep.TV}
)

func sweepWeightCommand(c *console, w weightSweep) *cobra.Command {
	list := w.name + "s"
	cmd := &cobra.Command{
		Use:     w.name + " IMAGES (--angles A | --design FILE)",
		Short:   "The risk of a design against " + w.symbol,
		Long:    fmt.Sprintf("Compute the risk of one design for each weight %s of the %s.", w.symbol, w.term),
		Example: fmt.Sprintf("  oedbench sweep %s pentagons --angles 27,63,99,135,171\n  oedbench sweep %[1]s slices.npy --design plan --%s %s", w.name, list, w.example),
	}
	var views study.Views
	addOptions(cmd, option.Of(&views))
	showFirst(cmd, "angles", "design", "weights")
	listed := cmd.Flags().String(list, "", fmt.Sprintf("`LIST` of values of %s (default %d, log-spaced from %g to %g)", w.symbol, w.count, w.least, w.greatest))
	return asSweep(c, cmd, func(ctx context.Context, images study.Path, settings study.Settings) (_ *sweepPlan, err error) {
		given, values := cmd.Flags().Changed, floats.LogSpan(make([]float64, w.count), w.least, w.greatest)
		values[0], values[len(values)-1] = w.least, w.greatest // without rounding
		if given(w.name) {
			return nil, usage("sweep %s varies %s: give its values with --%s LIST, not --%[1]s", w.name, w.symbol, list)
		}
		if given(list) {
			if values, err = parsePositiveGrid(list, *listed); err != nil {
				return nil, err
			}
		}
		if w.name == "tv" {
			settings.TV = values[0] // so that the problem has the term
		}
		s, d, err := study.OpenViews(images, settings, &views)
		if err != nil {
			return nil, err
		}
		for _, value := range values {
			if _, err := w.with(s.Problem, value); err != nil {
				return nil, usage("--%s: %w", list, err)
			}
		}
		return &sweepPlan{
			study: s, total: len(values), points: w.points(ctx, s.Problem, d, values),
			columns: []string{w.name, "risk"},
			row:     func(p sweep.Point) []any { return []any{p.Parameter, p.Risk} },
			figure: func(title string, points []sweep.Point) figure.Figure {
				return figure.Single(riskCurve(title, w.symbol, points))
			},
			summary: w.summarise,
		}, nil
	})
}

func (w weightSweep) summarise(b *bytes.Buffer, points []sweep.Point) {
	best := leastRisk(points)
	near := slices.DeleteFunc(slices.Clone(points), func(p sweep.Point) bool { return p.Risk > 1.1*best.Risk })
	fmt.Fprintf(b, "Least risk over %s of %s: %.6g, at %[2]s = %.4[4]g\n", text.Count(len(points), "value"), w.symbol, best.Risk, best.Parameter)
	if len(near) > 1 {
		fmt.Fprintf(b, "Within 10 %% of it: %d values, from %.4g to %.4g\n", len(near), near[0].Parameter, near[len(near)-1].Parameter)
	}
}
