package study

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/inspect"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/stored"
)

// Header starts every result that holds a design, which makes it a saved design.
type Header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Scored is a design with its risk on the training images.
type Scored struct {
	Angles  []float64 `json:"angles"`
	Weights []float64 `json:"weights"`
	Tilts   []float64 `json:"tilts,omitempty"` // for volumes
	Alpha   float64   `json:"alpha"`
	TV      float64   `json:"tv,omitempty"`
	Risk    float64   `json:"risk"`
}

func newScored(o design.Outcome) Scored {
	if o.Weights == nil {
		o.Weights = slices.Repeat([]float64{1}, len(o.Angles))
	}
	return Scored{o.Angles, o.Weights, o.Tilts, o.Alpha, o.TV, o.Risk}
}

func (s Scored) outcome() design.Outcome {
	d := design.Design{Angles: s.Angles, Weights: s.Weights, Tilts: s.Tilts}
	return design.Outcome{Design: d, Regularisation: design.Regularisation{Alpha: s.Alpha, TV: s.TV}, Risk: s.Risk}
}

func fromEngine(o engine.Outcome) design.Outcome {
	return Scored{o.Angles, o.Weights, o.Tilts, o.Alpha, o.TV, o.Risk}.outcome()
}

// checkOut tells, before the work, whether a design can be saved.
func (s *Settings) checkOut(out string) error {
	if !s.leads() {
		return nil
	}
	return stored.CheckOut(out)
}

// saveDesign writes a result in a folder, or as a .json file.
func (s *Settings) saveDesign(out string, result any) error {
	if out == "" {
		return invalid("saving needs the name of a folder or of a .json file")
	}
	if !s.leads() {
		return nil
	}
	return stored.SaveDesign(out, result, s.Notice)
}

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
	Verdict         *Verdict  `json:"verdict,omitempty"` // nil without Settings.Inspect, and then with its Detection alone
	Images          Source    `json:"images"`
	PixelSize       float64   `json:"pixel_size,omitempty"`
	Detector        *Detector `json:"detector,omitempty"`
	Backend         string    `json:"backend"`
	Settings        Settings  `json:"settings"`
}

// newScore returns one without a design.
func (s *Study) newScore() *Score {
	header := Header{stored.DesignFormat, stored.DesignVersion}
	return &Score{Header: header, Images: s.Source, PixelSize: s.pixelSize(), Detector: s.detector, Backend: s.method.Backend, Settings: s.Settings}
}

// Risk scores a design on all the images. If only saving fails, it returns the score with that error.
func Risk(ctx context.Context, input Input, settings Settings, scoring Scoring) (*Score, error) {
	if err := settings.checkOut(scoring.Out); err != nil {
		return nil, err
	}
	s, d, err := openShared(input, settings, &scoring.Views, population.ForScoring)
	if err != nil {
		return nil, err
	}
	problem, outcome := s.Problem, engine.Outcome{Design: d, Alpha: s.Settings.Alpha, TV: s.Settings.TV}
	if s.Settings.tunes() {
		if outcome, err = problem.Tune(ctx, d, s.Settings.tuning()); err != nil {
			return nil, err
		}
		s.useRegularisation(fromEngine(outcome).Regularisation)
		problem, _ = problem.At(outcome)
	}
	r := s.newScore()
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
	r.Scored = newScored(fromEngine(outcome))
	if s.station != nil && !scoring.Gradient && len(d.Angles)+len(s.station.Taken) >= 3 {
		own, err := s.detect(ctx, s.pose(), design.Design(d))
		if err != nil {
			return nil, err
		}
		r.Verdict = &Verdict{Images: inspect.TrialCopies, Detection: &Detection{Sizes: s.station.Sizes(), Copies: inspect.TrialCopies, Design: *own}}
	}
	if scoring.Out != "" {
		err = r.Save(ctx, scoring.Out)
	}
	return r, err
}

// Save writes the score as design.json in a folder, or as a file whose name ends in .json.
func (r *Score) Save(_ context.Context, out string) error { return r.Settings.saveDesign(out, r) }

// String returns what the command prints.
func (r *Score) String() string {
	score := report.Score{Outcome: r.outcome(), Tuning: r.Settings.tuning(), ByAlpha: r.GradientAlpha, ByTV: r.GradientTV}
	score.Gradient = design.Vector{Weights: r.GradientWeights, Angles: r.GradientAngles, Tilts: r.GradientTilts}
	if r.Verdict != nil {
		return score.String() + r.Verdict.Detection.report().String()
	}
	return score.String()
}
