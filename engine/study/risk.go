package study

import (
	"bytes"
	"context"
	"fmt"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Scoring describes the scoring of a given design.
type Scoring struct {
	Views
	Gradient bool   `flag:"gradient" topic:"views" help:"give the risk's gradient in the weights, the angles and any tilts too"`
	Out      string `flag:"out" topic:"views" arg:"PATH" help:"save the result in this folder, or in this .json file"`
}

// Score is a design's risk on all the images. As JSON it is a saved design.
type Score struct {
	Header
	Scored
	GradientWeights []float64 `json:"gradient_weights,omitempty"`
	GradientAngles  []float64 `json:"gradient_angles,omitempty"` // per degree
	GradientTilts   []float64 `json:"gradient_tilts,omitempty"`  // per degree
	GradientAlpha   *float64  `json:"gradient_alpha,omitempty"`
	GradientTV      *float64  `json:"gradient_tv,omitempty"`
	Images          Source    `json:"images"`
	PixelSize       float64   `json:"pixel_size,omitempty"`
	Detector        *Detector `json:"detector,omitempty"`
	Backend         string    `json:"backend"`
	Settings        Settings  `json:"settings"`
}

// Risk scores a design on all the images. If only saving fails, it returns the score with that error.
func Risk(ctx context.Context, input Input, settings Settings, scoring Scoring) (*Score, error) {
	if err := settings.checkOut(scoring.Out); err != nil {
		return nil, err
	}
	s, d, err := openShared(input, settings, &scoring.Views, forScoring)
	if err != nil {
		return nil, err
	}
	problem, outcome := s.Problem, engine.Outcome{Design: d, Alpha: s.Settings.Alpha, TV: s.Settings.TV}
	if s.Settings.tunes() {
		if outcome, err = problem.Tune(ctx, d, s.Settings.tuning()); err != nil {
			return nil, err
		}
		s.useRegularisation(outcome)
		problem, _ = problem.At(outcome)
	}
	r := &Score{Header: Header{designFormat, designVersion}, Images: s.Source, PixelSize: s.pixelSize(), Detector: s.detector, Backend: s.backend, Settings: s.Settings}
	if scoring.Gradient {
		var g engine.Vector
		outcome.Risk, g, err = problem.Gradient(ctx, d)
		r.GradientWeights, r.GradientAngles, r.GradientTilts, r.GradientAlpha = g.Weights, g.Angles, g.Tilts, &g.Alpha
		if outcome.TV != 0 {
			r.GradientTV = &g.TV
		}
	} else if !s.Settings.tunes() {
		outcome.Risk, err = problem.Risk(ctx, d)
	}
	if err != nil {
		return nil, err
	}
	r.Scored = newScored(outcome)
	if scoring.Out != "" {
		err = r.Save(ctx, scoring.Out)
	}
	return r, err
}

// Save writes the score as design.json in a folder, or as a file whose name ends in .json.
func (r *Score) Save(_ context.Context, out string) error { return r.Settings.saveDesign(out, r) }

// String returns what the command prints.
func (r *Score) String() string {
	b := new(bytes.Buffer)
	fmt.Fprintf(b, "Risk of %s: %.8g\n", text.Count(len(r.Angles), "view"), r.Risk)
	if r.Settings.AutoAlpha {
		fmt.Fprintf(b, "Best α: %g\n", r.Alpha)
	}
	if r.Settings.AutoTV {
		fmt.Fprintf(b, "Best λ: %g\n", r.TV)
	}
	if r.GradientWeights == nil {
		return b.String()
	}
	rows := [][]string{{"angle", "weight", "∂risk/∂weight", "∂risk/∂angle (per degree)", "tilt", "∂risk/∂tilt"}}
	for j, angle := range r.Angles {
		rows = append(rows, []string{fmt.Sprintf("%.8g", angle), fmt.Sprintf("%.8g", r.Weights[j]), fmt.Sprintf("%.6e", r.GradientWeights[j])})
		if r.GradientAngles != nil {
			rows[j+1] = append(rows[j+1], fmt.Sprintf("%.6e", r.GradientAngles[j]))
		}
		if r.GradientTilts != nil {
			rows[j+1] = append(rows[j+1], fmt.Sprintf("%.8g", r.Tilts[j]), fmt.Sprintf("%.6e", r.GradientTilts[j]))
		}
	}
	rows[0] = rows[0][:len(rows[1])]
	b.WriteByte('\n')
	text.Table(b, rows)
	fmt.Fprintf(b, "\n∂risk/∂α: %.6e\n", *r.GradientAlpha)
	if r.GradientTV != nil {
		fmt.Fprintf(b, "∂risk/∂λ: %.6e\n", *r.GradientTV)
	}
	return b.String()
}
