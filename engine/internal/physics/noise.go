package physics

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/oedbench/oedbench/engine/internal/random"
)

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
	model := a.Model.Unmounted() // so that all mounts have the same noise
	for _, angle := range angles {
		integrate, err := model.At(angle)
		if err != nil {
			return err
		}
		for _, im := range images {
			integrate(rays, im.Truth)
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
			counts.Lambda = min(max(air*math.Exp(-float64(a.Attenuation)*integral), 1e-300), 1e300)
			integrals[i] = -math.Log(max(counts.Rand(), 0.5)/air) / float64(a.Attenuation)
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
		integrals[i] += epsilon[i] / math.Sqrt(max(a.Attenuation.Passed(integral), 1e-20))
	}
}
