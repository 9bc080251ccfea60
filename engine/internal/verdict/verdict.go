// Package verdict compares a design with its baselines on images that the search has not seen, and says whether its gain is real.
//
// Package engine describes the types and the constants that it has under the same names.
package verdict

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/internal/fault"
)

// Verdict is engine.Verdict, with the baselines by their keys.
type Verdict struct {
	Images, Blocks int
	Design         Quality
	Baselines      map[string]Quality
	GridGain       float64
	Finding        Finding
	Needed         int
	Match, Tried   int
	// Fresh has the findings on the fresh images, by baseline and for Ours.
	Fresh map[string][]criterion.Findings
}

// Finding is what a verdict comes to.
type Finding string

// The findings.
const (
	RealGain     Finding = "real_gain"
	NoGain       Finding = "no_gain"
	TooFewImages Finding = "too_few_images"
)

// WorthwhileGain is the least share of the RMSE that counts as a gain.
const WorthwhileGain = 0.03

// Quality is the mean error of a design's reconstructions.
type Quality struct {
	Risk, RMSE, PSNR          float64
	GainRMSE, GainPSNR, Ratio Gain
}

// Gain is the mean of paired values, with its 95 % confidence interval.
type Gain struct{ Mean, Low, High float64 }

// Source returns the experiment of count images like x's, from the number first on.
type Source = func(x *criterion.Experiment, first, count int) (*criterion.Experiment, error)

// Evidence is further images for a verdict.
type Evidence struct {
	Fresh       Source
	Least, Most int
	Controls    Source
	// ControlMask, if not nil, is the mask of the controls.
	ControlMask []float64
	// Blocks, if not nil, is taken in turn for the fresh images, which are then copies of the same originals as the held-out ones.
	Blocks []int
}

const (
	// The controls and the search for a matching number of views take at most this many images.
	fewImages = 32
	// A source is asked for this many images, and then for as many as there are or as fit in a quarter of the spare memory, until there are mostJudged.
	firstDraw, mostJudged = 16, 300
)

// Judge compares the result of a search with its baselines, on x's images and on as many fresh ones as it needs.
func Judge(ctx context.Context, x *criterion.Experiment, found search.Result, e Evidence) (v Verdict, err error) {
	if x.Constraints.DifferByImage() {
		e = Evidence{}
	}
	x = new(*x) // it comes to count the fresh images that are kept
	c := newComparison(found.Outcome, found.Baselines, x.Unit)
	if c.grid, err = gridGains(ctx, x, found, e); err != nil {
		return v, err
	}
	few, err := c.addUntilDecided(ctx, x, e)
	if err != nil {
		return v, err
	}
	v = Verdict{
		Images:    len(c.blocks),
		Blocks:    c.gains()[0].n,
		Design:    c.quality(Ours),
		Baselines: map[string]Quality{},
		GridGain:  1 - math.Exp(-c.grid[search.Equispaced]),
		Finding:   c.finding(0.95),
		Fresh:     map[string][]criterion.Findings{},
	}
	for key, all := range c.findings {
		v.Fresh[key] = all[len(x.Images):]
	}
	for key := range found.Baselines {
		v.Baselines[key] = c.quality(key)
	}
	if v.Finding == TooFewImages {
		v.Needed = c.needed()
	}
	few = few[:min(len(few), x.Enough(fewImages))]
	return v, v.match(ctx, x.WithImages(few), found, c.errors)
}

// addUntilDecided adds x's images, and then fresh ones until the finding is sure. It returns the first few of them all, or x's alone if memory is short.
func (c *comparison) addUntilDecided(ctx context.Context, x *criterion.Experiment, e Evidence) (few []physics.Image, err error) {
	room := int(x.Spare() / 4 / x.FurtherBytes(1))
	for batch := x; ; {
		if err := c.add(ctx, batch); err != nil {
			return nil, err
		}
		if batch == x || len(few) < fewImages && room >= fewImages {
			few, x.Stored = append(few, batch.Images[:min(len(batch.Images), fewImages-len(few))]...), batch.Stored
		}
		judged, most := len(c.blocks), cmp.Or(e.Most, mostJudged)
		if e.Fresh == nil || judged >= most || judged >= e.Least && c.finding(0.99) != TooFewImages {
			return few, nil
		}
		batch, err = e.Fresh(x, judged-len(x.Images), min(max(firstDraw, min(judged, room)), most-judged))
		if err := x.Share.Agree(err); err != nil {
			return nil, err
		}
		batch = batch.Averaged()
		for i := 0; i < len(batch.Images) && e.Blocks != nil; i++ {
			batch.Images[i].Block = e.Blocks[(judged-len(x.Images)+i)%len(e.Blocks)]
		}
	}
}

// match looks for the number of equispaced views, each of the baseline's weight, that do as well as the design.
// The lists of errors start with those on x's images.
func (v *Verdict) match(ctx context.Context, x *criterion.Experiment, found search.Result, errs map[string][]float64) error {
	k, n, steps := len(found.Angles), len(x.Images), found.Baselines[search.Equispaced]
	v.Tried = k
	scorer := x.Rough().Scorer()
	meanError := func(o design.Outcome) (float64, error) {
		all, _, err := scorer.Score(ctx, o)
		return stat.Mean(criterion.RMSEs(all), nil), err
	}
	goal, err := stat.Mean(errs[Ours][:n], nil), error(nil)
	if stat.Mean(errs[search.Equispaced][:n], nil) <= goal {
		v.Match = k
		return nil
	}
	if x.Model.IsVolume() { // the errors with rough views are a little higher
		if goal, err = meanError(found.Outcome); err != nil {
			return err
		}
	}
	// The logarithm of the error is about linear in that of the number. The first guess is that it falls with the root.
	slope, latest, latestError := -0.5, k, stat.Mean(errs[search.Equispaced][:n], nil)/stat.Mean(errs[Ours][:n], nil)*goal
	for tooFew := k; v.Match != tooFew+1; {
		guess := float64(latest) * math.Pow(goal/latestError, 1/slope)
		views := min(max(int(math.Ceil(min(guess, float64(2*latest)))), tooFew+1), cmp.Or(v.Match, 4*k+1)-1)
		d := found.Steps.Equispaced(views)
		if len(d.Angles) <= tooFew {
			return nil
		}
		d.Weights = slices.Repeat([]float64{steps.Weight(0)}, len(d.Angles))
		theirs, err := meanError(design.Outcome{Design: d, Regularisation: steps.Regularisation})
		if errors.Is(err, fault.ErrInvalid) {
			return nil // they don't fit in memory
		} else if err != nil {
			return err
		}
		v.Tried = max(v.Tried, len(d.Angles))
		if measured := math.Log(theirs/latestError) / math.Log(float64(len(d.Angles))/float64(latest)); measured < 0 {
			slope = measured
		} else {
			slope /= 4
		}
		latest, latestError = len(d.Angles), theirs
		if theirs <= goal {
			v.Match = len(d.Angles)
		} else {
			tooFew = len(d.Angles)
		}
	}
	return nil
}
