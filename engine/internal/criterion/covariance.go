package criterion

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// The view covariances are those of a few images, taken as one volume, on a grid that is fine enough for steps of a degree.
// A share of its voxels fixes them to a few thousandths.
const (
	covarianceImages = kernel.Wide
	covarianceSide   = 128
	covarianceVoxels = 1 << 15

	covarianceVolumes, covarianceVolumeSide = kernel.Narrow, 64
)

// Eight rows of the back projections share their cache lines, so one goroutine takes them all.
const rowsInLine = 8

// Covariances returns the products of the views' filtered back projections with each other and with the images, within the
// inscribed circle and all of length 1. They are nil unless the model is a scanner. Every rank computes them all.
func (x *Experiment) Covariances(ctx context.Context, angles []float64) (*mat.SymDense, []float64, error) {
	few, project, f := *x, (*Experiment).backProjections, math.Sqrt(float64(x.Model.Pixels))/covarianceSide
	few.Images = spread(x.Images, covarianceImages)
	switch {
	case x.Model.Volumes != nil:
		few.Images, project, f = few.Images[:min(len(few.Images), covarianceVolumes)], (*Experiment).volumeBackProjections, x.side()/covarianceVolumeSide
	case x.Model.Tiles == nil:
		return nil, nil, nil
	}
	source := &few
	if f > 1 {
		source = cmp.Or(few.resampled(f), source)
	}
	vectors, err := project(source, ctx, angles)
	if err := x.Share.Agree(err); err != nil {
		return nil, nil, err
	}
	n, products := len(angles), vectors.Gram()
	length := func(i int) float64 { return cmp.Or(math.Sqrt(products.At(i, i)), 1) }
	r, gamma := mat.NewSymDense(n, nil), make([]float64, n)
	for i := range n {
		gamma[i] = products.At(n, i) / length(n) / length(i)
		for j := range i + 1 {
			r.SetSym(i, j, products.At(i, j)/length(i)/length(j))
		}
	}
	return r, gamma, nil
}

// backProjections returns a row for each view, AᵀHAx with the ramp filter H, and then one for x, the images less the prior's mean.
func (x *Experiment) backProjections(ctx context.Context, angles []float64) (*dense.Matrix, error) {
	grid, _ := x.Model.Tiles.Shape()
	k := kernel.LanesOf[float64](x.Kernels, len(x.Images))
	images, packed := make([][]float64, len(x.Images)), kernel.Aligned(grid.Slots()*k.Width)
	for i, im := range x.Images {
		images[i] = slices.Clone(im.Truth)
		if x.Mean != nil {
			floats.Sub(images[i], x.Mean)
		}
	}
	grid.Pack(packed, images)
	voxels := voxelsInCircle(grid, len(images), k.Width)
	vectors := dense.NewMatrix(len(angles)+1, len(voxels), x.Kernels)
	setRow := func(row int, values []float64) {
		for col, at := range voxels {
			vectors.Set(row, col, values[at])
		}
	}
	setRow(len(angles), packed)

	const rows = rowsInLine
	return vectors, parallel.For(ctx, x.Workers, (len(angles)+rows-1)/rows, func(_, job int) error {
		sweeper, back := tiled.Sweeper[float64]{Lanes: k}, kernel.Aligned(len(packed))
		for i := job * rows; i < min(job*rows+rows, len(angles)); i++ {
			view, err := x.Model.Tiles.View(angles[i], false, tiled.Both)
			if err != nil {
				return err
			}
			sweeper.Matrix = tiled.NewMatrix[float64]([]*tiled.View{view}, nil)
			rays := make([]float64, view.Rays*k.Width)
			sweeper.Sweep(rays, packed, nil, nil)
			sweeper.Sweep(nil, back, rampFiltered(k, rays), nil)
			setRow(i, back)
		}
		return nil
	})
}

// voxelsInCircle returns the places, in packed images, of at most about covarianceVoxels within the inscribed circle.
// It takes them by the golden ratio, which lines up with no direction.
func voxelsInCircle(grid tiled.Grid, images, lanes int) (places []int) {
	radius := float64(min(grid.Height, grid.Width)) / 2
	share, phase := covarianceVoxels/(math.Pi*radius*radius*float64(images)), 0.0
	grid.Each(func(pixel, slot int) {
		row, col := float64(pixel/grid.Width)-float64(grid.Height-1)/2, float64(pixel%grid.Width)-float64(grid.Width-1)/2
		for lane := 0; lane < images && math.Hypot(row, col) <= max(radius, 1); lane++ {
			_, phase = math.Modf(phase + math.Phi)
			if phase < share {
				places = append(places, slot*lanes+lane)
			}
		}
	})
	return places
}

// rampTaps returns the kernel of Ramachandran and Lakshminarayanan for n cells. Tap i is for the distance i − n.
func rampTaps(n int) []float64 {
	taps := make([]float64, 2*n)
	taps[n] = 0.25
	for distance := 1; distance < n; distance += 2 {
		tap := -1 / (math.Pi * math.Pi * float64(distance*distance))
		taps[n-distance], taps[n+distance] = tap, tap
	}
	return taps
}

// rampFiltered returns the rays of one view convolved with that kernel.
func rampFiltered(k *kernel.Lanes[float64], rays []float64) []float64 {
	n := len(rays) / k.Width
	taps, filtered := rampTaps(n), make([]float64, len(rays))
	for ray := range n {
		// The first tap multiplies the zero that is there.
		k.Combine(filtered, rays, []int32{int32(ray), 0}, taps[n-ray-1:][:n+1], n)
	}
	return filtered
}
