package tiled

import (
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Matrix is weighted views on top of each other, in one precision. It is immutable.
type Matrix[T kernel.Float] struct {
	Grid
	Views []*View
	// Starts has the row at which each view's FirstRay is, and then the number of rows.
	Starts []int

	factors []float64
	weights [][]T // nil for a view that is traced when it is needed
}

// NewMatrix stacks at least one view, each times its factor. Nil factors are ones.
func NewMatrix[T kernel.Float](views []*View, factors []float64) *Matrix[T] {
	if factors == nil {
		factors = slices.Repeat([]float64{1}, len(views))
	}
	m := &Matrix[T]{Grid: views[0].Grid, Views: views, Starts: []int{0}, factors: factors}
	for j, v := range views {
		stored, isDouble := any(v.double).([]T)
		if !isDouble && v.single != nil {
			stored = any(v.single()).([]T)
		}
		if stored != nil && factors[j] != 1 {
			stored = converted[T](nil, stored, factors[j])
		}
		m.Starts, m.weights = append(m.Starts, m.Starts[j]+v.Rays), append(m.weights, stored)
	}
	return m
}

// Rows returns the number of rows.
func (m *Matrix[T]) Rows() int { return m.Starts[len(m.Views)] }

// WeightCount returns the number of weights, with the zeros in the tiles.
func (m *Matrix[T]) WeightCount() (count int) {
	for _, v := range m.Views {
		count += m.Slots() * v.Depth
	}
	return count
}

func (m *Matrix[T]) isStored() bool {
	return !slices.ContainsFunc(m.weights, func(w []T) bool { return w == nil })
}

// Tracer is the scratch space for the weights of a view that does not store them.
type Tracer[T kernel.Float] struct {
	builder Builder
	weights []T
}

// Weights returns view j's first ray for each tile, and its weights. They last until the tracer's next use.
func (m *Matrix[T]) Weights(j int, t *Tracer[T]) (first []int32, weights []T) {
	v := m.Views[j]
	if m.weights[j] != nil {
		return v.first, m.weights[j]
	}
	t.builder.run(v.Grid, v.Depth, v.trace)
	t.weights = converted(t.weights, t.builder.weights, m.factors[j])
	return t.builder.first, t.weights
}

// eachView calls f with each view's rows of a vector of lanes, and with where they are in a list
// that has the same number of rays for every view. It leaves out the rows beyond the detector.
func (m *Matrix[T]) eachView(v []float64, length int, f func(rows []float64, from, to int)) {
	lanes, rays := len(v)/m.Rows(), length/len(m.Views)
	for j, view := range m.Views {
		f(v[m.Starts[j]*lanes:], j*rays+view.FirstRay, j*rays+min(view.FirstRay+view.Rays, rays))
	}
}

// PackRays is Grid.Pack for lists that have a value for every ray of every view.
func (m *Matrix[T]) PackRays(dst []float64, lists [][]float64) {
	lanes := len(dst) / m.Rows()
	clear(dst)
	for lane, list := range lists {
		if list == nil {
			continue
		}
		m.eachView(dst, len(list), func(rows []float64, from, to int) {
			for i, v := range list[from:to] {
				rows[i*lanes+lane] = v
			}
		})
	}
}

// UnpackRays is the inverse of PackRays. The rays that miss the image become zero.
func (m *Matrix[T]) UnpackRays(lists [][]float64, src []float64) {
	lanes := len(src) / m.Rows()
	for lane, list := range lists {
		if list == nil {
			continue
		}
		clear(list)
		m.eachView(src, len(list), func(rows []float64, from, to int) {
			for i := range to - from {
				list[from+i] = rows[i*lanes+lane]
			}
		})
	}
}

// CopyMissed copies the values of the rays that miss the image from one such list to another.
func (m *Matrix[T]) CopyMissed(dst, src []float64) {
	rays := len(dst) / len(m.Views)
	for j, v := range m.Views {
		start, end := j*rays, j*rays+min(v.FirstRay+v.Rays, rays)
		copy(dst[start:start+v.FirstRay], src[start:])
		copy(dst[end:start+rays], src[end:])
	}
}
