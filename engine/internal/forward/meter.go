package forward

import (
	"slices"

	"gonum.org/v1/gonum/floats"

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
type Meter struct {
	*Views
	Direct, Derivative       Projector // the second is nil without derivatives
	source, sourceDerivative Projector

	scratch [][]float64
}

func (v *Views) newMeter(projector func(*family) Projector) *Meter {
	var all [kinds]Projector
	for kind, f := range v.families {
		if f != nil {
			all[kind] = projector(f)
		}
	}
	return &Meter{Views: v, Direct: all[direct], Derivative: all[derivative], source: all[source], sourceDerivative: all[sourceDerivative]}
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

func objects(images []Image) (all [][]float64) {
	for _, im := range images {
		all = append(all, im.Object)
	}
	return all
}

// Measure sets data to the images' dⱼ = pⱼAⱼt + cⱼεⱼ, and epsilon to their εⱼ.
func (m *Meter) Measure(data, epsilon [][]float64, images []Image) {
	if m.source != nil {
		m.source.Apply(data, objects(images))
	} else {
		m.Direct.Apply(data, Truths(images))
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

// ProjectError sets dst to the Aⱼe, where e = f̂ − t is the error of an image's reconstruction.
// With a simulation, Aⱼe stands for Aⱼf̂ less the simulated view.
func (m *Meter) ProjectError(dst, e [][]float64, images []Image) {
	m.projectError(m.Direct, m.source, dst, e, images)
}

// ProjectErrorDerivative is ProjectError for the A′ⱼe. Without derivatives it does nothing.
func (m *Meter) ProjectErrorDerivative(dst, e [][]float64, images []Image) {
	if m.Derivative != nil {
		m.projectError(m.Derivative, m.sourceDerivative, dst, e, images)
	}
}

func (m *Meter) projectError(a, source Projector, dst, e [][]float64, images []Image) {
	a.Apply(dst, e)
	if source == nil {
		return
	}
	for len(m.scratch) < len(dst) {
		m.scratch = append(m.scratch, slices.Clone(dst[0]))
	}
	scratch := m.scratch[:len(dst)]
	a.Apply(scratch, Truths(images))
	for i := range dst {
		floats.Add(dst[i], scratch[i])
	}
	source.Apply(scratch, objects(images))
	for i := range dst {
		floats.Sub(dst[i], scratch[i])
	}
}
