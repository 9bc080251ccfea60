package study

import (
	"cmp"
	"math"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/verdict"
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
	Design      Quality        `json:"design,omitzero"`
	Equispaced  Quality        `json:"equispaced,omitzero"`
	GoldenAngle Quality        `json:"golden_angle,omitzero"`
	Turned      Quality        `json:"equispaced_turned,omitzero"`
	Covariance  *Quality       `json:"covariance,omitempty"` // nil for an operator
	Band        *Quality       `json:"band,omitempty"`       // nil unless the views may tilt
	Inspection  *Inspection    `json:"inspection,omitempty"` // nil without copies
	// Detection is nil unless the plan is for an inspection. The verdict then rests on it alone, and has no errors.
	Detection *Detection `json:"detection,omitempty"`
	Match     *int       `json:"equispaced_views_to_match"` // nil if none that was tried does
	// Best is the key of the baseline, of any kind, that the design gains least over.
	Best string `json:"best_baseline,omitempty"`
	// Originals is the number of objects that the copies are of, held out or not. If it is above 1, Needed counts held-out originals.
	Originals int `json:"originals,omitempty"`
	Tried     int `json:"equispaced_views_tried"`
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

// Inspection is what an inspector asks of a design, on fresh copies.
type Inspection struct {
	Copies     int       `json:"copies"`
	Design     Findings  `json:"design"`
	Equispaced Findings  `json:"equispaced"`
	Best       *Findings `json:"best_baseline,omitempty"`
	Turns      []Turn    `json:"turns"` // the first is 0°
}

// Findings are a design's errors over all those copies.
type Findings struct {
	RMSE          float64  `json:"rmse"`
	DefectRMSE    *float64 `json:"defect_rmse"`   // over the pixels that defects have changed; nil if there are none
	Misclassified float64  `json:"misclassified"` // the share of the pixels on the wrong side of ½
}

// Turn is the mean gain in PSNR over equal steps, and over the best baseline, if the part is mounted that many degrees off, to either side.
type Turn struct {
	Degrees      float64  `json:"degrees"`
	Gain         float64  `json:"psnr_gain"`
	GainOverBest *float64 `json:"psnr_gain_over_best,omitempty"`
}

// The functions below turn a judge's verdict into these types, and back.

func newGain(g verdict.Gain) *Gain {
	if math.IsInf(g.High, 0) {
		return &Gain{Mean: g.Mean}
	}
	return &Gain{g.Mean, &[2]float64{g.Low, g.High}}
}

func (g *Gain) internal() verdict.Gain {
	interval := cmp.Or(g.Interval, &[2]float64{math.Inf(-1), math.Inf(1)})
	return verdict.Gain{Mean: g.Mean, Low: interval[0], High: interval[1]}
}

// newQuality returns nil if the verdict has no such baseline.
func newQuality(v *judge.Verdict, key string) *Quality {
	q, ok := v.Baselines[key]
	if !ok {
		return nil
	}
	return &Quality{q.RMSE, q.PSNR, newGain(q.GainRMSE), newGain(q.GainPSNR), newGain(q.Ratio)}
}

func (q *Quality) internal() verdict.Quality {
	ratio := cmp.Or(q.Ratio, &Gain{Mean: 1 - q.GainRMSE.Mean/q.RMSE}) // a design of release 1.0.0 has none
	return verdict.Quality{RMSE: q.RMSE, PSNR: q.PSNR, GainPSNR: q.GainPSNR.internal(), Ratio: ratio.internal()}
}

func newVerdict(v *judge.Verdict) *Verdict {
	out := &Verdict{
		Images: v.Images, Blocks: v.Blocks, FineGrid: v.FineGrid, GridGain: v.GridGain,
		Outcome: engine.Finding(v.Finding), Real: v.Finding == verdict.RealGain, Needed: v.Needed, Tried: v.Tried,
		Best: v.Best().Key, Originals: v.Originals,
		Design:      Quality{RMSE: v.Design.RMSE, PSNR: v.Design.PSNR},
		Equispaced:  *newQuality(v, search.Equispaced),
		GoldenAngle: *newQuality(v, search.GoldenAngle),
		Turned:      *newQuality(v, search.Turned),
		Covariance:  newQuality(v, search.Covariance),
		Band:        newQuality(v, search.Band),
	}
	if v.Match != 0 {
		out.Match = &v.Match
	}
	if in := v.Inspection; in != nil {
		out.Inspection = &Inspection{Copies: in.Copies, Design: Findings(in.Design), Equispaced: Findings(in.Equispaced), Best: (*Findings)(in.Best)}
		for _, turn := range in.Turns {
			out.Inspection.Turns = append(out.Inspection.Turns, Turn(turn))
		}
	}
	return out
}

func (v *Verdict) internal(others map[string]Baseline) *judge.Verdict {
	out := &judge.Verdict{FineGrid: v.FineGrid, Originals: v.Originals, Verdict: verdict.Verdict{
		Images: v.Images, Blocks: v.Blocks, GridGain: v.GridGain,
		Finding: verdict.Finding(v.Outcome), Needed: v.Needed, Match: *cmp.Or(v.Match, new(0)), Tried: v.Tried,
		Design: verdict.Quality{RMSE: v.Design.RMSE, PSNR: v.Design.PSNR}, Baselines: map[string]verdict.Quality{},
	}}
	if v.Real { // a design of release 1.0.0 has no outcome
		out.Finding = verdict.RealGain
	}
	all := map[string]*Quality{
		search.Equispaced: &v.Equispaced, search.GoldenAngle: &v.GoldenAngle, search.Turned: &v.Turned, search.Covariance: v.Covariance, search.Band: v.Band,
	}
	for key, other := range others {
		all[key] = other.Quality
	}
	for key, q := range all {
		if q != nil && q.GainRMSE != nil {
			out.Baselines[key] = q.internal()
		}
	}
	if in := v.Inspection; in != nil {
		out.Inspection = &judge.Inspection{Copies: in.Copies, Design: judge.Findings(in.Design), Equispaced: judge.Findings(in.Equispaced), Best: (*judge.Findings)(in.Best)}
		for _, turn := range in.Turns {
			out.Inspection.Turns = append(out.Inspection.Turns, judge.Turn(turn))
		}
	}
	return out
}
