package forward

import (
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/primal"
)

// Stacked is M, the weighted views on top of each other, in both precisions. Goroutines may share it.
type Stacked struct {
	exact *tiled.Matrix[float64]
	fast  *tiled.Matrix[float32]
}

// Stacked returns M, after Tile.
func (v *Views) Stacked() Stacked {
	return Stacked{tiled.NewMatrix[float64](v.Tiles(), v.Weights), tiled.NewMatrix[float32](v.Tiles(), v.Weights)}
}

// LaneOperator is a Stacked as the primal solver multiplies by it. It is for one goroutine, and keeps only scratch space.
type LaneOperator struct {
	stacked Stacked
	kernels *kernel.Set
	threads int
	exact   tiled.RowMajor[float64]
	fast    tiled.RowMajor[float32]
}

// Bind sets the matrix. The zero Stacked only drops the old one.
func (o *LaneOperator) Bind(m Stacked, k *kernel.Set, threads int) {
	o.stacked, o.kernels, o.threads = m, k, threads
	o.exact.Bind(nil, nil, 0, 0)
	o.fast.Bind(nil, nil, 0, 0)
}

// Rows is that of primal.Operator.
func (o *LaneOperator) Rows() int { return o.stacked.exact.Rows() }

// PackRays is that of primal.Operator.
func (o *LaneOperator) PackRays(dst []float64, lists [][]float64) {
	o.stacked.exact.PackRays(dst, lists)
}

// Lanes is that of primal.Operator.
func (o *LaneOperator) Lanes(lanes int) (primal.Products[float64], primal.Products[float32]) {
	o.exact.Bind(o.stacked.exact, o.kernels, lanes, o.threads)
	o.fast.Bind(o.stacked.fast, o.kernels, lanes, o.threads)
	return &o.exact, &o.fast
}
