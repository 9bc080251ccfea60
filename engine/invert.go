package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
)

// Invert reconstructs an image from measured data, with the solver that the
// designs are made for. data has a row for each of the design's views, without its weight.
//
// Of the settings it uses the constraints, the prior, α, the barrier and the
// resources. There is no true image, so equalities need their right sides, and
// neither Mass nor SamplePrior applies.
func Invert(ctx context.Context, model Model, d Design, data *mat.Dense, settings Settings) ([]float64, error) {
	if err := checkData(model, d.Angles, data); err != nil {
		return nil, err
	}
	_, pixels := model.Dims()
	if settings.Constraint&Mass != 0 || settings.Equalities.Matrix != nil && settings.Equalities.Right == nil {
		return nil, invalid("measured data have no true image to take an equality's right side from: give it in Equalities")
	}
	settings.Criterion, settings.Noise, settings.Taken, settings.Simulation = Empirical, 0, nil, Simulation{}
	settings.Unit = 1 // the data give the size of the values
	p, err := New(model, mat.NewDense(1, pixels, nil), settings)
	if err != nil {
		return nil, err
	}
	image, err := p.empirical().Invert(ctx, design.Design(d), data)
	return image, exported(err)
}

// Misfit returns the norm of what an image's views miss of measured data, over the norm of those data.
func Misfit(model Model, angles []float64, data *mat.Dense, image []float64) (float64, error) {
	if err := checkData(model, angles, data); err != nil {
		return 0, err
	}
	if _, pixels := model.Dims(); len(image) != pixels {
		return 0, invalid("the image has %d pixels, but the model %d", len(image), pixels)
	}
	sum, views := 0.0, forward.FromMatrices(model)
	predicted := make([]float64, views.Rays)
	for j, angle := range angles {
		view, err := views.View(angle)
		if err != nil {
			return 0, err
		}
		view.Apply(predicted, image)
		for i, measured := range data.RawRowView(j) {
			sum = math.Hypot(sum, predicted[i]-measured)
		}
	}
	return sum / cmp.Or(data.Norm(2), 1), nil
}

// CrossValidateAlpha chooses α for Invert by how well every fifth view is predicted
// from the others. It halves α, from 32 times the mean weight down, for as long as that helps.
// A view hardly sees the grain that a small α leaves, so of the last three values it
// returns the largest whose misfit is within 40 % of the least.
func CrossValidateAlpha(ctx context.Context, model Model, d Design, data *mat.Dense, settings Settings) (float64, error) {
	if err := cmp.Or(design.Design(d).Check(), checkData(model, d.Angles, data)); err != nil {
		return 0, err
	}
	if len(d.Angles) < 3 {
		return 0, invalid("choosing alpha takes at least three views, as some are left out to test it")
	}
	var parts [2]Design
	var values [2][]float64
	for j, angle := range d.Angles {
		i := 0
		if j%5 == 2 {
			i = 1
		}
		parts[i].Angles, parts[i].Weights = append(parts[i].Angles, angle), append(parts[i].Weights, design.Design(d).Weight(j))
		values[i] = append(values[i], data.RawRowView(j)...)
	}
	rays, _ := model.Dims()
	var alphas, misfits []float64
	settings.Alpha = 32 * cmp.Or(stat.Mean(parts[0].Weights, nil), 1)
	for range 11 {
		image, err := Invert(ctx, model, parts[0], mat.NewDense(len(parts[0].Angles), rays, values[0]), settings)
		if err != nil {
			return 0, err
		}
		misfit, err := Misfit(model, parts[1].Angles, mat.NewDense(len(parts[1].Angles), rays, values[1]), image)
		if err != nil {
			return 0, err
		}
		if misfits != nil && misfit >= slices.Min(misfits) {
			break
		}
		alphas, misfits, settings.Alpha = append(alphas, settings.Alpha), append(misfits, misfit), settings.Alpha/2
	}
	first := slices.IndexFunc(misfits, func(misfit float64) bool { return misfit <= 1.4*slices.Min(misfits) })
	return alphas[max(first, len(alphas)-3)], nil
}

func checkData(model Model, angles []float64, data *mat.Dense) error {
	if model == nil || data == nil {
		return invalid("a reconstruction needs a model and data")
	}
	rays, pixels := model.Dims()
	if rows, cols := data.Dims(); rows != len(angles) || cols != rays || pixels < 1 {
		return invalid("the data are %d×%d, but there are %d views of %d rays", rows, cols, len(angles), rays)
	}
	return nil
}
