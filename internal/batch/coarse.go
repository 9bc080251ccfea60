package batch

import (
	"math"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// coarseSpace is P. Row i is (1 − share[i]) times the node left[i], plus share[i] times the next node.
type coarseSpace struct {
	rowStarts, starts []int // each view's first row and first node, and then their numbers
	left              []int
	share             []float64
}

func (s *coarseSpace) size() int { return s.starts[len(s.starts)-1] }

// Nodes returns the size of the coarse space for that many views, rows and weights, and for about that many iterations of all the batches together.
//
// Neighbours among K views see the same frequencies up to about K cycles across the image, which takes 2K nodes a view.
// But the product with the coarse matrix should cost no more than those with M and Mᵀ,
// and inverting it no more than a third of all those products.
func Nodes(views, rows, weights, iterations float64) float64 {
	return min(rows, views*(2*views+4), math.Sqrt(2*weights), math.Cbrt(4*iterations*weights))
}

func newCoarseSpace(m *tiled.Matrix[float32], iterations float64) *coarseSpace {
	density := Nodes(float64(len(m.Views)), float64(m.Rows()), float64(m.WeightCount()), iterations) / float64(m.Rows())
	s := &coarseSpace{rowStarts: m.Starts, starts: []int{0}}
	for j, v := range m.Views {
		steps := v.Rays - 1
		intervals := min(steps, max(1, int(density*float64(v.Rays)-0.5)))
		for i := range v.Rays {
			place := i * intervals
			s.left = append(s.left, s.starts[j]+place/max(steps, 1))
			s.share = append(s.share, float64(place%max(steps, 1))/float64(max(steps, 1)))
		}
		s.starts = append(s.starts, s.starts[j]+intervals+1)
	}
	return s
}

// addProducts adds v times the outer product of rows i and j of P to the lower triangle of dst, whose first node is given.
func (s *coarseSpace) addProducts(dst *dense.Lower, firstNode, i, j int, v float64) {
	for a, wi := range [2]float64{1 - s.share[i], s.share[i]} {
		for b, wj := range [2]float64{1 - s.share[j], s.share[j]} {
			if row, col := s.left[i]+a-firstNode, s.left[j]+b-firstNode; row >= col && wi*wj != 0 {
				dst.Add(row, col, v*wi*wj)
			}
		}
	}
}

// restrictBand returns view j's block of PᵀNP.
func (s *coarseSpace) restrictBand(j int, b band, k *kernel.Set) *dense.Lower {
	dst, first := dense.NewLower(s.starts[j+1]-s.starts[j], k), s.rowStarts[j]
	for i := range b.rows {
		for other := max(0, i-b.width); other < min(b.rows, i+b.width+1); other++ {
			s.addProducts(dst, s.starts[j], first+i, first+other, *b.at(max(i, other), max(i-other, other-i)))
		}
	}
	return dst
}

// sample holds the columns of PᵀM for some of the pixels. They are smooth, so a few pixels for each node give PᵀSP well enough.
type sample struct {
	*coarseSpace
	views  []*tiled.View
	slots  []int
	weight float64   // the pixels that each stands for
	terms  [][]entry // by view: the entries of one pixel after the other
	ends   [][]int32 // by view: where each pixel's entries end
}

type entry struct {
	node  int32
	value float32
}

const (
	// samplesPerNode is the least number. More save hardly any iterations, and one for each triples them.
	samplesPerNode = 6
	// ridge raises the diagonal of PᵀSP by this share, so that its inverse stays definite in float32.
	ridge = 1e-4
)

// newSample takes one pixel from each square of a coarser grid, at places that do not line up with any view.
func newSample(m *tiled.Matrix[float32], space *coarseSpace) *sample {
	side := max(1, int(math.Sqrt(float64(m.Height*m.Width)/(samplesPerNode*float64(space.size())))))
	s := &sample{coarseSpace: space, views: m.Views, weight: float64(side * side), terms: make([][]entry, len(m.Views)), ends: make([][]int32, len(m.Views))}
	state := uint32(1)
	for top := 0; top < m.Height; top += side {
		for left := 0; left < m.Width; left += side {
			state = state*1664525 + 1013904223
			row, col := top+int(state>>24)*side>>8, left+int(state>>16&0xff)*side>>8
			if row < m.Height && col < m.Width {
				s.slots = append(s.slots, m.Slot(row, col))
			}
		}
	}
	return s
}

func (s *sample) addView(j int, first []int32, weights []float32) {
	depth := s.views[j].Depth
	terms, ends := make([]entry, 0, 3*len(s.slots)), make([]int32, len(s.slots))
	sums := make([]float64, depth+1)
	for k, slot := range s.slots {
		row := s.rowStarts[j] + int(first[slot/4])
		node := s.left[row]
		for r := range depth {
			w, at, share := float64(weights[(slot&^3)*depth+4*r+slot&3]), s.left[row+r]-node, s.share[row+r]
			sums[at] += w - w*share
			sums[at+1] += w * share
		}
		for at, sum := range sums {
			if sum != 0 {
				terms = append(terms, entry{int32(node + at), float32(sum)})
			}
			sums[at] = 0
		}
		ends[k] = int32(len(terms))
	}
	s.terms[j], s.ends[j] = terms, ends
}

// schur returns PᵀSP.
func (s *sample) schur(slopes []float64, k *kernel.Set) *dense.Lower {
	size := s.size()
	sums := make([]float64, size*(size+1)/2) // the lower triangle, row by row
	var nodes []int32
	var values []float64
	next := make([]int32, len(s.views))
	for p, slot := range s.slots {
		nodes, values = nodes[:0], values[:0]
		for j, terms := range s.terms {
			for _, e := range terms[next[j]:s.ends[j][p]] {
				nodes, values = append(nodes, e.node), append(values, float64(e.value))
			}
			next[j] = s.ends[j][p]
		}
		for a, node := range nodes {
			row, factor := sums[int(node)*(int(node)+1)/2:], s.weight*slopes[slot]*values[a]
			for b, v := range values[:a+1] {
				row[nodes[b]] += factor * v
			}
		}
	}
	dst := dense.NewLower(size, k)
	for i := range size {
		row := sums[i*(i+1)/2:][:i+1]
		row[i] *= 1 + ridge
		for j, v := range row {
			dst.Set(i, j, v)
		}
	}
	for row := range s.left {
		s.addProducts(dst, 0, row, row, 1)
	}
	return dst
}
