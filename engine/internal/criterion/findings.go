package criterion

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
)

// Findings are the errors of one image's reconstruction, under the mask.
type Findings struct {
	RMSE      float64
	WrongSide float64 // the share of the pixels that are on the wrong side of ½
	// The sum of the squares over the pixels of its defects, and that of their weights.
	DefectSquares, DefectWeight float64
}

// findingsOf returns those for some errors, but with sums for the RMSE and the share.
func (x *Experiment) findingsOf(im physics.Image, errs []float64, squares float64) Findings {
	f := Findings{RMSE: squares}
	for j, truth := range im.Truth {
		if (truth+errs[j] > 0.5) != (truth > 0.5) {
			f.WrongSide += x.Mask.At(j)
		}
	}
	for _, j := range im.Defects {
		f.DefectSquares, f.DefectWeight = f.DefectSquares+x.Mask.At(j)*errs[j]*errs[j], f.DefectWeight+x.Mask.At(j)
	}
	return f
}

// Scorer scores one design after the other on an experiment's images. The primal solver starts each from the one before, if there is memory for that.
type Scorer struct {
	*Experiment
	latest *design.Trial
}

// Scorer returns a new one.
func (x *Experiment) Scorer() *Scorer { return &Scorer{Experiment: x} }

// Score returns the findings of each image from an outcome's design, and the risk. Both are for comparisons.
func (x *Scorer) Score(ctx context.Context, o design.Outcome) ([]Findings, float64, error) {
	at, err := x.At(o.Regularisation)
	if err != nil {
		return nil, 0, err
	}
	const kept = 2
	req := design.Request{Compared: true, Findings: true}
	if x.needsPrimal() && 2*x.need(x.Empirical(), len(o.Angles), kept, 1) < float64(x.Memory) {
		req.From, req.Kept = x.latest, kept
	}
	t, err := at.Empirical().Evaluate(ctx, o.Design, req)
	if x.latest = t; err != nil {
		return nil, 0, err
	}
	all, area := stateOf(t).findings, float64(x.Model.Pixels)
	if x.Mask != nil {
		area = floats.Sum(x.Mask)
	}
	var values []float64
	for _, f := range all {
		values = append(values, f.RMSE, f.WrongSide, f.DefectSquares, f.DefectWeight)
	}
	err = x.Share.gather(values)
	for i := range all {
		v := values[4*i:]
		all[i] = Findings{math.Sqrt(v[0] / area), v[1] / area, v[2], v[3]}
	}
	return all, t.Risk, err
}

// RMSEs lists those of some findings.
func RMSEs(all []Findings) (each []float64) {
	for _, f := range all {
		each = append(each, f.RMSE)
	}
	return each
}
