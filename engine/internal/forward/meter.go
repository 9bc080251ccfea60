package forward

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// Projector multiplies a group of images by one kind of operator, for all the views of a design.
// Its lists are by image, and a vector of rays has a value for every ray of every view.
type Projector interface {
	// Apply sets each dst to the Aⱼx.
	Apply(dst, x [][]float64)
	// AddAdjoint adds ΣAⱼᵀyⱼ to each dst.
	AddAdjoint(dst, y [][]float64)
}

// storedProjector takes one image and one view at a time.
type storedProjector []Operator

func (p storedProjector) Apply(dst, x [][]float64) {
	for i, rays := range dst {
		n := len(rays) / len(p)
		for j, a := range p {
			a.Apply(rays[j*n:][:n], x[i])
		}
	}
}

func (p storedProjector) AddAdjoint(dst, y [][]float64) {
	for i, rays := range y {
		n := len(rays) / len(p)
		for j, a := range p {
			a.AddAdjoint(dst[i], rays[j*n:][:n])
		}
	}
}

// Meter measures groups of images with a design's views. It is for one goroutine.
//
// With attenuation each image has views of its own, B = diag(√w)·A, where w is the share of photons that a ray passes.
// Their derivative is B′ = diag(√w)·(A′ − ½κh·diag(A′t)·A). All the products are with those of the latest Measure.
type Meter struct {
	*Views
	// Roots holds each image's √w, by ray. It is nil without attenuation.
	Roots [][]float64

	direct, source Projector // the second is nil without a simulation
	motions        []motion
	scratch        [][]float64
}

// motion is the views' derivative in their angles, or in their tilts.
type motion struct {
	derivative, source Projector
	slopes             [][]float64 // −½κh·A′t
}

// Sized returns count vectors of that length and of any content, in the memory of these.
func Sized(vectors [][]float64, count, length int) [][]float64 {
	vectors = slices.Grow(vectors[:0], count)[:count]
	for k, v := range vectors {
		vectors[k] = slices.Grow(v[:0], length)[:length]
	}
	return vectors
}

func (v *Views) newMeter(projector func(*family) Projector) *Meter {
	var all [kinds]Projector
	for kind, f := range v.families {
		if f != nil {
			all[kind] = projector(f)
		}
	}
	m := &Meter{Views: v, direct: all[direct], source: all[source]}
	for k := range v.Motions() {
		m.motions = append(m.motions, motion{derivative: all[derivative+k], source: all[source+derivative+k]})
	}
	return m
}

// StoredMeter returns a meter, after Store.
func (v *Views) StoredMeter() *Meter {
	return v.newMeter(func(f *family) Projector { return storedProjector(f.stored) })
}

// TiledMeter returns a meter for groups of up to kernel.Wide images, after Tile.
func (v *Views) TiledMeter(scratch *tiled.Scratch, k *kernel.Set, threads int) *Meter {
	return v.newMeter(func(f *family) Projector {
		return tiled.Projector{Matrix: f.tiles, Scratch: scratch, Kernels: k, Threads: threads}
	})
}

// Truths returns the true images.
func Truths(images []Image) (truths [][]float64) {
	for _, im := range images {
		truths = append(truths, im.Truth)
	}
	return truths
}

// Objects returns them on the simulation's grid.
func Objects(images []Image) (all [][]float64) {
	for _, im := range images {
		all = append(all, im.Object)
	}
	return all
}

// Simulate sets dst to the images' line integrals, without weights, noise or attenuation.
func (m *Meter) Simulate(dst [][]float64, images []Image) { simulate(m.direct, m.source, dst, images) }

func simulate(own, source Projector, dst [][]float64, images []Image) {
	if source != nil {
		source.Apply(dst, Objects(images))
	} else {
		own.Apply(dst, Truths(images))
	}
}

// Measure sets data to the images' dⱼ = pⱼBⱼt + cⱼεⱼ, and epsilon to their εⱼ.
func (m *Meter) Measure(data, epsilon [][]float64, images []Image) {
	m.Simulate(data, images)
	if m.Attenuation != 0 {
		m.attenuate(data, images)
	}
	for i, im := range images {
		for j, weight := range m.Weights {
			dj, epsilonJ := m.Rays(data[i], j), m.Rays(epsilon[i], j)
			m.Noise.Draw(epsilonJ, im, m.slots[j])
			factor, _ := m.Noise.Factor(weight)
			floats.Scale(weight, dj)
			floats.AddScaled(dj, factor, epsilonJ)
		}
	}
}

// attenuate sets the roots and the slopes from the images' line integrals, and multiplies those by the roots.
func (m *Meter) attenuate(integrals [][]float64, images []Image) {
	m.Roots = Sized(m.Roots, len(images), len(integrals[0]))
	for n := range m.motions {
		move := &m.motions[n]
		move.slopes = Sized(move.slopes, len(images), len(integrals[0]))
		simulate(move.derivative, move.source, move.slopes, images)
		for k, rays := range integrals {
			for i, integral := range rays {
				move.slopes[k][i] *= -m.Attenuation / 2
				if integral < 0 {
					move.slopes[k][i] = 0
				}
			}
		}
	}
	for k, rays := range integrals {
		for i, integral := range rays {
			m.Roots[k][i] = math.Sqrt(m.Passed(integral))
			rays[i] *= m.Roots[k][i]
		}
	}
}

// Project sets dst to the Bⱼx.
func (m *Meter) Project(dst, x [][]float64) {
	m.direct.Apply(dst, x)
	m.scale(dst)
}

// ProjectDerivatives sets dst, for each of the views' Motions, to the B′ⱼx, given the Bⱼx.
func (m *Meter) ProjectDerivatives(dst [][][]float64, x, projected [][]float64) {
	for n, move := range m.motions {
		move.derivative.Apply(dst[n], x)
		m.completeDerivative(dst[n], projected, move.slopes)
	}
}

// ProjectError is Project for the errors e = f̂ − t of the images' reconstructions.
// With a simulation, Aⱼe stands for Aⱼf̂ less the simulated view.
func (m *Meter) ProjectError(dst, e [][]float64, images []Image) {
	m.projectError(m.direct, m.source, dst, e, images)
	m.scale(dst)
}

// ProjectErrorDerivatives is ProjectDerivatives for those errors.
func (m *Meter) ProjectErrorDerivatives(dst [][][]float64, e, projected [][]float64, images []Image) {
	for n, move := range m.motions {
		m.projectError(move.derivative, move.source, dst[n], e, images)
		m.completeDerivative(dst[n], projected, move.slopes)
	}
}

func (m *Meter) projectError(a, source Projector, dst, e [][]float64, images []Image) {
	a.Apply(dst, e)
	if source == nil {
		return
	}
	m.scratch = Sized(m.scratch, len(dst), len(dst[0]))
	a.Apply(m.scratch, Truths(images))
	for i := range dst {
		floats.Add(dst[i], m.scratch[i])
	}
	source.Apply(m.scratch, Objects(images))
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
	for n, move := range m.motions {
		for k := 0; k < len(m.Roots) && turned[n] != nil; k++ {
			for i, slope := range move.slopes[k] {
				y[k][i] += slope * turned[n][k][i]
			}
		}
	}
	m.scale(y)
	m.direct.AddAdjoint(dst, y)
	for n, move := range m.motions {
		if turned[n] != nil {
			m.scale(turned[n])
			move.derivative.AddAdjoint(dst, turned[n])
		}
	}
}
