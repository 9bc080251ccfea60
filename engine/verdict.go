package engine

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// Verdict compares a design with its baselines, image by image.
type Verdict struct {
	Images                          int
	Design, Equispaced, GoldenAngle Quality
	// Real reports whether the design beats both baselines in RMSE with 95 % confidence.
	Real bool
	// Match is the least number of equispaced views that reach the design's RMSE, as far as a bisection tells.
	// It is zero if no number up to Tried does.
	Match, Tried int
}

// Quality is the mean error of a design's reconstructions, under the mask.
type Quality struct {
	RMSE float64
	PSNR float64 // in dB, for a peak of 1; at most 200
	// For a baseline: by how much the design is better.
	GainRMSE, GainPSNR Gain
}

// Gain is the mean of paired differences, with its 95 % confidence interval.
// That takes the images to be independent, and is infinite for one image.
type Gain struct{ Mean, Low, High float64 }

// Judge compares the result of a search with its baselines on p's images,
// which should be ones that the search has not seen.
func (p *Problem) Judge(ctx context.Context, found Placement) (Verdict, error) {
	v := Verdict{Images: len(p.x.Images), Real: true}
	ours, err := p.rmse(ctx, found.Outcome)
	if err != nil {
		return Verdict{}, err
	}
	v.Design = quality(ours, ours)
	for i, q := range []*Quality{&v.Equispaced, &v.GoldenAngle} {
		theirs, err := p.rmse(ctx, []Outcome{found.Equispaced, found.GoldenAngle}[i])
		if err != nil {
			return Verdict{}, err
		}
		*q = quality(theirs, ours)
		v.Real = v.Real && q.GainRMSE.Low > 0
	}
	return v, p.match(ctx, &v, found)
}

// rmse returns that of each image.
func (p *Problem) rmse(ctx context.Context, o Outcome) ([]float64, error) {
	at, err := p.WithAlpha(o.Alpha)
	if err != nil {
		return nil, err
	}
	values, err := at.empirical().RMSE(ctx, design.Design(o.Design))
	return values, exported(err)
}

func quality(theirs, ours []float64) Quality {
	psnr := func(rmse []float64) (dB []float64) {
		for _, e := range rmse {
			dB = append(dB, min(200, -20*math.Log10(e)))
		}
		return dB
	}
	return Quality{stat.Mean(theirs, nil), stat.Mean(psnr(theirs), nil), paired(theirs, ours), paired(psnr(ours), psnr(theirs))}
}

func paired(a, b []float64) Gain {
	mean, deviation := stat.MeanStdDev(floats.SubTo(make([]float64, len(a)), a, b), nil)
	half := math.Inf(1)
	if n := float64(len(a)); n > 1 {
		half = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdErr(deviation, n)
	}
	return Gain{mean, mean - half, mean + half}
}

// match looks for the number of equispaced views, each of the baseline's weight, that do as well as the design.
func (p *Problem) match(ctx context.Context, v *Verdict, found Placement) error {
	k := len(found.Angles)
	v.Tried = k
	if v.Equispaced.RMSE <= v.Design.RMSE {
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
		errs, err := p.rmse(ctx, Outcome{Design: d, Alpha: found.Equispaced.Alpha})
		if errors.Is(err, ErrInvalid) {
			return nil // they don't fit in memory
		} else if err != nil {
			return err
		}
		v.Tried = max(v.Tried, len(d.Angles))
		if stat.Mean(errs, nil) <= v.Design.RMSE {
			v.Match = len(d.Angles)
		} else {
			tooFew = len(d.Angles)
		}
	}
	return nil
}
