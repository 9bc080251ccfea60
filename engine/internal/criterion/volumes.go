package criterion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// These products with many views need no more than float32's digits, unless the values are beyond its range.

// sweptViews is how many views are projected at once. More would save little of the time to load the volumes.
const sweptViews = 48

// sweeper projects volumes in some of a design's views at a time.
type sweeper struct {
	source *forward.VolumeSource
	forward.Projector
	matrix **cone.Matrix
}

func (x *Experiment) newSweeper(source *forward.VolumeSource, threads int, alone bool) sweeper {
	if x.Unit < 1e-15 || x.Unit > 1e15 {
		p := cone.NewProjector[float64](nil, x.Kernels, threads, alone)
		return sweeper{source, p, &p.Matrix}
	}
	p := cone.NewProjector[float32](nil, x.Kernels, threads, alone)
	return sweeper{source, p, &p.Matrix}
}

// eachRun binds the sweeper to one run of the views after the other, and calls f with their places.
func (s sweeper) eachRun(ctx context.Context, d design.Design, length int, f func(places []int)) error {
	d.Weights = nil
	for places := range slices.Chunk(upTo(len(d.Angles)), length) {
		if err := ctx.Err(); err != nil {
			return err
		}
		*s.matrix = s.source.Matrix(d.Pick(places))
		f(places)
	}
	return nil
}

// projectVolumes fills the rows of Project.
func (x *Experiment) projectVolumes(ctx context.Context, data *mat.Dense, views *forward.Views, photons float64) error {
	source, objects := x.Model.Volumes, forward.Truths(x.Images)
	if x.Simulation != nil {
		source, objects = x.Simulation.Volumes, forward.Objects(x.Images)
	}
	s := x.newSweeper(source, x.Workers, len(objects) <= mostAlone)
	return s.eachRun(ctx, design.Design{Angles: views.Angles, Tilts: views.Tilts}, sweptViews, func(places []int) {
		var rays [][]float64
		for i := range objects {
			rays = append(rays, data.RawRowView(i)[places[0]*x.Model.Rays:][:len(places)*x.Model.Rays])
		}
		s.Apply(rays, objects)
		parallel.Do(x.Workers, len(places), func(_, k int) {
			for i, im := range x.Images {
				x.AddNoise(views.Rays(rays[i], k), im, places[k], views.Weights[places[k]], photons)
			}
		})
	})
}

// addVolumeScores takes eight images at a time, with their errors and their adjoints in the lanes.
func (x *Experiment) addVolumeScores(ctx context.Context, sums exact.Sums, st *state, places []int, candidates design.Design) error {
	if err := x.Model.CheckViews(candidates); err != nil {
		return err
	}
	s := x.newSweeper(x.Model.Volumes, x.Workers, false)
	var rays [][]float64
	return s.eachRun(ctx, candidates, sweptViews/4, func(views []int) {
		for group := range slices.Chunk(places, kernel.Narrow) {
			volumes, n := slices.Concat(pick(st.z, group), pick(st.e, group)), len(group)
			if x.Attenuation != 0 {
				volumes = append(volumes, forward.Truths(pick(x.Images, group))...)
			}
			rays = forward.Sized(rays, len(volumes), len(views)*x.Model.Rays)
			s.Apply(rays, volumes)
			for i := range group {
				if x.Attenuation != 0 {
					x.weighByPhotons(rays[i], rays[2*n+i])
				}
				for k, c := range views {
					sums.Add(c, floats.Dot(rays[i][k*x.Model.Rays:][:x.Model.Rays], rays[n+i][k*x.Model.Rays:][:x.Model.Rays]))
				}
			}
		}
	})
}
