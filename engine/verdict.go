package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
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
	RealGain     Finding = "real_gain"      // the gain over all the baselines is worth having
	NoGain       Finding = "no_gain"        // the gain over one of them is not
	TooFewImages Finding = "too_few_images" // neither is shown
)

// WorthwhileGain is the least share of the RMSE that counts as a gain. Where the error falls as one over the root of
// the views, one more view in sixteen gains as much. And a simulation does not predict a real scan more closely.
const WorthwhileGain = 0.03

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

const (
	leastVisible = 1e-3 // of the images' unit
	matchImages  = 32
	// A source is asked for this many images, and then for as many as there are, until there are mostJudged.
	firstDraw, mostJudged = 16, 300
)

// Judge compares the result of a search with its baselines on p's images,
// which should be ones that the search has not seen.
func (p *Problem) Judge(ctx context.Context, found Placement) (Verdict, error) {
	return p.JudgeWith(ctx, found, Evidence{})
}

// JudgeWith is Judge with further images.
func (p *Problem) JudgeWith(ctx context.Context, found Placement, e Evidence) (Verdict, error) {
	designs := []Outcome{found.Outcome, found.Equispaced, found.GoldenAngle}
	for _, other := range []Outcome{found.Band, found.Turned, found.Covariance} {
		if other.Angles != nil {
			designs = append(designs, other)
		}
	}
	c, all := comparison{errors: make([][]float64, len(designs)), hasBand: found.Band.Angles != nil, floor: leastVisible * p.x.Unit}, p.clone()
	all.x.Images = nil
	if p.x.Constraints.DifferByImage() {
		e = Evidence{}
	}
	if e.Controls != nil && !slices.Equal(found.Angles, found.Equispaced.Angles) {
		controls, err := p.Drawn(e.Controls, 0, min(len(p.x.Images), matchImages))
		if err := p.x.Share.Agree(err); err != nil {
			return Verdict{}, err
		}
		if err := c.control(ctx, controls, designs[:2]); err != nil {
			return Verdict{}, err
		}
	}
	for batch := p; ; {
		if err := c.add(ctx, batch, designs); err != nil {
			return Verdict{}, err
		}
		all.x.Images = append(all.x.Images, batch.x.Images[:min(len(batch.x.Images), matchImages-len(all.x.Images))]...)
		judged, most := len(c.blocks), cmp.Or(e.Most, mostJudged)
		if e.Fresh == nil || judged >= most || judged >= e.Least && c.finding(0.99) != TooFewImages {
			break
		}
		var err error
		batch, err = p.Drawn(e.Fresh, judged-len(p.x.Images), min(max(firstDraw, judged), most-judged))
		if err := p.x.Share.Agree(err); err != nil {
			return Verdict{}, err
		}
	}
	v := c.verdict()
	if c.hasBand {
		v.Band = c.quality(3)
	}
	if found.Turned.Angles != nil {
		v.Turned = c.quality(1 + c.baselines())
	}
	if found.Covariance.Angles != nil {
		v.Covariance = c.quality(len(designs) - 1)
	}
	all.x.Share = criterion.NewShare(p.x.Share.Team, len(all.x.Images))
	return v, all.match(ctx, &v, found, c.errors)
}

// Drawn returns the problem of further images, with p's noise level and prior. Their Indices, which select their noise, come after all of the user's.
func (p *Problem) Drawn(more Source, first, count int) (*Problem, error) {
	images, fine, err := more(first, count)
	if err != nil {
		return nil, err
	}
	fits := func(m *mat.Dense, pixels int) bool {
		return m != nil && m.RawMatrix().Rows == count && m.RawMatrix().Cols == pixels && !check.OutOfRange(mat.Norm(m, math.Inf(1)))
	}
	if !fits(images, p.x.Model.Pixels) || p.x.Simulation != nil && !fits(fine, p.x.Simulation.Pixels) {
		return nil, invalid("the source was asked for %d finite images of the problem's size, and gave others", count)
	}
	batch := p.clone()
	batch.x.Images, batch.x.Share = make([]forward.Image, count), criterion.NewShare(p.x.Share.Team, count)
	for i := range count {
		batch.x.Images[i] = forward.Image{Row: p.rows + first + i, Truth: images.RawRowView(i)}
		if p.x.Simulation != nil {
			batch.x.Images[i].Object = fine.RawRowView(i)
		}
	}
	return batch, nil
}

// rmse returns that of each image, and the empirical risk.
func (p *Problem) rmse(ctx context.Context, o Outcome) ([]float64, float64, error) {
	at, err := p.At(o)
	if err != nil {
		return nil, 0, err
	}
	values, risk, err := at.empirical().RMSE(ctx, design.Design(o.Design))
	return values, risk, exported(err)
}

// match looks for the number of equispaced views, each of the baseline's weight, that do as well as the design.
// judged starts with the errors of the design and of that baseline, and those with the errors on p's images.
func (p *Problem) match(ctx context.Context, v *Verdict, found Placement, judged [][]float64) error {
	k, n := len(found.Angles), len(p.x.Images)
	goal := stat.Mean(judged[0][:n], nil)
	v.Tried = k
	if stat.Mean(judged[1][:n], nil) <= goal {
		v.Match = k
		return nil
	}
	for tooFew := k; v.Match != tooFew+1; {
		views := (tooFew + v.Match) / 2
		if v.Match == 0 {
			views = min(tooFew+max(1, tooFew-k), 4*k)
		}
		d := Design(found.baselines.Equispaced(views))
		if len(d.Angles) <= tooFew {
			return nil
		}
		d.Weights = slices.Repeat([]float64{design.Design(found.Equispaced.Design).Weight(0)}, len(d.Angles))
		errs, _, err := p.rmse(ctx, Outcome{Design: d, Alpha: found.Equispaced.Alpha, TV: found.Equispaced.TV})
		if errors.Is(err, ErrInvalid) {
			return nil // they don't fit in memory
		} else if err != nil {
			return err
		}
		v.Tried = max(v.Tried, len(d.Angles))
		if stat.Mean(errs, nil) <= goal {
			v.Match = len(d.Angles)
		} else {
			tooFew = len(d.Angles)
		}
	}
	return nil
}
