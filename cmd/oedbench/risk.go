package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/numlist"
)

type riskResult struct {
	header
	scored
	GradientWeights []float64     `json:"gradient_weights,omitempty"`
	GradientAngles  []float64     `json:"gradient_angles,omitempty"`
	GradientAlpha   *float64      `json:"gradient_alpha,omitempty"`
	Images          source        `json:"images"`
	PixelSize       float64       `json:"pixel_size,omitempty"`
	Backend         string        `json:"backend"`
	Settings        *problemFlags `json:"settings"`
}

func riskCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "risk IMAGES (--angles A | --design FILE)",
		Short: "Score a given design on all the images",
		Long: "Score a given design: the risk is half the mean, over the images, of the\nreconstruction's squared error.\n\n" + imagesHelp +
			"\nA list is 0,45,90, a range start:stop:step without its stop, or @file.",
		Example: `  oedbench risk pentagons --angles 27,63,99,135,171
  oedbench risk slices.npy --angles 0:180:30 --gradient --json
  oedbench risk other.npy --design plan`,
		Args: oneArgument(imagesUsage),
	}
	angles := cmd.Flags().String("angles", "", "`LIST` of angles in degrees, or of an operator's views (default all of those)")
	weights := cmd.Flags().String("weights", "", "`LIST` of the views' weights (default all 1)")
	saved := cmd.Flags().String("design", "", "score the design saved in this `FILE` or folder, with its settings")
	gradient := cmd.Flags().Bool("gradient", false, "give the risk's gradient in the weights and the angles too")
	out := cmd.Flags().String("out", "", "save the result in this folder, or in this .json file")
	flags := addProblemFlags(cmd)
	flags.allowAutoAlpha()
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		var d engine.Design
		switch given := cmd.Flags().Changed; {
		case given("angles") && given("design"):
			return usage("give either --angles or --design, not both")
		case given("design"):
			d, err = loadRecord(c, *saved, cmd.Flags())
		case given("angles"):
			d.Angles, err = parseList("angles", *angles)
		}
		if err == nil && cmd.Flags().Changed("weights") {
			d.Weights, err = parseList("weights", *weights)
		}
		if err == nil {
			err = c.checkOut(*out)
		}
		if err != nil {
			return err
		}
		problem, err := loadSharedProblem(c, args[0], flags, d.Angles)
		switch {
		case err != nil:
			return err
		case problem.operator == nil && d.Angles == nil:
			return usage("risk needs --angles LIST or --design FILE")
		case d.Angles == nil:
			d.Angles = problem.operator.Angles()
		case problem.operator == nil && *angles != "":
			questionAngles(c, "angles", d.Angles)
		}

		result, err := problem.score(cmd.Context(), d, *gradient)
		if err != nil {
			return err
		}
		return c.finish(*out, result, result.text)
	}
	return cmd
}

func (s *setup) score(ctx context.Context, d engine.Design, gradient bool) (r riskResult, err error) {
	r = riskResult{header: currentHeader, Images: s.source, PixelSize: s.pixelSize(), Backend: s.flags.backend, Settings: s.flags}
	problem, outcome := s.Problem, engine.Outcome{Design: d, Alpha: s.flags.Alpha}
	if s.flags.autoAlpha {
		if outcome, err = problem.BestAlpha(ctx, d); err != nil {
			return r, err
		}
		s.useAlpha(outcome.Alpha)
		problem, _ = problem.WithAlpha(outcome.Alpha)
	}
	if gradient {
		var g engine.Vector
		outcome.Risk, g, err = problem.Gradient(ctx, d)
		r.GradientWeights, r.GradientAngles, r.GradientAlpha = g.Weights, g.Angles, &g.Alpha
	} else if !s.flags.autoAlpha {
		outcome.Risk, err = problem.Risk(ctx, d)
	}
	r.scored = newScored(outcome)
	return r, err
}

func (r riskResult) text(b *bytes.Buffer) {
	fmt.Fprintf(b, "Risk of %s: %.8g\n", count(len(r.Angles), "view"), r.Risk)
	if r.Settings.autoAlpha {
		fmt.Fprintf(b, "Best α: %g\n", r.Alpha)
	}
	if r.GradientWeights == nil {
		return
	}
	rows := [][]string{{"angle", "weight", "∂risk/∂weight", "∂risk/∂angle (per degree)"}}
	for j, angle := range r.Angles {
		rows = append(rows, []string{fmt.Sprintf("%.8g", angle), fmt.Sprintf("%.8g", r.Weights[j]), fmt.Sprintf("%.6e", r.GradientWeights[j])})
		if r.GradientAngles != nil {
			rows[j+1] = append(rows[j+1], fmt.Sprintf("%.6e", r.GradientAngles[j]))
		}
	}
	rows[0] = rows[0][:len(rows[1])]
	b.WriteByte('\n')
	table(b, rows)
	fmt.Fprintf(b, "\n∂risk/∂α: %.6e\n", *r.GradientAlpha)
}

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
