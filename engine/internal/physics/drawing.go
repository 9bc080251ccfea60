package physics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/grid"
)

// Drawing is a flawless part μ, of which the images are the differences. Its own views d_μ give all the images the same weights for their rays.
//
// A ray has the variance σ²/w, where w is the share of photons that passes μ. Surfaces that are off by the tolerance s add s²‖∇d_μ‖².
// So its weight is W = 1/(1/w + (s/σ)²‖∇d_μ‖²), and its weighted noise has the deviation σ√(W/w).
type Drawing struct {
	Image
	Tolerance float64 // in pixels
}

// weighByDrawing sets the roots √W, the noise's factors √(W/w), and the slopes of the logarithms of both.
func (m *Meter) weighByDrawing(count int) {
	rays, b, flawless := m.Model.Rays*len(m.Angles), hidden.Of(m.Model.Scanner), []Image{m.Drawing.Image}
	ratio := m.Drawing.Tolerance / (b.Pitch * m.Noise.Deviation)
	ratio *= ratio
	steepness := func(x, y []float64) (all []float64) {
		for j := range m.Angles {
			all = append(all, grid.Image(b.Rows, b.Rays).Steepness(m.Rays(x, j), m.Rays(y, j))...)
		}
		return all
	}
	lengths := project.Sized(nil, 1, rays)
	m.simulate(0, lengths, flawless)
	roots := steepness(lengths[0], lengths[0])
	m.noiseFactors = make([]float64, rays)
	for i, length := range lengths[0] {
		passed := m.Attenuation.Passed(length)
		roots[i] = math.Sqrt(passed / (1 + passed*ratio*roots[i]))
		m.noiseFactors[i] = roots[i] / math.Sqrt(max(passed, 1e-300))
	}
	m.Roots = slices.Repeat([][]float64{roots}, count)
	for n := range m.Derivatives() {
		moved := project.Sized(nil, 1, rays)
		m.simulate(1+n, moved, flawless)
		slopes := steepness(lengths[0], moved[0])
		for i, length := range lengths[0] {
			own := m.Attenuation.slope(length, moved[0][i]) // of log √w
			slopes[i] = own*m.noiseFactors[i]*m.noiseFactors[i] - ratio*roots[i]*roots[i]*slopes[i]
			moved[0][i] = slopes[i] - own
		}
		m.slopes[n], m.noiseSlopes[n] = slices.Repeat([][]float64{slopes}, count), moved[0]
	}
}

// MoveNoise completes the derivatives of the misfits, which are over the views' weights, by that of the noise. Only a drawing's weights give it one.
func (m *Meter) MoveNoise(turned [][][]float64, epsilon [][]float64) {
	for n := 0; n < m.Derivatives() && m.Drawing != nil; n++ {
		for k := range epsilon {
			for j, weight := range m.Weights {
				if factor, _ := m.Noise.Factor(weight); weight != 0 {
					floats.AddScaled(m.Rays(turned[n][k], j), -factor/weight, floats.MulTo(make([]float64, m.Model.Rays), m.Rays(m.noiseSlopes[n], j), m.Rays(epsilon[k], j)))
				}
			}
		}
	}
}
