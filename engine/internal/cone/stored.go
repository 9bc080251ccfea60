package cone

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Stored returns the views as one sparse matrix with all the rays, for a solver that factors. It must not be of their derivatives.
func (m *Matrix) Stored() *csr.Matrix {
	stored := csr.New(m.Voxels(), m.Rays(), 0)
	sums := make([]float64, m.Voxels()) // zero between rays
	var touched []int
	for _, view := range m.views {
		for _, lines := range m.linesOf(view) {
			touched = touched[:0]
			for _, l := range lines {
				m.eachVoxel(l, func(voxel int, weight float64) {
					sums[voxel] += weight
					touched = append(touched, voxel)
				})
			}
			slices.Sort(touched)
			for _, voxel := range slices.Compact(touched) {
				stored.Append(voxel, sums[voxel])
				sums[voxel] = 0
			}
			stored.EndRow()
		}
	}
	return stored
}

// screenRay is one of a pass's screen, with its weight in a ray of the detector.
type screenRay struct {
	blender *blender
	pass    *pass
	place   int
	weight  float64
}

// linesOf returns those of each of a view's rays.
func (m *Matrix) linesOf(v view) [][]screenRay {
	lines := make([][]screenRay, m.beam.Rows*m.beam.Rays)
	for k := range v.passes {
		p := &v.passes[k]
		b := m.newBlender(p)
		m.eachTap(p, func(ray, place int, columns, rows *[cubicTaps]float64) {
			for c := range cubicTaps * cubicTaps {
				if weight := columns[c%cubicTaps] * rows[c/cubicTaps]; math.Abs(weight) > negligible*p.length {
					lines[ray] = append(lines[ray], screenRay{b, p, place + c%cubicTaps + c/cubicTaps*p.screen.stride(), weight * p.weight})
				}
			}
		})
	}
	return lines
}

// eachVoxel calls f with the voxels around each of a ray's samples, and with their weights.
func (m *Matrix) eachVoxel(r screenRay, f func(voxel int, weight float64)) {
	p, b := r.pass, r.blender
	column, rise := r.place%p.screen.stride(), m.riseOf(p, &p.frame, r.place/p.screen.stride())
	strides := [3]int{1, m.sides[0], m.sides[0] * m.sides[1]}
	for k := range len(b.crossings) / p.stretch {
		slice, weights, _ := split(rise.at(m.middleOf(p.way, k)), m.sides[p.up])
		b.terms = b.terms[:0]
		b.addSheet(column, k*p.stretch, (k+1)*p.stretch)
		for _, t := range b.terms {
			pixel := int(t.pixel)%b.stride*strides[(p.up+1)%3] + int(t.pixel)/b.stride*strides[(p.up+2)%3]
			for side, weight := range weights {
				if weight*t.weight > negligible {
					f(pixel+(slice+side)*strides[p.up], weight*t.weight*r.weight)
				}
			}
		}
	}
}
