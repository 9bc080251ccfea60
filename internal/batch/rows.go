package batch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// row has a number for each lane.
type row = [Size]float64

var (
	ones     = row{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}
	negative = row{-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1}
	// wholeSteps has Clip take a step of 1, at the problem's own barrier.
	wholeSteps = slices.Repeat(ones[:], 3)
)

// norms returns those of a vector's lanes.
func (s *Solver) norms(v []float64) (norms row) {
	s.exact.Lanes.Dot(norms[:], v, v)
	for i, square := range norms {
		norms[i] = math.Sqrt(square)
	}
	return norms
}

// sums adds up products over the blocks of a sweep, in the same order for any number of threads.
type sums[T kernel.Float] struct {
	parts [tiled.MaxParts]row
	block [tiled.MaxParts][Size]T
}

func (s *sums[T]) add(k *kernel.Lanes[T], part int, x, y []T) {
	k.Dot(s.block[part][:], x, y)
	for i, v := range s.block[part] {
		s.parts[part][i] += float64(v)
	}
}

func (s *sums[T]) total() (total row) {
	for _, part := range s.parts {
		floats.Add(total[:], part[:])
	}
	return total
}
