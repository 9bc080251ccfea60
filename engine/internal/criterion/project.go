package criterion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Project is engine.Problem.Project, for a count of photons or none. Every rank computes all of it.
func (x *Experiment) Project(ctx context.Context, d design.Design, photons float64) (*mat.Dense, error) {
	if err := x.Model.CheckViews(d); err != nil {
		return nil, err
	}
	views := x.Views(d, nil, 0, x.Workers)
	if x.Noise.Dose && x.Noise.Deviation != 0 && slices.Contains(views.Weights, 0) {
		return nil, fault.Invalid("a view of weight 0 has no exposure, so it measures nothing: leave it out")
	}
	rays := len(views.Angles) * x.Model.Rays
	if err := x.checkBytes(len(d.Angles), 8*float64(len(x.Images))*float64(rays+x.Model.Pixels)); err != nil {
		return nil, err
	}
	data := mat.NewDense(len(x.Images), rays, nil)
	memory.PreferHugePages(data.RawMatrix().Data)
	model, objects, rows := x.Model, physics.Truths(x.Images), pick.Rows(data, pick.All(len(x.Images)))
	if x.Simulation != nil {
		model, objects = *x.Simulation, physics.Objects(x.Images)
	}
	if err := model.Project(ctx, project.Options{Workers: x.Workers, Unit: x.Unit}, views.Design, rows, objects); err != nil {
		return nil, err
	}
	return data, parallel.For(ctx, x.Workers, len(views.Angles), func(_, j int) error {
		for i, im := range x.Images {
			x.AddNoise(views.Rays(rows[i], j), im, j, views.Weights[j], photons)
		}
		return nil
	})
}
