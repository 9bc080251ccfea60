package forward

import (
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/primal"
)

// Stacked is M, the weighted views on top of each other, in both precisions. Goroutines may share it.
type Stacked struct {
	exact *tiled.Matrix[float64]
	fast  *tiled.Matrix[float32]

	volumes *cone.Matrix // in the place of those
}

// Stacked returns M, after Tile.
func (v *Views) Stacked() Stacked {
	if v.Model.Volumes != nil {
		return Stacked{volumes: v.Model.Volumes.Matrix(design.Design{Angles: v.Angles, Weights: v.Weights, Tilts: v.Tilts})}
	}
	return Stacked{exact: tiled.NewMatrix[float64](v.Tiles(), v.Weights), fast: tiled.NewMatrix[float32](v.Tiles(), v.Weights)}
}

// LaneOperator is a Stacked as the primal solver multiplies by it. It is for one goroutine, and keeps only scratch space.
type LaneOperator struct {
	stacked Stacked
	kernels *kernel.Set
	threads int
	exact   tiled.RowMajor[float64]
	fast    tiled.RowMajor[float32]

	exactVolumes cone.Sweeper[float64]
	fastVolumes  cone.Sweeper[float32]
}

// Bind sets the matrix. The zero Stacked only drops the old one.
func (o *LaneOperator) Bind(m Stacked, k *kernel.Set, threads int) {
	o.stacked, o.kernels, o.threads = m, k, threads
	o.exact.Bind(nil, nil, 0, 0)
	o.fast.Bind(nil, nil, 0, 0)
}

// Rows is that of primal.Operator.
func (o *LaneOperator) Rows() int {
	if o.stacked.volumes != nil {
		return o.stacked.volumes.Rows()
	}
	return o.stacked.exact.Rows()
}

// PackRays is that of primal.Operator.
func (o *LaneOperator) PackRays(dst []float64, lists [][]float64) {
	if o.stacked.volumes != nil {
		cone.Pack(dst, lists)
	} else {
		o.stacked.exact.PackRays(dst, lists)
	}
}

// Lanes is that of primal.Operator.
func (o *LaneOperator) Lanes(lanes int) (primal.Products[float64], primal.Products[float32]) {
	if m := o.stacked.volumes; m != nil {
		exact, fast := &o.exactVolumes, &o.fastVolumes
		exact.Matrix, exact.Kernels, exact.Lanes, exact.Threads = m, o.kernels, lanes, o.threads
		fast.Matrix, fast.Kernels, fast.Lanes, fast.Threads = m, o.kernels, lanes, o.threads
		return exact, fast
	}
	o.exact.Bind(o.stacked.exact, o.kernels, lanes, o.threads)
	o.fast.Bind(o.stacked.fast, o.kernels, lanes, o.threads)
	return &o.exact, &o.fast
}
