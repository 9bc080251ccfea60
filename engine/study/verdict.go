package study

import (
	"context"
	"fmt"
	"math"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Verdict compares a design with its baselines on the held-out images. It is engine.Verdict, with its JSON keys.
type Verdict struct {
	Images      int     `json:"images"`
	FineGrid    bool    `json:"fine_grid"`
	Real        bool    `json:"real_gain"`
	Design      Quality `json:"design"`
	Equispaced  Quality `json:"equispaced"`
	GoldenAngle Quality `json:"golden_angle"`
	Match       *int    `json:"equispaced_views_to_match"` // nil if none that was tried does
	Tried       int     `json:"equispaced_views_tried"`
}

// Quality is the mean error of a design's reconstructions. Only a baseline has gains.
type Quality struct {
	RMSE     float64 `json:"rmse"`
	PSNR     float64 `json:"psnr"`
	GainRMSE *Gain   `json:"rmse_gain,omitempty"`
	GainPSNR *Gain   `json:"psnr_gain,omitempty"`
}

// Gain is by how much the design is better than a baseline: the mean of paired differences, with its 95 % confidence interval.
type Gain struct {
	Mean     float64     `json:"mean"`
	Interval *[2]float64 `json:"interval_95"` // nil for one image
}

func newGain(g engine.Gain) *Gain {
	if math.IsInf(g.Low, 0) {
		return &Gain{Mean: g.Mean}
	}
	return &Gain{g.Mean, &[2]float64{g.Low, g.High}}
}

func (g *Gain) format(verb string) string {
	if g.Interval == nil {
		return fmt.Sprintf(verb, g.Mean)
	}
	return fmt.Sprintf(verb+" ("+verb+" to "+verb+")", g.Mean, g.Interval[0], g.Interval[1])
}

// judged returns the problem that a result is judged on: with data from the finer grid, if there is one and it fits in memory.
func (s *Study) judged(p *engine.Problem, views int) (_ *engine.Problem, fine bool) {
	if s.fine.Model == nil || !s.traits.OverImages {
		return p, false
	}
	simulated, err := p.WithSimulation(s.fine)
	if err != nil || simulated.CheckMemory(views) != nil {
		return p, s.Settings.Fine
	}
	return simulated, true
}

// judge gives the design and its baselines their risks on the held-out images, all or none, and then the verdict.
func (p *Plan) judge(ctx context.Context, heldOut *engine.Problem, found engine.Placement) error {
	risks := make([]float64, len(p.rows()))
	for i, row := range p.rows() {
		at, err := heldOut.WithAlpha(row.Alpha)
		if err == nil {
			risks[i], err = at.Risk(ctx, engine.Design{Angles: row.Angles, Weights: row.Weights})
		}
		if err != nil {
			return err
		}
	}
	for i, row := range p.rows() {
		row.HoldoutRisk = &risks[i]
	}

	judged, fine := p.study.judged(heldOut, len(found.Angles))
	v, err := judged.Judge(ctx, found)
	if err != nil {
		return err
	}
	baseline := func(q engine.Quality) Quality {
		return Quality{q.RMSE, q.PSNR, newGain(q.GainRMSE), newGain(q.GainPSNR)}
	}
	p.Verdict = &Verdict{v.Images, fine, v.Real, Quality{RMSE: v.Design.RMSE, PSNR: v.Design.PSNR}, baseline(v.Equispaced), baseline(v.GoldenAngle), nil, v.Tried}
	if v.Match != 0 {
		p.Verdict.Match = &v.Match
	}
	return nil
}

func (v *Verdict) cells() [][]string {
	rows := [][]string{
		{"held out", "RMSE", "PSNR", "gain in RMSE (95 %)", "gain in dB (95 %)"},
		{"this design", fmt.Sprintf("%#.4g", v.Design.RMSE), fmt.Sprintf("%.2f", v.Design.PSNR), "", ""},
	}
	for i, q := range []Quality{v.Equispaced, v.GoldenAngle} {
		rows = append(rows, []string{rowNames[i+1], fmt.Sprintf("%#.4g", q.RMSE), fmt.Sprintf("%.2f", q.PSNR), q.GainRMSE.format("%.2g"), q.GainPSNR.format("%.2f")})
	}
	return rows
}

// better returns the baseline with the lower error.
func (v *Verdict) better() (name string, q Quality) {
	if v.GoldenAngle.RMSE < v.Equispaced.RMSE {
		return "golden-angle", v.GoldenAngle
	}
	return "equispaced", v.Equispaced
}

func (v *Verdict) sentences(views int) (lines []string) {
	name, q := v.better()
	share := 100 * (1 - v.Design.RMSE/q.RMSE)
	switch {
	case v.Design.RMSE >= q.RMSE:
		lines = append(lines, fmt.Sprintf("No real gain: the %s baseline does as well on the held-out images. Use that.", name))
	case !v.Real:
		lines = append(lines, fmt.Sprintf("No real gain is shown: the error is %.2g %% below the %s baseline's, but with %s that could be chance.", share, name, text.Count(v.Images, "held-out image")))
	case share < 5:
		lines = append(lines, fmt.Sprintf("The gain is real but small: the held-out error is %.2g %% below the %s baseline's.", share, name))
	default:
		lines = append(lines, fmt.Sprintf("The gain is real: the held-out error is %.0f %% below the %s baseline's.", share, name))
	}
	switch {
	case !v.Real: // the count would make much of a chance difference
	case v.Match == nil:
		lines = append(lines, fmt.Sprintf("Up to %d equispaced views do not reach the error of these %d.", v.Tried, views))
	case *v.Match > views:
		lines = append(lines, fmt.Sprintf("It takes %d equispaced views to reach the error of these %d.", *v.Match, views))
	}
	if v.FineGrid {
		lines = append(lines, "For this verdict the data were simulated on a finer grid than the reconstruction's.")
	}
	return lines
}
