package project

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// This many voxels fix the products of two back projections to a few thousandths.
const sampledVoxels = 1 << 15

// sampleSize returns how many voxels to take for that many views. It is less than sampledVoxels if those would take over half the spare memory.
func (o Options) sampleSize(views int) float64 {
	return max(sampledVoxels/16, min(sampledVoxels, o.Spare/2/8/float64(views+1)))
}

// sampler takes about count voxels of those within the inscribed circle, by the golden ratio, which lines up with no direction.
type sampler struct {
	grid.Shape
	count, phase float64
}

// takes is asked once for each voxel, with its pixel within its slice.
func (s *sampler) takes(pixel int) bool {
	radius := float64(min(s.Height, s.Width)) / 2
	row, col := float64(pixel/s.Width)-float64(s.Height-1)/2, float64(pixel%s.Width)-float64(s.Width-1)/2
	if math.Hypot(row, col) > max(radius, 1) {
		return false
	}
	_, s.phase = math.Modf(s.phase + math.Phi)
	return s.phase < s.count/(math.Pi*radius*radius*float64(s.Depth))
}

// sampledRows returns the matrix of BackProjections, with the object as its last row. It keeps the values at these places.
// For each run of views, fill calls setRow with each view's back projection.
func (m Model) sampledRows(ctx context.Context, workers, views int, places []int, object []float64, fill func(views []int, setRow func(int, []float64)) error) (*dense.Matrix, error) {
	rows := dense.NewMatrix(views+1, len(places), m.kernels)
	setRow := func(row int, values []float64) {
		for col, at := range places {
			rows.Set(row, col, values[at])
		}
	}
	setRow(views, object)
	// Eight rows share their cache lines, so one goroutine takes them all.
	runs := slices.Collect(slices.Chunk(pick.All(views), 8))
	return rows, parallel.For(ctx, workers, len(runs), func(_, k int) error { return fill(runs[k], setRow) })
}

// backProjections takes up to kernel.Wide images as one volume.
func (matrixForm) backProjections(ctx context.Context, m Model, o Options, angles []float64, images [][]float64, mean []float64) (*dense.Matrix, error) {
	shape, _ := m.Tiles.Shape()
	k := kernel.LanesOf[float64](m.kernels, len(images))
	unknown := make([][]float64, len(images))
	for i, image := range images {
		unknown[i] = slices.Clone(image)
		if mean != nil {
			floats.Sub(unknown[i], mean)
		}
	}
	packed := kernel.Aligned(shape.Slots() * k.Width)
	shape.Pack(packed, unknown)
	var places []int
	voxels := sampler{Shape: grid.Shape{Depth: len(images), Height: shape.Height, Width: shape.Width}, count: o.sampleSize(len(angles))}
	shape.Each(func(pixel, slot int) {
		for lane := range images {
			if voxels.takes(pixel) {
				places = append(places, slot*k.Width+lane)
			}
		}
	})
	return m.sampledRows(ctx, o.Workers, len(angles), places, packed, func(views []int, setRow func(int, []float64)) error {
		sweeper, back := tiled.Sweeper[float64]{Lanes: k}, kernel.Aligned(len(packed))
		for _, j := range views {
			view, err := m.Tiles.View(angles[j], false, tiled.Both)
			if err != nil {
				return err
			}
			sweeper.Matrix = tiled.NewMatrix[float64]([]*tiled.View{view}, nil)
			rays := make([]float64, view.Rays*k.Width)
			sweeper.Sweep(rays, packed, nil, nil)
			sweeper.Sweep(nil, back, rampFiltered(rays, k.Width), nil)
			setRow(j, back)
		}
		return nil
	})
}

// rampFiltered filters the rays of one view, which have that many lanes, and returns them.
func rampFiltered(rays []float64, lanes int) []float64 {
	filter, row := newRamp(len(rays)/lanes), make([]float64, len(rays)/lanes)
	for lane := range lanes {
		for i := range row {
			row[i] = rays[i*lanes+lane]
		}
		filter.apply(row, row, 0)
		for i, v := range row {
			rays[i*lanes+lane] = v
		}
	}
	return rays
}

// backProjections filters along the detector's rows. Copies of one part have nearly the same covariances,
// so it takes the mean of the volumes, as mbirjax takes one reference object.
func (f volumeForm) backProjections(ctx context.Context, m Model, o Options, angles []float64, volumes [][]float64, mean []float64) (*dense.Matrix, error) {
	object := make([]float64, m.Pixels)
	for _, volume := range volumes {
		floats.AddScaled(object, 1/float64(len(volumes)), volume)
	}
	if mean != nil {
		floats.Sub(object, mean)
	}
	var places []int
	voxels := sampler{Shape: m.Shape, count: o.sampleSize(len(angles))}
	for j := range object {
		if voxels.takes(j % m.Shape.Slice().Count()) {
			places = append(places, j)
		}
	}
	return m.sampledRows(ctx, o.Workers, len(angles), places, object, func(views []int, setRow func(int, []float64)) error {
		w, rays, back := &Workspace{Kernels: m.kernels}, Sized(nil, 1, m.Rays), Sized(nil, 1, m.Pixels)
		filter := newRamp(f.beam.Rays)
		for _, j := range views {
			a := f.inSingle(o.Unit).trace(design.Design{Angles: angles[j : j+1]}, cone.Still)
			a.Apply(w, rays, [][]float64{object})
			for row := range slices.Chunk(rays[0], f.beam.Rays) {
				filter.apply(row, row, 0)
			}
			clear(back[0])
			a.AddAdjoint(w, back, rays)
			setRow(j, back[0])
		}
		return nil
	})
}
