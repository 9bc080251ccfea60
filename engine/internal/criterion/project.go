package criterion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Project is engine.Problem.Project, for a count of photons or none. Every rank computes all of it.
func (x *Experiment) Project(ctx context.Context, d design.Design, photons float64) (*mat.Dense, error) {
	if err := x.Model.CheckViews(d); err != nil {
		return nil, err
	}
	views := x.Views(d, nil, false)
	if x.Noise.Dose && x.Noise.Deviation != 0 && slices.Contains(views.Weights, 0) {
		return nil, fault.Invalid("a view of weight 0 has no exposure, so it measures nothing: leave it out")
	}
	rays := len(views.Angles) * x.Model.Rays
	if err := x.checkBytes(len(d.Angles), 8*float64(len(x.Images))*float64(rays+x.Model.Pixels)); err != nil {
		return nil, err
	}
	data := mat.NewDense(len(x.Images), rays, nil)
	if x.Model.Volumes != nil {
		memory.PreferHugePages(data.RawMatrix().Data)
		return data, x.projectVolumes(ctx, data, views, photons)
	}
	return data, parallel.For(ctx, x.Workers, len(views.Angles), func(_, j int) error {
		model := &x.Model
		if x.Simulation != nil {
			model = x.Simulation
		}
		view, err := model.View(views.Angles[j])
		if err != nil {
			return err
		}
		for i, im := range x.Images {
			integrals, object := views.Rays(data.RawRowView(i), j), im.Truth
			if x.Simulation != nil {
				object = im.Object
			}
			view.Apply(integrals, object)
			x.AddNoise(integrals, im, j, views.Weights[j], photons)
		}
		return nil
	})
}
