package criterion

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// A candidate's score is how fast the risk would fall with the squared weight of a view A that is added there.
// It is the mean of (Az)ᵀ(Ae) over the images, which leaves out the new view's own noise.
// With attenuation, each ray counts by the share of photons that it passes.

// scoreSums adds up those products over a trial's adjoints, for each candidate. One more sum counts the adjoints.
func (x *Experiment) scoreSums(ctx context.Context, t *design.Trial, views design.Design) (exact.Sums, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	phases.Enter(phase.Adjoint)
	s, candidates, sums := stateOf(t), views.Angles, exact.New(len(views.Angles)+1)
	known := slices.DeleteFunc(upTo(len(s.z)), func(i int) bool { return s.z[i] == nil })
	sums.Add(len(candidates), float64(len(known)))
	if x.Model.Volumes != nil {
		return sums, x.addVolumeScores(ctx, sums, s, known, views)
	}
	if s.batched && x.Model.Tiles != nil {
		return sums, x.addTiledScores(ctx, sums, s, known, candidates)
	}
	return sums, parallel.For(ctx, x.Workers, len(candidates), func(_, c int) error {
		view, err := x.Model.View(candidates[c])
		if err != nil {
			return err
		}
		az, ae, at := make([]float64, x.Model.Rays), make([]float64, x.Model.Rays), make([]float64, x.Model.Rays)
		for _, i := range known {
			forward.ApplyToBoth(view, az, s.z[i], ae, s.e[i])
			if x.Attenuation != 0 {
				view.Apply(at, x.Images[i].Truth)
				x.weighByPhotons(az, at)
			}
			sum := 0.0
			for ray := range az {
				sum += az[ray] * ae[ray]
			}
			sums.Add(c, sum)
		}
		return nil
	})
}

// weighByPhotons multiplies rays by the shares of photons that pass along those line integrals.
func (x *Experiment) weighByPhotons(rays, integrals []float64) {
	for i := range rays {
		rays[i] *= x.Passed(integrals[i])
	}
}

// meanScores divides the totals of scoreSums by their count.
func meanScores(totals []float64, err error) ([]float64, error) {
	if err != nil {
		return nil, err
	}
	scores, count := totals[:len(totals)-1], totals[len(totals)-1]
	floats.Scale(1/count, scores)
	return scores, nil
}

// addTiledScores takes the images at these places a batch at a time.
func (x *Experiment) addTiledScores(ctx context.Context, sums exact.Sums, s *state, places []int, candidates []float64) error {
	grid, _ := x.Model.Tiles.Shape()
	type batch struct {
		images  int
		e, z, t []float64
	}
	var batches []batch
	for group := range slices.Chunk(places, kernel.Wide) {
		size := grid.Slots() * kernel.LanesOf[float64](x.Kernels, len(group)).Width
		b := batch{len(group), kernel.Aligned(size), kernel.Aligned(size), nil}
		grid.Pack(b.e, pick(s.e, group))
		grid.Pack(b.z, pick(s.z, group))
		if x.Attenuation != 0 {
			b.t = kernel.Aligned(size)
			grid.Pack(b.t, forward.Truths(pick(x.Images, group)))
		}
		batches = append(batches, b)
	}
	sweepers := make([]tiled.Sweeper[float64], x.Workers)
	return parallel.For(ctx, x.Workers, len(candidates), func(worker, c int) error {
		view, err := x.Model.Tiles.View(candidates[c], false, tiled.Both)
		if err != nil {
			return err
		}
		sweeper := &sweepers[worker]
		sweeper.Matrix = tiled.NewMatrix[float64]([]*tiled.View{view}, nil)
		ae, az := make([]float64, view.Rays*kernel.Wide), make([]float64, view.Rays*kernel.Wide)
		var products [kernel.Wide]float64
		for _, b := range batches {
			sweeper.Lanes = kernel.LanesOf[float64](x.Kernels, b.images)
			sweeper.Sweep(ae, b.e, nil, nil)
			if b.t != nil {
				sweeper.Sweep(az, b.t, nil, nil)
				x.weighByPhotons(ae[:view.Rays*sweeper.Lanes.Width], az)
			}
			sweeper.Sweep(az, b.z, nil, nil)
			sweeper.Lanes.Dot(products[:], ae[:view.Rays*sweeper.Lanes.Width], az)
			for _, product := range products[:b.images] {
				sums.Add(c, product)
			}
		}
		return nil
	})
}

// pick returns a list's members at these places.
func pick[T any](list []T, places []int) (picked []T) {
	for _, i := range places {
		picked = append(picked, list[i])
	}
	return picked
}
