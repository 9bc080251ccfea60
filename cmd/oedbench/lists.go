package main

import (
	"math"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/format/numlist"
)

func parseList(flag, text string) ([]float64, error) {
	column := "angle"
	if flag == "weights" || flag == "alphas" || flag == "betas" {
		column = strings.TrimSuffix(flag, "s")
	}
	values, err := numlist.ParseColumn(text, column)
	if err != nil {
		return nil, usage("--%s: %w", flag, err)
	}
	return values, nil
}

// questionAngles points out lists that may not mean what the user thinks.
func questionAngles(c *console, flag string, angles []float64) {
	fractional := slices.ContainsFunc(angles, func(a float64) bool { return a != math.Trunc(a) })
	switch {
	case len(angles) == 1 && !fractional && angles[0] >= 2:
		c.later("--%s %g is one view, at %[2]g°. For %[2]g equispaced views, write --%[1]s 0:180:%.10[3]g", flag, angles[0], 180/angles[0])
	case len(angles) > 1 && fractional && max(slices.Max(angles), -slices.Min(angles)) < 2*math.Pi+0.01:
		c.later("The angles look like radians, but are read as degrees. To convert, multiply them by 57.29578.")
	}
}

// parseGrid reads a flag's list as a sorted grid without repeats.
func parseGrid(flag, text string) ([]float64, error) {
	values, err := parseList(flag, text)
	slices.Sort(values)
	return slices.Compact(values), err
}

func parsePositiveGrid(flag, text string) ([]float64, error) {
	values, err := parseGrid(flag, text)
	if err == nil && values[0] <= 0 {
		return nil, usage("--%s must all be positive, got %g", flag, values[0])
	}
	return values, err
}
