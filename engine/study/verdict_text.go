package study

import (
	"cmp"
	"fmt"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/text"
)

func (g *Gain) format(verb string) string {
	if g.Interval == nil {
		return fmt.Sprintf(verb, g.Mean)
	}
	return fmt.Sprintf(verb+" ("+verb+" to "+verb+")", g.Mean, g.Interval[0], g.Interval[1])
}

// percent returns by how many per cent the design's error is below this baseline's.
func (q Quality) percent() *Gain {
	ratio := q.Ratio
	if ratio == nil { // in a design of release 1.0.0
		ratio = &Gain{Mean: 1 - q.GainRMSE.Mean/q.RMSE}
	}
	g := &Gain{Mean: 100 * (1 - ratio.Mean)}
	if ratio.Interval != nil {
		g.Interval = &[2]float64{100 * (1 - ratio.Interval[1]), 100 * (1 - ratio.Interval[0])}
	}
	return g
}

func (v *Verdict) cells() [][]string {
	rows := [][]string{
		{"judged on " + text.Count(v.Images, "image"), "RMSE", "PSNR", "gain in % (95 %)", "gain in dB (95 %)"},
		{designRow, fmt.Sprintf("%#.4g", v.Design.RMSE), fmt.Sprintf("%.2f", v.Design.PSNR), "", ""},
	}
	names := []string{equispacedRow, goldenRow, bandRow, turnedRow, covarianceRow}
	for i, q := range []Quality{v.Equispaced, v.GoldenAngle, *cmp.Or(v.Band, &Quality{}), v.Turned, *cmp.Or(v.Covariance, &Quality{})} {
		if q.GainRMSE != nil {
			rows = append(rows, []string{names[i], fmt.Sprintf("%#.4g", q.RMSE), fmt.Sprintf("%.2f", q.PSNR), q.percent().format("%.1f"), q.GainPSNR.format("%.2f")})
		}
	}
	return rows
}

const evenlyTilted = "evenly tilted"

// better returns the baseline that the design gains less over.
func (v *Verdict) better() (name string, q Quality) {
	name, q = "equispaced", v.Equispaced
	if v.GoldenAngle.percent().Mean < q.percent().Mean {
		name, q = "golden-angle", v.GoldenAngle
	}
	if v.Band != nil && v.Band.percent().Mean < q.percent().Mean {
		name, q = evenlyTilted, *v.Band
	}
	return name, q
}

// sentences says what the verdict on a design of that many views comes to. held is the number of the input's images that were held out.
func (v *Verdict) sentences(views, held int) (lines []string) {
	name, q := v.better()
	gain := q.percent().Mean
	compared := fmt.Sprintf("the held-out error is %.2g %% below the %s baseline's", gain, name)
	if gain <= 0 || v.Design.RMSE >= q.RMSE {
		compared = fmt.Sprintf("the %s baseline does as well on the held-out images", name)
	}
	switch {
	case v.Real:
		lines = append(lines, fmt.Sprintf("The gain is real: the held-out error is %.3g %% below the %s baseline's.", gain, name))
		lines = append(lines, v.explanation(views)...)
	case v.Outcome == engine.TooFewImages:
		lines = append(lines, fmt.Sprintf("Too few images to tell: %s, but with %s that could be chance.", compared, text.Count(v.Images, "image")),
			fmt.Sprintf("About %d held-out images would show whether the gain reaches %g %%.", v.Needed, 100*engine.WorthwhileGain))
	default:
		lines = append(lines, fmt.Sprintf("No gain worth having: %s. That baseline will do.", compared))
	}
	if v.Inspection != nil && v.Real {
		lines = append(lines, v.Inspection.sentences()...)
	}
	if v.GridGain >= 0.01 {
		lines = append(lines, fmt.Sprintf("On round stand-ins for the images the design gains %.0f %% over equal steps too. That comes from the pixel grid, and was not counted.", 100*v.GridGain))
	}
	if kind := "images of the set"; v.Images > held {
		if v.Inspection != nil {
			kind = "copies"
		}
		lines = append(lines, fmt.Sprintf("Beside the %d held out, %d fresh %s were drawn for this verdict.", held, v.Images-held, kind))
	}
	if v.Blocks > 0 && v.Blocks < v.Images {
		lines = append(lines, fmt.Sprintf("Neighbouring slices are alike, so they were held out in %s, each counted once.", text.Count(v.Blocks, "block")))
	}
	if v.FineGrid {
		lines = append(lines, "For this verdict the data were simulated on a finer grid than the reconstruction's.")
	}
	return lines
}

// explanation says what a real gain is worth in views, and where it comes from.
func (v *Verdict) explanation(views int) (lines []string) {
	if v.Match == nil {
		lines = append(lines, fmt.Sprintf("Up to %d equispaced views do not reach the error of these %d.", v.Tried, views))
	} else if *v.Match > views {
		lines = append(lines, fmt.Sprintf("It takes %d equispaced views to reach the error of these %d.", *v.Match, views))
	}
	if v.Turned.Ratio == nil {
		return lines
	}
	aligned, uneven := 100*(1-v.Equispaced.Ratio.Mean/v.Turned.Ratio.Mean), v.Turned.percent().Mean
	if uneven < 100*engine.WorthwhileGain {
		return append(lines, "It comes from aligning the views with the object: equal steps at their best turn do about as well.")
	}
	return append(lines, fmt.Sprintf("Turning equal steps to the object gains %.0f %%, and uneven steps %.0f %% of what is left.", max(0, aligned), uneven))
}
