package study

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
)

// Inspection is what an inspector asks of a design, on fresh copies. The baseline is the equispaced one.
type Inspection struct {
	Copies     int      `json:"copies"`
	Design     Findings `json:"design"`
	Equispaced Findings `json:"equispaced"`
	Turns      []Turn   `json:"turns"` // the first is 0°
}

// Findings are a design's errors over all those copies.
type Findings struct {
	RMSE          float64  `json:"rmse"`
	DefectRMSE    *float64 `json:"defect_rmse"`   // over the pixels that defects have changed; nil if there are none
	Misclassified float64  `json:"misclassified"` // the share of the pixels on the wrong side of ½
}

// Turn is the mean gain in PSNR over the baseline, if the part is mounted that many degrees off, to either side.
type Turn struct {
	Degrees float64 `json:"degrees"`
	Gain    float64 `json:"psnr_gain"`
}

const (
	// inspected is the number of copies at each turn, which is one batch. The findings on images take more, as each has few defects.
	inspected, inspectedImages = 16, 64
	// A volume has so many voxels and defects that its copies differ little, and half a batch will do.
	inspectedVolumes = 8
	// A pixel belongs to a defect if that has taken at least this much of the window from it.
	leastFlaw = 0.1
)

var inspectedTurns = []float64{0, 1, 2, 5}

func (s *Study) inspectedCopies() int {
	if s.Settings.Volume {
		return inspectedVolumes
	}
	return inspected
}

// scoring is images with the problem that reconstructs them. Every rank has them all.
type scoring struct {
	drawn
	problem *engine.Problem
	mask    []float64
}

// scoringOf returns fresh images' problem, with data from their finer grid if the study has room for that.
func (s *Study) scoringOf(like *engine.Problem, d drawn, views int) (_ scoring, err error) {
	like, _ = s.judged(like.First(1), views)
	problem, err := like.Drawn(func(int, int) (_, _ *mat.Dense, _ error) { return d.images, d.fine, nil }, 0, d.images.RawMatrix().Rows)
	return scoring{d, problem, s.engine.Mask}, err
}

// score returns each image's RMSE under the mask, and the findings.
func (c scoring) score(ctx context.Context, o engine.Outcome) (each []float64, f Findings, _ error) {
	at, err := c.problem.At(o)
	if err != nil {
		return nil, f, err
	}
	images, err := at.Reconstruct(ctx, o.Design)
	if err != nil {
		return nil, f, err
	}
	var all, defects, wrongSide weightedMean
	for i := range images.RawMatrix().Rows {
		var own weightedMean
		truth := c.images.RawRowView(i)
		for j, v := range images.RawRowView(i) {
			weight, square, isWrong := 1.0, (v-truth[j])*(v-truth[j]), 0.0
			if c.mask != nil {
				weight = c.mask[j]
			}
			if (v > 0.5) != (truth[j] > 0.5) {
				isWrong = 1
			}
			if c.flaws != nil && c.flaws.At(i, j) >= leastFlaw {
				defects.add(square, weight)
			}
			own.add(square, weight)
			wrongSide.add(isWrong, weight)
		}
		all.add(own.mean(), 1)
		each = append(each, math.Sqrt(own.mean()))
	}
	f = Findings{RMSE: math.Sqrt(all.mean()), Misclassified: wrongSide.mean()}
	if defects.weight > 0 {
		f.DefectRMSE = new(math.Sqrt(defects.mean()))
	}
	return each, f, nil
}

type weightedMean struct{ sum, weight float64 }

func (m *weightedMean) add(v, weight float64) { m.sum, m.weight = m.sum+weight*v, m.weight+weight }

func (m weightedMean) mean() float64 { return m.sum / m.weight }

// inspect scores the design and the baseline on the same copies, at each turn.
func (p *Plan) inspect(ctx context.Context) (*Inspection, error) {
	s := p.study
	in := new(Inspection)
	for _, degrees := range inspectedTurns {
		count := s.inspectedCopies()
		if degrees == 0 && s.grid.IsPlane() && imageBytes(inspectedImages, s.grid.Halved().Height, s.grid.Halved().Width) < float64(s.engine.Memory)/8 {
			count = inspectedImages
		}
		c, err := s.scoringOf(p.shown, s.drawCopies(freshNumbers(0, count), degrees), len(p.Angles))
		var errs [2][]float64
		var findings [2]Findings
		for i, d := range []Scored{p.Scored, p.Baselines.Equispaced.Scored} {
			if err == nil {
				errs[i], findings[i], err = c.score(ctx, d.outcome())
			}
		}
		if err := s.Settings.team().Agree(err); err != nil {
			return nil, err
		}
		if degrees == 0 {
			in.Copies, in.Design, in.Equispaced = count, findings[0], findings[1]
		}
		turn := Turn{Degrees: degrees}
		for i, ours := range errs[0][:s.inspectedCopies()] {
			const exact = 1e-10
			turn.Gain += 20 * math.Log10(max(errs[1][i], exact)/max(ours, exact)) / float64(s.inspectedCopies())
		}
		in.Turns = append(in.Turns, turn)
	}
	return in, nil
}

// tables returns one for the findings, and one for the turns.
func (in *Inspection) tables() [][][]string {
	findings := [][]string{{fmt.Sprintf("on %d fresh copies", in.Copies), "RMSE of the whole", "RMSE on the defects", "pixels on the wrong side of ½"}}
	for i, f := range []Findings{in.Design, in.Equispaced} {
		defects := "none"
		if f.DefectRMSE != nil {
			defects = fmt.Sprintf("%#.4g", *f.DefectRMSE)
		}
		findings = append(findings, []string{[]string{designRow, equispacedRow}[i], fmt.Sprintf("%#.4g", f.RMSE), defects, fmt.Sprintf("%.3f %%", 100*f.Misclassified)})
	}
	turns := [][]string{{"the part mounted off by"}, {"gain over equispaced, in dB"}}
	for _, t := range in.Turns {
		turns[0], turns[1] = append(turns[0], fmt.Sprintf("%g°", t.Degrees)), append(turns[1], fmt.Sprintf("%.2f", t.Gain))
	}
	return [][][]string{findings, turns}
}

// sentences says what a real gain means for the defects, and for the mounting.
func (in *Inspection) sentences() (lines []string) {
	if in.Design.DefectRMSE != nil {
		gain, side := 100*(1 - *in.Design.DefectRMSE / *in.Equispaced.DefectRMSE), "below"
		if gain < 0 {
			gain, side = -gain, "above"
		}
		lines = append(lines, fmt.Sprintf("On the defects the error is %.0f %% %s that of equal steps.", gain, side))
	}
	kept := 0
	for kept+1 < len(in.Turns) && in.Turns[kept+1].Gain >= in.Turns[0].Gain/2 {
		kept++
	}
	if kept == 0 {
		return append(lines, fmt.Sprintf("Mount the part with care: %g° off loses more than half of the gain in dB.", in.Turns[1].Degrees))
	}
	return append(lines, fmt.Sprintf("A part that is mounted up to %g° off keeps at least half of the gain in dB.", in.Turns[kept].Degrees))
}
