package criterion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// volumeBackProjections is backProjections for volumes, within the inscribed cylinder. The filter runs along the detector's rows.
// Copies of one part have nearly the same covariances, so it takes the mean of the volumes, as mbirjax takes one reference object.
func (x *Experiment) volumeBackProjections(ctx context.Context, angles []float64) (*dense.Matrix, error) {
	object := make([]float64, x.Model.Pixels)
	for _, im := range x.Images {
		floats.AddScaled(object, 1/float64(len(x.Images)), im.Truth)
	}
	if x.Mean != nil {
		floats.Sub(object, x.Mean)
	}
	voxels, cells := voxelsInCylinder(x.Model.Volumes.Sides()), x.Model.Volumes.Scanner.Geometry().Rays
	vectors, taps := dense.NewMatrix(len(angles)+1, len(voxels), x.Kernels), rampTaps(cells)
	setRow := func(row int, values []float64) {
		for col, at := range voxels {
			vectors.Set(row, col, values[at])
		}
	}
	setRow(len(angles), object)

	jobs := slices.Collect(slices.Chunk(upTo(len(angles)), rowsInLine))
	return vectors, parallel.For(ctx, x.Workers, len(jobs), func(_, job int) error {
		s := x.newSweeper(x.Model.Volumes, 1, true)
		rays, back := forward.Sized(nil, 1, x.Model.Rays), forward.Sized(nil, 1, len(object))
		return s.eachRun(ctx, design.Design{Angles: pick(angles, jobs[job])}, 1, func(place []int) {
			s.Apply(rays, [][]float64{object})
			for row := range slices.Chunk(rays[0], cells) {
				plain := slices.Clone(row)
				for cell := range row {
					row[cell] = floats.Dot(taps[cells-cell:][:cells], plain)
				}
			}
			clear(back[0])
			s.AddAdjoint(back, rays)
			setRow(jobs[job][place[0]], back[0])
		})
	})
}

// voxelsInCylinder is voxelsInCircle for a volume with these sides.
func voxelsInCylinder(sides [3]int) (places []int) {
	depth, height, width := sides[0], sides[1], sides[2]
	radius := float64(min(height, width)) / 2
	share, phase := covarianceVoxels/(math.Pi*radius*radius*float64(depth)), 0.0
	for j := range depth * height * width {
		if math.Hypot(float64(j/width%height)-float64(height-1)/2, float64(j%width)-float64(width-1)/2) > max(radius, 1) {
			continue
		}
		if _, phase = math.Modf(phase + math.Phi); phase < share {
			places = append(places, j)
		}
	}
	return places
}
