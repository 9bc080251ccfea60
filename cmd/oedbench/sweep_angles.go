package main

import (
	"bytes"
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
