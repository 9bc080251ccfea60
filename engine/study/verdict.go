package study

import (
	"context"
	"math"

	"github.com/oedbench/oedbench/engine"
)

// Verdict compares a design with its baselines on the held-out images. It is engine.Verdict, with its JSON keys.
type Verdict struct {
	Images      int            `json:"images"` // for a built-in set and for copies, with the fresh ones
	Blocks      int            `json:"blocks"`
	FineGrid    bool           `json:"fine_grid"`
	Outcome     engine.Finding `json:"outcome"`
	Real        bool           `json:"real_gain"`
	Needed      int            `json:"images_needed,omitempty"`
	GridGain    float64        `json:"grid_gain"`
	Design      Quality        `json:"design"`
	Equispaced  Quality        `json:"equispaced"`
	GoldenAngle Quality        `json:"golden_angle"`
	Turned      Quality        `json:"equispaced_turned"`
	Covariance  *Quality       `json:"covariance,omitempty"`      // nil for an operator
	Band        *Quality       `json:"band,omitempty"`            // nil unless the views may tilt
	Inspection  *Inspection    `json:"inspection,omitempty"`      // nil without copies
	Match       *int           `json:"equispaced_views_to_match"` // nil if none that was tried does
	Tried       int            `json:"equispaced_views_tried"`
}

// Quality is the mean error of a design's reconstructions. Only a baseline has gains, and the design's error as a ratio to its own.
type Quality struct {
	RMSE     float64 `json:"rmse"`
	PSNR     float64 `json:"psnr"`
	GainRMSE *Gain   `json:"rmse_gain,omitempty"`
	GainPSNR *Gain   `json:"psnr_gain,omitempty"`
	Ratio    *Gain   `json:"rmse_ratio,omitempty"`
}

// Gain is the mean of paired values, with its 95 % confidence interval.
type Gain struct {
	Mean     float64     `json:"mean"`
	Interval *[2]float64 `json:"interval_95"` // nil for one image or block
}

func newGain(g engine.Gain) *Gain {
	if math.IsInf(g.High, 0) {
		return &Gain{Mean: g.Mean}
	}
	return &Gain{g.Mean, &[2]float64{g.Low, g.High}}
}

// judged returns the problem that a result is judged on: with data from the finer grid, if there is one and it fits in memory.
// Volumes take long, so they are judged roughly.
func (s *Study) judged(p *engine.Problem, views int) (_ *engine.Problem, fine bool) {
	if s.Settings.Volume {
		p = p.Rough()
	}
	if s.fine.Model == nil || !s.traits.OverImages {
		return p, false
	}
	simulation := s.fine
	if simulation.Images == nil {
		simulation.Images = s.fineImages(p.Indices())
	}
	simulated, err := p.WithSimulation(simulation)
	if err != nil || simulated.CheckMemory(views) != nil {
		return p, s.Settings.Fine
	}
	return simulated, true
}

// judge gives the design and its baselines their risks on the held-out images, all or none, and then the verdict.
func (p *Plan) judge(ctx context.Context, heldOut *engine.Problem, found engine.Placement) error {
	judged, fine := p.study.judged(heldOut, len(found.Angles))
	evidence := engine.Evidence{Fresh: p.study.freshImages(), Controls: p.roundControls(heldOut.Indices())}
	switch {
	case p.study.hasCopies() && p.Settings.Volume:
		evidence.Least = len(heldOut.Indices()) + inspectedVolumes
		evidence.Most = evidence.Least
	case p.study.hasCopies():
		evidence.Least = inspected
	}
	v, err := judged.JudgeWith(ctx, found, evidence)
	if err != nil {
		return err
	}
	risks := map[string]float64{}
	if fine == p.Settings.Fine && p.study.traits.OverImages { // the verdict's data are the search's
		risks = map[string]float64{designRow: v.Design.Risk, equispacedRow: v.Equispaced.Risk, goldenRow: v.GoldenAngle.Risk, turnedRow: v.Turned.Risk, covarianceRow: v.Covariance.Risk, bandRow: v.Band.Risk}
	}
	for _, row := range p.rows() {
		if _, known := risks[row.name]; known {
			continue
		}
		at, err := heldOut.At(row.outcome())
		if err == nil {
			risks[row.name], err = at.Risk(ctx, row.outcome().Design)
		}
		if err != nil {
			return err
		}
	}
	for _, row := range p.rows() {
		row.HoldoutRisk = new(risks[row.name])
	}

	baseline := func(q engine.Quality) Quality {
		return Quality{q.RMSE, q.PSNR, newGain(q.GainRMSE), newGain(q.GainPSNR), newGain(q.Ratio)}
	}
	p.Verdict = &Verdict{
		Images: v.Images, Blocks: v.Blocks, FineGrid: fine, Outcome: v.Finding, Real: v.Real, Needed: v.Needed, GridGain: v.GridGain, Tried: v.Tried,
		Design: Quality{RMSE: v.Design.RMSE, PSNR: v.Design.PSNR}, Equispaced: baseline(v.Equispaced), GoldenAngle: baseline(v.GoldenAngle), Turned: baseline(v.Turned),
	}
	if v.Match != 0 {
		p.Verdict.Match = &v.Match
	}
	if found.Band.Angles != nil {
		p.Verdict.Band = new(baseline(v.Band))
	}
	if found.Covariance.Angles != nil {
		p.Verdict.Covariance = new(baseline(v.Covariance))
	}
	if p.study.hasCopies() {
		p.Verdict.Inspection, err = p.inspect(ctx)
	}
	return err
}
