package primal

import (
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// The slowest modes lie along edges, where the total variation has little curvature, so they want a long step τ. But the longer
// a ray's steps are in sum, the shorter its own must be. So the pixels far from any edge take only a share of τ.

// flatShare is that share. Half of it saves up to a tenth of the iterations, but hides slow modes from the estimate of the error where λ is small.
const flatShare = 0.3

// measureMatrix finds the greatest sums of M, and gives every pixel the share 1.
func (s *FirstOrder) measureMatrix() {
	fill(s.u, 1)
	s.products.Adjoint(s.bar[:s.size], s.u[:len(s.rays)])
	clear(s.u)
	var column float32 // it is the same in all the lanes
	for i := 0; i < s.size; i += s.width {
		if s.bar[i] > column {
			column = s.bar[i]
		}
	}
	s.column = float64(column)
	fill(s.shares, 1)
	s.setLengths()
	s.longest = float64(slices.Max(s.lengths))
}

// setLengths sets c.
func (s *FirstOrder) setLengths() {
	s.products.Apply(s.lengths[:len(s.rays)], s.shares[:s.size])
	for i, sum := range s.lengths {
		s.lengths[i] = max(sum, -sum) * float32(s.column)
	}
}

// setShares finds the edges from the last of the duals, which is λε/ν. In a sensitivity, the pixels on a bound get the share 0.
func (s *FirstOrder) setShares() {
	if s.Weight != 0 {
		k, flat, other := kernel.LanesOf[float32](s.options.Kernels, s.steps.Width), s.shares, s.bar
		var factors, zeros [Size]float32
		for at := range k.Width {
			factors[at] = float32(s.lanes[at&(s.width-1)].unit / s.Weight)
		}
		k.Mix(flat[:s.size], factors[:], s.duals[s.axes].values, zeros[:], s.duals[s.axes].values)
		// A pixel is as flat as the product over its neighbours says.
		for _, stride := range s.strides[:s.axes] {
			copy(other, flat)
			if n := (s.size - stride) / k.Width * k.Width; n > 0 {
				k.Mul(flat[:n], flat, other[stride:])
				k.Mul(flat[stride:][:n], flat[stride:], other)
			}
		}
		fill(other, 1)
		fill(factors[:], flatShare-1)
		k.Mix(s.shares[:s.size], plusOnes, other, factors[:], flat)
	}
	if s.isLinearised {
		s.holdBounds()
	}
	s.setLengths()
}

func (s *FirstOrder) holdBounds() {
	var lower, upper [Size]float32
	for i := range lower {
		lower[i], upper[i] = s.boundsOf(i)
	}
	for i, x := range s.x[:s.size] {
		lane, margin := i&(s.width-1)&laneMask, float32(0)
		if len(s.shifts) > 0 {
			x, margin = x-s.shifts[i], rounding*(upper[lane]-lower[lane])
		}
		if x <= lower[lane]+margin || x >= upper[lane]-margin {
			s.shares[i] = 0
		}
	}
}
