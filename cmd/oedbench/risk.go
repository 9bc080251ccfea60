package main

import (
	"bytes"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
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
	design := addGivenDesign(cmd)
	gradient := cmd.Flags().Bool("gradient", false, "give the risk's gradient in the weights and the angles too")
	out := cmd.Flags().String("out", "", "save the result in this folder, or in this .json file")
	flags := addProblemFlags(cmd)
	flags.allowAutoAlpha()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := c.checkOut(*out); err != nil {
			return err
		}
		problem, d, err := design.load(c, args[0], flags)
		if err != nil {
			return err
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
