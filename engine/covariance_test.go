package engine

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
)

// covarianceLoss is 1 − γᵀR⁻¹γ by dense algebra: what least squares on the views' filtered back projections leaves of the images.
func covarianceLoss(p *Problem, size int, angles []float64) float64 {
	ramp := fill(p.x.Model.Rays, p.x.Model.Rays, func(i, j int) float64 {
		if i == j {
			return 0.25
		}
		return -float64((i+j)%2) / math.Pow(math.Pi*float64(i-j), 2)
	})
	inCircle := func(through mat.Matrix) (voxels []float64) {
		for _, im := range p.x.Images {
			var image mat.VecDense
			image.MulVec(through, mat.NewVecDense(size*size, im.Truth))
			for k := range size * size {
				if middle := float64(size-1) / 2; math.Hypot(float64(k/size)-middle, float64(k%size)-middle) <= float64(size)/2 {
					voxels = append(voxels, image.AtVec(k))
				}
			}
		}
		return voxels
	}
	x := inCircle(mat.NewDiagDense(size*size, slices.Repeat([]float64{1}, size*size)))
	views := mat.NewDense(len(x), len(angles), nil)
	for j, angle := range angles {
		var through mat.Dense
		a := denseViews(p, Design{Angles: []float64{angle}}).Slice(len(p.x.Taken)*p.x.Model.Rays, (len(p.x.Taken)+1)*p.x.Model.Rays, 0, size*size)
		through.Product(a.T(), ramp, a)
		views.SetCol(j, inCircle(&through))
	}
	var shares, fit mat.VecDense
	if err := shares.SolveVec(views, mat.NewVecDense(len(x), x)); err != nil {
		panic(err)
	}
	fit.MulVec(views, &shares)
	return math.Pow(floats.Distance(fit.RawVector().Data, x, 2)/floats.Norm(x, 2), 2)
}

func TestNoExchangeHelpsTheViewsOfCovarianceSelection(t *testing.T) {
	const size = 14
	for _, taken := range [][]float64{nil, {25}} {
		set := DefaultSettings()
		set.Taken = taken
		p := polygons(size, 3, set, 20, 80, 130, 200, 260, 310)
		found := fixture.Must(p.Select(t.Context(), Selection{Candidates: everyTenth, Views: 2, Method: Covariance}))
		if !slices.Equal(found.Weights, []float64{1, 1}) || !slices.Equal(found.Angles, found.Covariance.Angles) || found.Risk != fixture.Must(p.Risk(t.Context(), found.Design)) {
			t.Fatalf("got %+v", found)
		}
		loss := covarianceLoss(p, size, slices.Concat(found.Angles, taken))
		for _, kept := range found.Angles {
			for _, other := range everyTenth {
				if other != kept && covarianceLoss(p, size, slices.Concat([]float64{kept, other}, taken)) < loss-1e-8 {
					t.Errorf("with %v taken, %v and %v beat %v", taken, kept, other, found.Angles)
				}
			}
		}
	}
}

func TestCovarianceSelectionNeedsViewsAndAScanner(t *testing.T) {
	p, d := small(t, func(*Settings) {})
	images, _, _ := fixture.LoadGolden(t).Stack()
	operator := fixture.Must(New(asOperator(p, d), images, DefaultSettings()))
	_, byBeta := p.Select(t.Context(), Selection{Candidates: everyTenth, Beta: 1, Method: Covariance})
	_, ofOperator := operator.Select(t.Context(), Selection{Candidates: d.Angles, Views: 2, Method: Covariance})
	if !errors.Is(byBeta, ErrInvalid) || !errors.Is(ofOperator, ErrInvalid) {
		t.Errorf("got %v and %v", byBeta, ofOperator)
	}
}
