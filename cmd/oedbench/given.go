package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
)

// givenDesign is the flags with which a command is given a design.
type givenDesign struct {
	cmd                    *cobra.Command
	angles, weights, saved string
}

func addGivenDesign(cmd *cobra.Command) *givenDesign {
	g := &givenDesign{cmd: cmd}
	cmd.Flags().StringVar(&g.angles, "angles", "", "`LIST` of angles in degrees, or of an operator's views (default all of those)")
	cmd.Flags().StringVar(&g.weights, "weights", "", "`LIST` of the views' weights (default all 1)")
	cmd.Flags().StringVar(&g.saved, "design", "", "use the design saved in this `FILE` or folder, with its settings")
	return g
}

// load reads the design, and then the problem, whose settings a saved design may change.
func (g *givenDesign) load(c *console, images string, flags *problemFlags) (s *setup, d engine.Design, err error) {
	given := g.cmd.Flags().Changed
	switch {
	case given("angles") && given("design"):
		err = usage("give either --angles or --design, not both")
	case given("design"):
		d, err = loadRecord(c, g.saved, g.cmd.Flags())
	case given("angles"):
		d.Angles, err = parseList("angles", g.angles)
	}
	if err == nil && given("weights") {
		d.Weights, err = parseList("weights", g.weights)
	}
	if err == nil {
		s, err = loadSharedProblem(c, images, flags, d.Angles)
	}
	switch {
	case err != nil:
	case s.operator == nil && d.Angles == nil:
		err = usage("%s needs --angles LIST or --design FILE", strings.TrimPrefix(g.cmd.CommandPath(), "oedbench "))
	case d.Angles == nil:
		d.Angles = s.operator.Angles()
	case s.operator == nil && given("angles"):
		questionAngles(c, "angles", d.Angles)
	}
	return s, d, err
}
