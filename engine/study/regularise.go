package study

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
)

// planned is what a saved design says about its reconstruction, in the units of its own window and grid.
type planned struct {
	Settings
	side     int     // of the grid
	pitch    float64 // of the rays at the axis, in pixels
	detector *Detector
}

func newPlanned(saved savedDesign) (*planned, error) {
	p := &planned{side: max(saved.Images.Height, saved.Images.Width, 1), pitch: 1, detector: saved.Detector}
	encoded, err := json.Marshal(saved.Settings)
	if err == nil {
		err = json.Unmarshal(encoded, &p.Settings)
	}
	if err != nil {
		return nil, invalid("--design: %s: %w", saved.name, err)
	}
	if p.detector != nil {
		p.Pitch = p.detector.Pitch
	}
	if p.Pitch != 0 && saved.PixelSize != 0 {
		p.pitch = p.Pitch / p.magnification() / saved.PixelSize
	}
	return p, nil
}

// regularise sets the rays' weights, ε, λ and α. Unlike a design's, they are in the image's own units.
func (j *inversion) regularise(ctx context.Context) (err error) {
	set, e := &j.Settings, &j.engine
	if err := cmp.Or(check.NotNegative("the weight of the total variation", set.TV), check.NotNegative("the attenuation", set.Attenuation)); err != nil {
		return err
	}
	plan := cmp.Or(j.planned, &planned{})
	bringsTV, bringsWeights := plan.TV != 0 && !set.isGiven("tv"), plan.Attenuation != 0 && !set.isGiven("attenuation")
	e.Attenuation, e.Photons = 0, 0 // the trust has them
	unit := 1.0
	if set.TV != 0 || set.AutoTV || bringsTV || bringsWeights {
		tryout, err := j.tryout()
		if err == nil {
			unit, err = tryout.contrast(ctx)
		}
		if err != nil {
			return err
		}
	}
	switch {
	case bringsWeights && !j.counted:
		j.weighRays(plan.Attenuation / unit) // the design's value 1 is the image's unit
	case set.Attenuation != 0 && !j.counted:
		j.weighRays(set.Attenuation)
	case bringsWeights || set.Attenuation != 0 || set.Photons != 0:
		j.weighRays(1)
	}

	switch {
	case bringsTV:
		e.TV = design.ThreeDigits(plan.TV * unit * j.refinement())
		e.TVSmoothing = cmp.Or(e.TVSmoothing, plan.TVSmoothing*unit)
		set.notice("The design's --tv %g is %g here, for values that span %.3g, and for this grid and these rays.", plan.TV, e.TV, unit)
	case set.AutoTV:
		e.TV = 3 * firstTV * unit * j.raysPerPixel()
	case e.TV > unit && unit < 1:
		set.notice("--tv is in the image's units, where the values span %.3g. A design's --tv %g would be %.3g here.", unit, e.TV, e.TV*unit)
	}
	smoothingIsFree := e.TVSmoothing == 0
	if e.TV != 0 {
		e.TVSmoothing = cmp.Or(e.TVSmoothing, usualSmoothing*unit)
	}
	if set.tunes() {
		return j.tune(ctx, smoothingIsFree)
	}
	if e.TV == 0 && e.Alpha == DefaultSettings().Alpha {
		set.notice("α = %g suits simulated data. If the image is grainy, use --tv auto, --alpha auto, or a larger α.", e.Alpha)
	}
	return nil
}

// tune chooses the weights by predicting views from the others.
func (j *inversion) tune(ctx context.Context, smoothingIsFree bool) error {
	tryout, err := j.tryout()
	if err != nil {
		return err
	}
	e, data := &tryout.engine, tryout.measured(tryout.data)
	// The rows of a volume's detector add to its misfit, and not to its prior.
	rows := j.raysPerPixel() / tryout.raysPerPixel()
	e.TV, e.Alpha = e.TV/rows, e.Alpha/math.Sqrt(rows)
	if j.Settings.AutoTV {
		e.TV, e.TVSmoothing, err = data.BestTV(ctx, *e, smoothingIsFree)
	}
	if err == nil && j.Settings.AutoAlpha {
		e.Alpha, err = data.BestAlpha(ctx, *e)
	}
	j.engine.TV, j.engine.TVSmoothing, j.engine.Alpha = e.TV*rows, e.TVSmoothing, e.Alpha*math.Sqrt(rows)
	return err
}

// raysPerPixel counts those of a view in a pixel's width, or in a voxel's face.
func (j *inversion) raysPerPixel() float64 {
	g := j.scanner.Geometry()
	across := g.PixelSize * j.Settings.magnification() / g.Pitch
	if j.Settings.Volume {
		return across * across
	}
	return across
}

// refinement is the factor of a design's λ that keeps its balance with the misfit. With s times the pixels
// across and ρ times the rays, the squared misfit grows by s²ρ, and the total variation by s, or in a volume by s².
func (j *inversion) refinement() float64 {
	s := float64(max(j.Source.Height, j.Source.Width)) / float64(j.planned.side)
	if j.Settings.Volume {
		return s * s * j.raysPerPixel() * j.planned.pitch * j.planned.pitch
	}
	return s * (s * j.raysPerPixel() * j.planned.pitch)
}

// weighRays multiplies each ray's trust by the share of photons that it passes, exp(−κy), for the line integrals before any correction.
func (j *inversion) weighRays(attenuation float64) {
	shares := j.whole.mapped(func(y float64) float64 { return math.Exp(-attenuation * max(y, 0)) }).binned(j.bin())
	least := 1.0
	for k, slice := range shares.slices {
		least = min(least, mat.Min(slice.Data))
		if slice.Trust != nil {
			slice.Data.MulElem(slice.Data, slice.Trust)
		}
		j.data.slices[k].Trust = slice.Data
	}
	if !j.counted && j.Settings.starves(least) {
		j.Settings.notice("The longest rays get almost no photons: a share of %.2g. They count for little.", least)
	}
}

const (
	// Bounds are the image's window, unless its values fill less than this share of them.
	leastFilled = 0.25
	// The image that tells its values is made from this many views. Above its greatest value lies this share of its mass, in spikes of noise.
	contrastViews, spikes = 24, 0.02
)

// contrast returns the span of the image's values, which stands for a design's window.
func (j *inversion) contrast(ctx context.Context) (float64, error) {
	lower, upper := j.bounds()
	sample, width := j.data.sample(contrastViews), upper-lower
	if j.Settings.Volume {
		sample = j.data.rows(spreadPlaces(len(j.data.Angles), contrastViews), nil)
	}
	// No image with these data has its values all below this.
	least, diagonal := 0.0, floats.Norm([]float64{float64(j.Source.Depth), float64(j.Source.Height), float64(j.Source.Width)}, 2)
	for _, slice := range sample.slices {
		least = max(least, mat.Max(slice.Data)/diagonal, -mat.Min(slice.Data)/diagonal)
	}
	switch {
	case least >= leastFilled*width || least == 0 && check.Finite(width):
		return width, nil
	case least == 0:
		return 1, nil
	}
	set := j.engine
	set.TV, set.TVSmoothing, set.Equalities, sample.Weights = least*j.raysPerPixel(), 0.1*least, engine.Linear{}, nil
	images, _, err := j.measured(sample).Invert(ctx, set)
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
