package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/bench/sweep"
	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
)

// maxGrid bounds the angles of a landscape, whose pairs are all kept in memory.
const maxGrid = 1800

func sweepAnglesCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "angles IMAGES",
		Short:   "The risk of every pair of angles",
		Long:    "Compute the risk of two views, for every pair of angles of a grid.",
		Example: "  oedbench sweep angles rectangles\n  oedbench sweep angles slices.npy --size 64 --angles 0:180:10 --out pairs.csv",
	}
	angles := cmd.Flags().String("angles", "0:180:5", "the grid: a `LIST` of angles in degrees; an operator's default is all its views")
	return asSweep(c, cmd, func(ctx context.Context, images study.Path, settings study.Settings) (*sweepPlan, error) {
		grid, err := parseGrid("angles", *angles)
		if err != nil {
			return nil, err
		}
		s, err := study.Open(images, settings)
		if err != nil {
			return nil, err
		}
		unit := "angle (degrees)"
		if operator, ok := s.Model.(*engine.Operator); ok {
			unit = "view"
			if !cmd.Flags().Changed("angles") {
				grid = slices.Sorted(slices.Values(operator.Angles()))
			}
			for _, angle := range grid {
				if _, err := operator.View(angle); err != nil {
					return nil, usage("--angles: %w", err)
				}
			}
		}
		if len(grid) < 2 || len(grid) > maxGrid {
			return nil, usage("--angles: a landscape needs from 2 to %d different angles, such as 0:180:5, and got %d", maxGrid, len(grid))
		}
		return &sweepPlan{
			study: s, total: len(grid) * (len(grid) + 1) / 2, points: sweep.Angles(ctx, s.Problem, grid),
			columns: []string{"angle1", "angle2", "risk"},
			row:     func(p sweep.Point) []any { return []any{p.Angles[0], p.Angles[1], p.Risk} },
			figure:  func(title string, points []sweep.Point) figure.Figure { return landscape(title, unit, grid, points) },
			summary: summarisePairs,
		}, nil
	})
}

func landscape(title, unit string, grid []float64, points []sweep.Point) figure.Figure {
	cell := func(p sweep.Point) figure.Cell { return figure.Cell{X: p.Angles[0], Y: p.Angles[1], Value: p.Risk} }
	heat := figure.Heat{Title: title, XLabel: "first " + unit, YLabel: "second " + unit, Grid: grid, Marks: []figure.Cell{cell(leastRisk(points))}}
	var risks []float64
	for _, p := range points {
		heat.Cells, risks = append(heat.Cells, cell(p)), append(risks, p.Risk)
	}
	heat.Scale.Axis = figure.Axis{Label: "risk (the dot marks the least)", Log: true}.Fit(risks)
	return figure.Figure{Widths: []float64{370, figure.BarWidth}, Rows: []figure.Row{{Height: 380, Panels: []figure.Panel{heat, heat.Scale}}}}
}

func summarisePairs(b *bytes.Buffer, points []sweep.Point) {
	ranked := slices.SortedStableFunc(slices.Values(points), byRisk)
	rows := [][]string{{text.Count(len(points), "pair"), "angles", "risk"}}
	for i, p := range []sweep.Point{ranked[0], ranked[len(ranked)/2], ranked[len(ranked)-1]} {
		rows = append(rows, []string{[]string{"best", "median", "worst"}[i], text.List(p.Angles, 8), fmt.Sprintf("%#.6g", p.Risk)})
	}
	text.Table(b, rows)
}

func sweepBetaCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "beta IMAGES",
		Short:   "The number of views and the risk against β",
		Long:    "Run select for each price β of the weights, from the largest down. Smaller\nvalues keep more views, and take longer.",
		Example: "  oedbench sweep beta pentagons\n  oedbench sweep beta slices.npy --size 64 --candidates 0:180:2 --betas 30,100,300",
	}
	candidates := cmd.Flags().String("candidates", "", "`LIST` of angles to choose from (default every degree, or all of an operator's views)")
	values := cmd.Flags().String("betas", "3,10,30,100,300,1000", "`LIST` of values of β")
	refit := cmd.Flags().String("refit", string(engine.BudgetRefit), "refit of the chosen weights, as in select: budget, free or none")
	effort := cmd.Flags().Float64("effort", 0, "work to spend on each β, in cold evaluations of the risk (default that of select)")
	return asSweep(c, cmd, func(ctx context.Context, images study.Path, settings study.Settings) (*sweepPlan, error) {
		betas, err := parsePositiveGrid("betas", *values)
		if err := cmp.Or(err, requirePositive(cmd.Flags(), "effort")); err != nil {
			return nil, err
		}
		s, err := study.Open(images, settings)
		if err != nil {
			return nil, err
		}
		selection := engine.Selection{Refit: engine.Refit(*refit), Effort: *effort}
		if selection.Candidates, err = s.Candidates(*candidates, false); err != nil {
			return nil, err
		}
		return &sweepPlan{
			study: s, total: len(betas), points: sweep.Beta(ctx, s.Problem, selection, betas),
			columns: []string{"beta", "views", "risk", "objective", "angles", "weights"},
			row: func(p sweep.Point) []any {
				return []any{p.Parameter, len(p.Angles), p.Risk, p.Objective, append([]float64{}, p.Angles...), append([]float64{}, p.Weights...)}
			},
			figure: betaFigure, summary: summariseBetas,
		}, nil
	})
}

func betaFigure(title string, points []sweep.Point) figure.Figure {
	risk, counts := riskCurve("", "β", points), make([]float64, len(points))
	for i, p := range points {
		counts[i] = float64(len(p.Angles))
	}
	views := figure.Lines{
		Title: title, X: risk.X, Y: figure.Axis{Label: "views", Max: slices.Max(counts) + 1, Whole: true},
		Series: []figure.Series{{X: risk.Series[0].X, Y: counts}},
	}
	return figure.Figure{Widths: []float64{440}, Rows: []figure.Row{{Height: 220, Panels: []figure.Panel{views}}, {Height: 200, Panels: []figure.Panel{risk}}}}
}

func summariseBetas(b *bytes.Buffer, points []sweep.Point) {
	rows := [][]string{{"β", "views", "risk", "objective"}}
	for _, p := range points {
		rows = append(rows, []string{fmt.Sprintf("%.6g", p.Parameter), fmt.Sprint(len(p.Angles)), fmt.Sprintf("%#.5g", p.Risk), fmt.Sprintf("%#.5g", p.Objective)})
	}
	text.Table(b, rows)
}

func riskCurve(title, parameter string, points []sweep.Point) figure.Lines {
	var s figure.Series
	for _, p := range points {
		s.X, s.Y = append(s.X, p.Parameter), append(s.Y, p.Risk)
	}
	return figure.Lines{Title: title, X: figure.Axis{Label: parameter, Log: true}, Y: figure.Axis{Label: "risk", Log: true}, Series: []figure.Series{s}}
}
