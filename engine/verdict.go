package engine

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/verdict"
)

// Verdict compares a design with its baselines, image by image.
type Verdict struct {
	Images int
	// Blocks is the number of independent observations: blocks of neighbouring slices, or else the images.
	Blocks                          int
	Design, Equispaced, GoldenAngle Quality
	// These are zero unless the placement has those designs. They take no part in the finding.
	Turned, Covariance Quality
	// Band is zero unless the placement has that baseline. The gain must then hold over it too.
	Band Quality

	// GridGain is the share of the equispaced baseline's RMSE that the design gains on the controls, or zero.
	// The gain over that baseline counts only beyond it.
	GridGain float64

	Finding Finding
	// Real reports whether the finding is RealGain.
	Real bool
	// Needed is, with TooFewImages, about how many such images would tell. It is at most 10,000.
	Needed int

	// Match is the least number of equispaced views that reach the design's RMSE on the first 32 images,
	// as far as a bisection tells. It is zero if no number up to Tried does.
	Match, Tried int
}

// Finding is what a verdict comes to. A gain is worth having if it lowers the RMSE by WorthwhileGain.
type Finding string

// The findings, each with 95 % confidence.
const (
	RealGain     = Finding(verdict.RealGain)     // the gain over all the baselines is worth having
	NoGain       = Finding(verdict.NoGain)       // the gain over one of them is not
	TooFewImages = Finding(verdict.TooFewImages) // neither is shown
)

// WorthwhileGain is the least share of the RMSE that counts as a gain. Where the error falls as one over the root of
// the views, one more view in sixteen gains as much. And a simulation does not predict a real scan more closely.
const WorthwhileGain = verdict.WorthwhileGain

// Quality is the mean error of a design's reconstructions, under the mask.
type Quality struct {
	Risk float64 // the empirical one, on the problem's own images
	RMSE float64
	PSNR float64 // in dB, for a peak of 1; at most 200
	// For a baseline: by how much the design is better.
	GainRMSE, GainPSNR Gain
	// Ratio is, for a baseline, the geometric mean of the design's RMSE over its own. The finding rests on this, as errors differ
	// between images by factors. Both include a thousandth of the images' unit, so that errors which nobody can see count as equal.
	Ratio Gain
}

// Gain is the mean of paired values, with its 95 % confidence interval.
// That takes the blocks to be independent, and is unbounded for one block.
type Gain struct{ Mean, Low, High float64 }

// Source makes images of a problem's size, one in each row: count of them, from the number first on.
// If the problem has a Simulation, fine has the same images on that grid. They get the problem's noise level and prior.
type Source func(first, count int) (images, fine *mat.Dense, err error)

func (s Source) internal() verdict.Source {
	if s == nil {
		return nil
	}
	return func(x *criterion.Experiment, first, count int) (*criterion.Experiment, error) {
		images, fine, err := s(first, count)
		if err != nil {
			return nil, err
		}
		return x.WithFurther(images, fine, nil, first, count)
	}
}

// Evidence is further images for a verdict. A source is not used if it is nil, or if the constraints have a right side for each image.
type Evidence struct {
	// Fresh draws images like the problem's. The verdict takes as many as it needs, up to 300.
	// It stops at 99 % confidence, as looking several times would otherwise make a chance finding more likely.
	Fresh Source
	// Least and Most, if not zero, bound the number of images that the verdict is on, if there are fresh ones.
	Least, Most int
	// Controls makes a stand-in for each of the problem's images, for which no design can truly beat equal steps, such as a
	// round one. What the design gains on those comes from fitting the pixel grid, which a real scan does not have.
	Controls Source
}

// Judge compares the result of a search with its baselines on p's images,
// which should be ones that the search has not seen.
func (p *Problem) Judge(ctx context.Context, found Placement) (Verdict, error) {
	return p.JudgeWith(ctx, found, Evidence{})
}

// JudgeWith is Judge with further images.
func (p *Problem) JudgeWith(ctx context.Context, found Placement, e Evidence) (Verdict, error) {
	v, err := verdict.Judge(ctx, p.x, found.asResult(), verdict.Evidence{Fresh: e.Fresh.internal(), Least: e.Least, Most: e.Most, Controls: e.Controls.internal()})
	of := func(key string) Quality { return newQuality(v.Baselines[key]) }
	return Verdict{
		Images: v.Images, Blocks: v.Blocks, Design: newQuality(v.Design),
		Equispaced: of(search.Equispaced), GoldenAngle: of(search.GoldenAngle), Turned: of(search.Turned), Covariance: of(search.Covariance), Band: of(search.Band),
		GridGain: v.GridGain, Finding: Finding(v.Finding), Real: v.Finding == verdict.RealGain, Needed: v.Needed, Match: v.Match, Tried: v.Tried,
	}, exported(err)
}

func newQuality(q verdict.Quality) Quality {
	return Quality{q.Risk, q.RMSE, q.PSNR, Gain(q.GainRMSE), Gain(q.GainPSNR), Gain(q.Ratio)}
}

// Drawn returns the problem of further images, with p's noise level and prior. Their Indices, which select their noise, come after all of the user's.
//
// Deprecated: it only served package study. JudgeWith draws the images that a verdict needs.
func (p *Problem) Drawn(more Source, first, count int) (*Problem, error) {
	return p.derived(more.internal()(p.x, first, count))
}
