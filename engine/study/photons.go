package study

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
)

// A ray starves below this count, where the logarithm of a Poisson count is far from Gaussian.
// If the count is not known, it starves below this share of the photons, which is that count for a modest 5,000 in air.
const starvedCount, starvedShare = 10, 2e-3

// starves reports whether a ray that passes that share of the photons has almost none left.
func (s *Settings) starves(share float64) bool {
	if s.Photons != 0 {
		return share*s.Photons < starvedCount
	}
	return share < starvedShare
}

// questionPhotons says if photons override the noise, and if some rays of these views starve. Nil stands for views all around.
func (s *Study) questionPhotons(angles []float64) error {
	set := &s.Settings
	if set.Photons != 0 && (set.isGiven("noise") && set.Noise != 0 || set.NoiseModel != "dose" && set.isGiven("noise-model")) {
		set.notice("--photons sets the noise, so --noise and --noise-model play no part.")
	}
	if set.Attenuation == 0 {
		return nil
	}
	const mostViews, mostImages = 45, 16
	model := forward.FromMatrices(s.Model)
	if angles == nil {
		angles = design.EqualSteps(mostViews, 0, 180)
	}
	if model.Listed {
		angles = model.Angles
	}
	rays, longest := make([]float64, model.Rays), 0.0
	for _, j := range spreadPlaces(len(angles), mostViews) {
		view, err := model.View(angles[j])
		if err != nil {
			return err
		}
		for _, i := range spreadPlaces(s.Source.Count, mostImages) {
			view.Apply(rays, s.images.Images.RawRowView(i))
			longest = max(longest, floats.Max(rays))
		}
	}
	switch share := math.Exp(-set.Attenuation * cmp.Or(s.pixelSize(), 1) * longest); {
	case !set.starves(share):
	case set.Photons != 0:
		set.notice("The longest rays get almost no photons: %.2g of the %g. They count for little, and real counts that low are worse than the model's.", share*set.Photons, set.Photons)
	default:
		set.notice("The longest rays get almost no photons: a share of %.2g. If that is unexpected, check that --attenuation is per unit of the scanner's lengths.", share)
	}
	return nil
}

// spreadPlaces returns up to that many of the places below n, at equal steps.
func spreadPlaces(n, most int) []int {
	places := make([]int, min(n, most))
	for k := range places {
		places[k] = k * n / len(places)
	}
	return places
}
