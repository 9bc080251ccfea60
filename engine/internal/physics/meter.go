package physics

import (
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/project"
)

// Meter measures groups of images with a scan's views. It is for one goroutine.
//
// Each image may have its own weight w for each ray, and so its own views B = diag(√w)·A.
// Their derivative is B′ = diag(√w)·A′ + diag(s)·B, where the slope s is that of log √w.
// All the products are with those of the latest Measure.
type Meter struct {
	*Views
	// Roots holds each image's √w, by ray. It is nil if all rays count alike.
	Roots [][]float64

	operators project.Operators
	workspace *project.Workspace
	slopes    [design.Motions][][]float64
	scratch   [][]float64

	// With a drawing, by ray: the factors of the noise, and their slopes.
	noiseFactors []float64
	noiseSlopes  [design.Motions][]float64
}

// Meter returns one that multiplies by these operators of the views.
func (v *Views) Meter(operators project.Operators, w *project.Workspace) *Meter {
	return &Meter{Views: v, operators: operators, workspace: w}
}

// simulate sets dst to the images' line integrals with the operator 0, and with the others to their derivatives.
func (m *Meter) simulate(operator int, dst [][]float64, images []Image) {
	if m.operators.Simulated != nil {
		m.operators.Simulated[operator].Apply(m.workspace, dst, Objects(images))
	} else {
		m.operators.Own[operator].Apply(m.workspace, dst, Truths(images))
	}
}

// Measure sets data to the images' dⱼ = pⱼBⱼt + cⱼεⱼ, and epsilon to their εⱼ.
func (m *Meter) Measure(data, epsilon [][]float64, images []Image) {
	m.simulate(0, data, images)
	if m.Drawing != nil {
		m.weighByDrawing(len(images))
	} else if m.Attenuation != 0 {
		m.setWeights(data, images)
	}
	m.scale(data)
	for i, im := range images {
		for j, weight := range m.Weights {
			dj, epsilonJ := m.Rays(data[i], j), m.Rays(epsilon[i], j)
			m.Noise.Draw(epsilonJ, im, m.slots[j])
			if m.Drawing != nil {
				floats.Mul(epsilonJ, m.Rays(m.noiseFactors, j))
			}
			factor, _ := m.Noise.Factor(weight)
			floats.Scale(weight, dj)
			floats.AddScaled(dj, factor, epsilonJ)
		}
	}
}

// setWeights sets the roots and the slopes from the images' line integrals.
func (m *Meter) setWeights(integrals [][]float64, images []Image) {
	m.Roots = project.Sized(m.Roots, len(images), len(integrals[0]))
	for k, rays := range integrals {
		for i, integral := range rays {
			m.Roots[k][i] = m.Attenuation.root(integral)
		}
	}
	for n := range m.Derivatives() {
		m.slopes[n] = project.Sized(m.slopes[n], len(images), len(integrals[0]))
		m.simulate(1+n, m.slopes[n], images)
		for k, slopes := range m.slopes[n] {
			for i, derivative := range slopes {
				slopes[i] = m.Attenuation.slope(integrals[k][i], derivative)
			}
		}
	}
}

// Project sets dst to the Bⱼx.
func (m *Meter) Project(dst, x [][]float64) {
	m.operators.Own[0].Apply(m.workspace, dst, x)
	m.scale(dst)
}

// ProjectDerivatives sets dst, for each kind of derivative, to the B′ⱼx, given the Bⱼx.
func (m *Meter) ProjectDerivatives(dst [][][]float64, x, projected [][]float64) {
	for n, derivative := range m.operators.Own[1:] {
		derivative.Apply(m.workspace, dst[n], x)
		m.completeDerivative(dst[n], projected, m.slopes[n])
	}
}

// ProjectError is Project for the errors e = f̂ − t of the images' reconstructions.
// With a simulation, Aⱼe stands for Aⱼf̂ less the simulated view.
func (m *Meter) ProjectError(dst, e [][]float64, images []Image) {
	m.projectError(0, dst, e, images)
	m.scale(dst)
}

// ProjectErrorDerivatives is ProjectDerivatives for those errors.
func (m *Meter) ProjectErrorDerivatives(dst [][][]float64, e, projected [][]float64, images []Image) {
	for n := range m.Derivatives() {
		m.projectError(1+n, dst[n], e, images)
		m.completeDerivative(dst[n], projected, m.slopes[n])
	}
}

func (m *Meter) projectError(operator int, dst, e [][]float64, images []Image) {
	own := m.operators.Own[operator]
	own.Apply(m.workspace, dst, e)
	if m.operators.Simulated == nil {
		return
	}
	m.scratch = project.Sized(m.scratch, len(dst), len(dst[0]))
	own.Apply(m.workspace, m.scratch, Truths(images))
	for i := range dst {
		floats.Add(dst[i], m.scratch[i])
	}
	m.simulate(operator, m.scratch, images)
	for i := range dst {
		floats.Sub(dst[i], m.scratch[i])
	}
}

func (m *Meter) scale(rays [][]float64) {
	for k, root := range m.Roots {
		floats.Mul(rays[k], root)
	}
}

// completeDerivative turns the A′ⱼx into the B′ⱼx.
func (m *Meter) completeDerivative(turned, projected, slopes [][]float64) {
	for k, root := range m.Roots {
		for i := range root {
			turned[k][i] = root[i]*turned[k][i] + slopes[k][i]*projected[k][i]
		}
	}
}

// AddAdjoint adds ΣBⱼᵀyⱼ to each dst, and for each motion ΣB′ⱼᵀturnedⱼ unless that is nil. It overwrites y and turned.
func (m *Meter) AddAdjoint(dst, y [][]float64, turned [design.Motions][][]float64) {
	for n, slopes := range m.slopes[:m.Derivatives()] {
		for k := 0; k < len(m.Roots) && turned[n] != nil; k++ {
			for i, slope := range slopes[k] {
				y[k][i] += slope * turned[n][k][i]
			}
		}
	}
	m.scale(y)
	m.operators.Own[0].AddAdjoint(m.workspace, dst, y)
	for n, derivative := range m.operators.Own[1:] {
		if turned[n] != nil {
			m.scale(turned[n])
			derivative.AddAdjoint(m.workspace, dst, turned[n])
		}
	}
}
