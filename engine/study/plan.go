package study

import (
	"cmp"
	"context"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Plan is the result of a search. As JSON it is design.json, which docs/cli.md describes.
type Plan struct {
	Header
	Compared
	Order []float64 `json:"order,omitempty"` // the angles, in the order to measure them in
	// Vectors has, for volumes, each view as the twelve numbers of ASTRA's cone_vec, or for a parallel beam of its parallel3d_vec.
	Vectors [][12]float64 `json:"vectors,omitempty"`
	// Mount and Shift are nil unless the settings have a Mount. A point p of the part's file, in mm, then stands at Mount·p + Shift.
	Mount         *[3][3]float64 `json:"mount,omitempty"`
	Shift         *[3]float64    `json:"shift,omitempty"`
	Mounts        *Mounts        `json:"mounts,omitempty"` // nil unless the mount was searched for
	Beta          *float64       `json:"beta,omitempty"`
	Objective     *float64       `json:"objective,omitempty"` // of a choice among candidates: R + β‖p‖₁ before the refit
	Baselines     *Baselines     `json:"baselines"`           // nil if the search was stopped before them
	Verdict       *Verdict       `json:"verdict,omitempty"`   // nil without held-out images
	PixelSize     float64        `json:"pixel_size,omitempty"`
	Detector      *Detector      `json:"detector,omitempty"`
	Finished      bool           `json:"finished"`
	Evaluations   int            `json:"evaluations"`
	Images        Source         `json:"images"`
	HoldoutImages []int          `json:"holdout_images"`
	Backend       string         `json:"backend"`
	Settings      Settings       `json:"settings"`
	Search        Search         `json:"search"`

	scene   *report.Scene // nil unless the plan is from NewPlan
	stopped bool          // before the search or its verdict had ended
}

// Compared is a design with its risks on the training and the held-out images.
type Compared struct {
	Scored
	HoldoutRisk *float64 `json:"holdout_risk"`
}

// Baselines are the usual designs with as many views, and the same sum of squared weights.
type Baselines struct {
	Equispaced  Compared `json:"equispaced"`
	GoldenAngle Compared `json:"golden_angle"`
	// Turned is the equispaced baseline at its best turn. It is nil if the search was stopped.
	Turned *Compared `json:"equispaced_turned,omitempty"`
	// Covariance is what view covariance selection chooses. It is nil for an operator.
	Covariance *Compared `json:"covariance,omitempty"`
	// Band is an even spread over the allowed tilts. It is nil unless the search has a MaxTilt.
	Band *Compared `json:"band,omitempty"`
	// Others has any further kinds, by their names.
	Others map[string]Baseline `json:"others,omitempty"`
}

// Baseline is one of Baselines.Others.
type Baseline struct {
	Compared
	Quality *Quality `json:"quality,omitempty"` // nil without a verdict
}

// record fills in what a search has found, and its verdict, which may be nil.
func (p *Plan) record(found search.Result, v *judge.Verdict) {
	p.Evaluations, p.Scored = found.Evaluations, p.scored(found.Outcome)
	if v != nil {
		p.HoldoutRisk, p.Verdict = &v.Risk, newVerdict(v)
	}
	if found.Baselines == nil {
		return
	}
	rest := map[string]Baseline{}
	for key, o := range found.Baselines {
		b := Baseline{Compared: Compared{Scored: p.scored(o)}}
		if v != nil {
			b.HoldoutRisk, b.Quality = new(v.BaselineRisks[key]), newQuality(v, key)
		}
		rest[key] = b
	}
	take := func(key string) *Compared {
		b, ok := rest[key]
		if !ok {
			return nil
		}
		delete(rest, key)
		return &b.Compared
	}
	p.Baselines = &Baselines{*take(search.Equispaced), *take(search.GoldenAngle), take(search.Turned), take(search.Covariance), take(search.Band), rest}
}

func (p *Plan) scored(o design.Outcome) Scored {
	o.Design = p.Settings.withTilts(o.Design)
	return newScored(o)
}

func (c *Compared) row() report.Row {
	return report.Row{Outcome: c.outcome(), HeldOutRisk: c.HoldoutRisk}
}

// report returns the plan as package report takes it. It goes by the exported fields alone, so it suits a plan that was read from JSON.
func (p *Plan) report() report.Plan {
	kind, _ := criterion.Named(p.Settings.Criterion)
	r := report.Plan{
		Row: p.row(), Baselines: map[string]report.Row{}, Order: p.Order, Finished: p.Finished,
		Criterion: kind.Traits, Images: p.Images.Count, HeldOut: len(p.HoldoutImages), Tuning: p.Settings.tuning(),
		IsOperator: p.Settings.Operator != "", Taken: p.Settings.Taken, Mount: (*rigid.Rotation)(p.Mount), Mounts: p.Mounts.report(),
	}
	if p.Objective != nil {
		r.HasWeights, r.Beta, r.Objective = !p.Search.Binary, *cmp.Or(p.Beta, new(0.0)), *p.Objective
	}
	b := p.Baselines
	if b == nil {
		return r
	}
	named := map[string]*Compared{
		search.Equispaced: &b.Equispaced, search.GoldenAngle: &b.GoldenAngle, search.Turned: b.Turned, search.Covariance: b.Covariance, search.Band: b.Band,
	}
	for key, c := range named {
		if c != nil {
			r.Baselines[key] = c.row()
		}
	}
	for key, other := range b.Others {
		r.Baselines[key] = other.row()
	}
	if p.Verdict != nil && p.Verdict.Detection != nil {
		r.Detection = p.Verdict.Detection.report()
	} else if p.Verdict != nil {
		r.Verdict = p.Verdict.internal(b.Others)
	}
	return r
}

// String returns what the command prints.
func (p *Plan) String() string { return p.report().String() }

// Save writes design.json, angles.csv, report.html and any order.csv and vectors.txt in a folder, or the design alone as a file whose name ends in .json.
// Of a plan that was stopped it writes only the design, and never in the place of a finished one.
func (p *Plan) Save(ctx context.Context, out string) error {
	if p.scene == nil {
		return invalid("only a plan from NewPlan can be saved, as its report needs the images")
	}
	if p.stopped {
		return p.Settings.saveDesign(stored.UnfinishedOut(out), p)
	}
	if err := p.Settings.saveDesign(out, p); err != nil || !p.Settings.leads() || stored.DesignPath(out) == out {
		return err
	}
	values, err := stored.Values(p.Search, p.Settings)
	if err == nil {
		err = exported(p.report().Save(ctx, out, *p.scene, values))
	}
	if err == nil {
		p.Settings.notice("Saved report.html and the lists of angles beside it")
	}
	return err
}
