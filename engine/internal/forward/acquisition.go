package forward

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/oedbench/oedbench/engine/internal/random"
)

// Image is a true image, with its row in the user's matrix. The row selects its noise.
type Image struct {
	Row    int
	Truth  []float64
	Object []float64 // the same on the simulation's grid, if there is one
	// Emphasis, unless nil, multiplies the pixels' squared errors in an evaluation that asks for it.
	Emphasis []float64
}

// Acquisition is everything about a scan but its design.
type Acquisition struct {
	Model      Model
	Simulation *Model    // makes the data from the images' objects; nil if they come from Model and the true images
	Taken      []float64 // views of weight 1 that come before those of every design
	Noise      Noise
	// Attenuation is κh. A ray with the line integral y passes the share exp(−κh·y) of its photons, and counts by that share.
	Attenuation float64
}

// Passed returns the share of its photons that a ray with that line integral passes. No ray passes more than air does.
func (a Acquisition) Passed(integral float64) float64 {
	return math.Exp(-a.Attenuation * max(integral, 0))
}

// Differentiable reports whether the data and the views both have a derivative in the angles.
func (a Acquisition) Differentiable() bool {
	return a.Model.Derivative != nil && (a.Simulation == nil || a.Simulation.Derivative != nil)
}

// SimulationEntries bounds the entries of one of the simulation's views.
func (a Acquisition) SimulationEntries() float64 {
	switch {
	case a.Simulation == nil:
		return 0
	case a.Simulation.Rows != 0:
		return float64(a.Simulation.Entries)
	}
	return float64(a.Model.Entries) * float64(a.Simulation.Pixels) / float64(a.Model.Pixels)
}

// Noise is the Gaussian ε in the data dⱼ = pⱼAⱼt + cⱼεⱼ of a view with the weight pⱼ.
type Noise struct {
	Deviation float64
	Seed      uint64
	Dose      bool // cⱼ is 1; otherwise it is pⱼ
}

// Factor returns cⱼ, and its derivative in pⱼ.
func (n Noise) Factor(weight float64) (factor, slope float64) {
	if n.Dose {
		return 1, 0
	}
	return weight, 1
}

// Draw sets dst to the ε of an image in a design's slot. It is a fixed function of those and the seed.
func (n Noise) Draw(dst []float64, im Image, slot int) {
	if n.Deviation == 0 {
		clear(dst)
		return
	}
	rng := random.Stream(n.Seed, random.Noise, im.Row, slot)
	for i := range dst {
		dst[i] = n.Deviation * rng.NormFloat64()
	}
}

// SetNoiseLevel makes the noise's deviation that share of the RMS of the images' reference views.
func (a *Acquisition) SetNoiseLevel(share float64, images []Image) error {
	if share == 0 {
		a.Noise.Deviation = 0
		return nil
	}
	sum, angles, rays := 0.0, a.Model.ReferenceAngles(), make([]float64, a.Model.Rays)
	for _, angle := range angles {
		view, err := a.Model.View(angle)
		if err != nil {
			return err
		}
		for _, im := range images {
			view.Apply(rays, im.Truth)
			for _, v := range rays {
				sum += v * v
			}
		}
	}
	a.Noise.Deviation = share * math.Sqrt(sum/float64(len(images)*len(rays)*len(angles)))
	return nil
}

// AddNoise turns an image's line integrals in one view into what is measured of them, without the view's weight.
// With photons it draws their counts, and otherwise the ε of that slot.
func (a Acquisition) AddNoise(integrals []float64, im Image, slot int, weight, photons float64) {
	if photons != 0 {
		air, counts := photons*weight*weight, distuv.Poisson{Src: random.Stream(a.Noise.Seed, random.Noise, im.Row, slot)}
		for i, integral := range integrals {
			counts.Lambda = min(max(air*math.Exp(-a.Attenuation*integral), 1e-300), 1e300)
			integrals[i] = -math.Log(max(counts.Rand(), 0.5)/air) / a.Attenuation
		}
		return
	}
	if a.Noise.Deviation == 0 {
		return
	}
	epsilon := make([]float64, len(integrals))
	a.Noise.Draw(epsilon, im, slot)
	if a.Noise.Dose {
		floats.Scale(1/weight, epsilon)
	}
	for i, integral := range integrals {
		integrals[i] += epsilon[i] / math.Sqrt(max(a.Passed(integral), 1e-20))
	}
}
