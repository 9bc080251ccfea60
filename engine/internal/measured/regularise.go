package measured

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/internal/pick"
)

// For images from 0 to 1, the tuning of λ starts from FirstTV, and ε is UsualSmoothing.
const FirstTV, UsualSmoothing = 0.1, 0.01

// Regularise sets the rays' weights, ε, λ and α. Unlike a design's, they are in the image's own units.
func (s *Scan) Regularise(ctx context.Context, set *engine.Settings) (err error) {
	if err := cmp.Or(check.NotNegative("the weight of the total variation", set.TV), check.NotNegative("the attenuation", set.Attenuation)); err != nil {
		return err
	}
	s.tracker.Enter(weightsStage)
	plan, attenuation := s.Plan, set.Attenuation
	set.Attenuation, set.Photons = 0, 0 // the rays' weights have them
	unit := 1.0
	if set.TV != 0 || s.Tuning.TV || plan.TV != 0 || plan.Attenuation != 0 {
		if unit, err = s.contrast(ctx, *set); err != nil {
			return err
		}
	}
	switch {
	case plan.Attenuation != 0 && s.gain == nil:
		err = s.weighRays(ctx, plan.Attenuation/unit) // the design's value 1 is the image's unit
	case attenuation != 0 && s.gain == nil:
		err = s.weighRays(ctx, attenuation)
	case plan.Attenuation != 0 || attenuation != 0 || s.Photons != 0:
		err = s.weighRays(ctx, 1)
	}
	if err != nil {
		return err
	}

	zoom, rays := s.refinement()
	factor := math.Sqrt(zoom * rays)
	if s.SmoothPrior {
		factor *= zoom
	}
	if plan.Alpha != 0 && design.ThreeDigits(factor) != 1 {
		set.Alpha = design.ThreeDigits(plan.Alpha * factor)
		s.Notices.Say("The design's --alpha %g is %g here, for this grid and these rays.", plan.Alpha, set.Alpha)
	}
	switch {
	case plan.TV != 0:
		set.TV = design.ThreeDigits(plan.TV * unit * zoom * zoom * rays)
		set.TVSmoothing = cmp.Or(set.TVSmoothing, cmp.Or(plan.TVSmoothing, UsualSmoothing)*unit/zoom)
		if set.TV != plan.TV {
			s.Notices.Say("The design's --tv %g is %g here, for values that span %.3g, and for this grid and these rays.", plan.TV, set.TV, unit)
		}
	case s.Tuning.TV && s.Volume:
		set.TV, s.Tuning.TV = design.ThreeDigits(s.tvForNoise(unit)), false
	case s.Tuning.TV:
		set.TV = 3 * FirstTV * unit * s.raysPerPixel()
	case set.TV > unit && unit < 1:
		s.Notices.Say("--tv is in the image's units, where the values span %.3g. A design's --tv %g would be %.3g here.", unit, set.TV, set.TV*unit)
	}
	smoothingIsFree := set.TVSmoothing == 0
	if set.TV != 0 {
		set.TVSmoothing = cmp.Or(set.TVSmoothing, UsualSmoothing*unit)
	}
	if s.Tuning != (engine.Tuning{}) {
		return s.tune(ctx, set, smoothingIsFree)
	}
	if set.TV == 0 && set.Alpha == engine.DefaultSettings().Alpha {
		s.Notices.Say("α = %g suits simulated data. If the image is grainy, use --tv auto, --alpha auto, or a larger α.", set.Alpha)
	}
	return nil
}

// Total variation removes what is weaker than λ in a voxel's back projection. That of noise with the deviation σ, from n rays, is about 0.7·σ·√n.
// On heads, machined parts and a measured lattice, with 10 to 60 views, the best λ was from 0.1 to 1.2 times σ·√n, and this factor left the error at most a third above its least.
// Data without any noise or curvature still need a λ that is a small share of the span.
const tvPerNoise, leastTV = 0.4, 0.03

// tvForNoise returns the λ for a volume whose values span that much. Predicting views from the others would take many solves, and favours erasing fine detail.
// σ is from the median second difference in the object's shadow, so it includes what the grid can't resolve.
func (s *Scan) tvForNoise(span float64) float64 {
	sample := s.data.sample(contrastViews)
	values, cells, shadow := sample.values(), sample.cells(), 0.1*floats.Max(sample.values())
	var bends []float64
	for i, y := range values {
		if i%cells > 0 && i%cells < cells-1 && y > shadow {
			bends = append(bends, math.Abs(values[i-1]-2*y+values[i+1])*math.Sqrt(sample.trust(i)/6))
		}
	}
	const perMedian = 1.483 // a normal distribution's deviation
	return max(tvPerNoise*perMedian*pick.Median(bends)*math.Sqrt(float64(len(s.chosen))*s.raysPerPixel()), leastTV*span*s.raysPerPixel())
}

// tune chooses the weights by predicting views from the others.
func (s *Scan) tune(ctx context.Context, set *engine.Settings, smoothingIsFree bool) error {
	standIn, own, err := s.kind.standIn(s, *set)
	if err != nil {
		return err
	}
	// The rows of a volume's detector add to its misfit, and not to its prior.
	data, rows := standIn.measured(standIn.data), s.raysPerPixel()/standIn.raysPerPixel()
	own.TV, own.Alpha = own.TV/rows, own.Alpha/math.Sqrt(rows)
	if s.Tuning.TV {
		own.TV, own.TVSmoothing, err = data.BestTV(ctx, own, smoothingIsFree)
	}
	if err == nil && s.Tuning.Alpha {
		own.Alpha, err = data.BestAlpha(ctx, own)
	}
	set.TV, set.TVSmoothing, set.Alpha = own.TV*rows, own.TVSmoothing, own.Alpha*math.Sqrt(rows)
	return err
}

// perFace returns how many things there are in a pixel's width, or in a voxel's face, if there are that many across.
func (s *Scan) perFace(across float64) float64 { return math.Pow(across, float64(s.kind.axes()-1)) }

// raysPerPixel counts those of a view in a pixel's width, or in a voxel's face.
func (s *Scan) raysPerPixel() float64 {
	g := s.Model.Geometry()
	return s.perFace(g.PixelSize * s.Scanner.Magnification() / g.Pitch)
}

// refinement returns f, the pixels across, and ρ, the rays in each pixel, both as multiples of those in a design.
//
// In d dimensions there are then f^(d−1)·ρ times the rays, each f times as long in pixels. So the squared misfit grows by f^(d+1)·ρ, and the prior by f^d.
// Differences are f times smaller, so the total variation grows by f^(d−1), and the gradient prior by f^(d−2).
// The same problem therefore has α² times f·ρ, or f³·ρ with that prior, λ times f²·ρ, and ε over f.
func (s *Scan) refinement() (zoom, rays float64) {
	return float64(s.Shape.Across()) / float64(max(s.Plan.Shape.Across(), 1)), s.raysPerPixel() * s.perFace(s.Plan.Pitch)
}

// weighRays multiplies each ray's weight by the share of photons that it passes, exp(−κy), for the line integrals before any correction.
func (s *Scan) weighRays(ctx context.Context, attenuation float64) error {
	shares, _, err := s.read(ctx, s.chosen, reading{bin: s.Bin, f: physics.Attenuation(attenuation).Passed})
	if least := mat.Min(shares.Data); err == nil && s.gain == nil && physics.Starves(least, s.Photons) {
		s.Notices.Say("The longest rays get almost no photons: a share of %.2g. They count for little.", least)
	}
	for i, share := range shares.values() {
		shares.values()[i] = min(share*shares.trust(i), 1) // a mean of ones may be rounded up
	}
	s.data.Trust = shares.Data
	return err
}

const (
	// Bounds are the image's window, unless its values fill less than this share of them.
	leastFilled = 0.25
	// The image that tells its values is made from this many views. Above its greatest value lies this share of its mass, in spikes of noise.
	contrastViews, spikes = 24, 0.02
)

// contrast returns the span of the image's values, which stands for a design's window.
func (s *Scan) contrast(ctx context.Context, set engine.Settings) (float64, error) {
	s, set, err := s.kind.standIn(s, set)
	if err != nil {
		return 0, err
	}
	lower, upper := bounds(set)
	sample, width := s.kind.sample(s.data, contrastViews), upper-lower
	g := s.Model.Geometry()
	// No image with these data has its values all below this.
	least := floats.Norm(sample.values(), math.Inf(1)) / floats.Norm([]float64{float64(g.Depth), float64(g.Height), float64(g.Width)}, 2)
	switch {
	case least >= leastFilled*width || least == 0 && check.Finite(width):
		return width, nil
	case least == 0:
		return 1, nil
	}
	set.TV, set.TVSmoothing, set.Equalities = least*s.raysPerPixel(), 0.1*least, engine.Linear{}
	images, _, err := s.measured(sample).Invert(ctx, set)
	if err != nil {
		return 0, err
	}
	values := images[0]
	for i, v := range values {
		values[i] = math.Abs(v)
	}
	slices.Sort(values)
	greatest := 0.0
	for i, above, mass := len(values)-1, 0.0, floats.Sum(values); i >= 0 && above <= spikes*mass; i-- {
		greatest, above = values[i], above+values[i]
	}
	if greatest >= leastFilled*width {
		return width, nil
	}
	return design.ThreeDigits(max(greatest, least)), nil
}
