package inspect

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/locate"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/engine/internal/random"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Station is a part at a simulated scanner, which is to find its voids of one diameter.
type Station struct {
	*Part
	Orbit geometry.Orbit // in the part's unit, and without a mount
	radiograph.Detector
	Attenuation, Photons float64
	Void                 float64
	Taken                []float64
	Seed                 uint64
	Workers              int

	// Sites are random places at which such a void lies within the material. Those of Trials are others.
	sites, trialSites []r3.Vec
}

// The sizes of the voids in a trial, as multiples of the station's.
var trialSizes = []float64{0.7, 1, 1.4}

// Prepare chooses the places of the voids.
func (s *Station) Prepare() error {
	const sites, tries = 3000, 200
	g := s.Fit(max(s.Void/2, s.Radius/80), 0)
	values, rng := s.Voxels(g), random.Stream(s.Seed, random.Voids, 0, 0)
	holds := func(centre r3.Vec, radius float64) bool {
		for _, direction := range append([]r3.Vec{{}}, around...) {
			if at := g.Place(r3.Add(centre, r3.Scale(radius, direction))); g.Sample(values, at[0], at[1], at[2]) < 0.6 {
				return false
			}
		}
		return true
	}
	for k := 0; k < tries*sites && len(s.trialSites) < sites; k++ {
		p := r3.Vec{X: s.Drawing.Size.X * (rng.Float64() - 0.5), Y: s.Drawing.Size.Y * (rng.Float64() - 0.5), Z: s.Drawing.Size.Z * (rng.Float64() - 0.5)}
		switch {
		case !holds(p, 0.7*s.Void):
		case len(s.sites) < sites && len(s.sites) <= len(s.trialSites):
			s.sites = append(s.sites, p)
		default:
			s.trialSites = append(s.trialSites, p)
		}
	}
	if len(s.trialSites) < 50 {
		return fault.Invalid("a void of --defect-size %g fits within hardly any of the part's walls; give a smaller one, or check --units", s.Void)
	}
	return nil
}

var around = rigid.Spiral(20)

// Detection is how an inspection fares on simulated parts.
type Detection struct {
	Found []float64 // the share of the voids of each size
	// FalseAlarms is the share of the parts with a defect where there is none.
	FalseAlarms float64
}

// Sizes returns the diameters of the voids in Trials.
func (s *Station) Sizes() (sizes []float64) {
	for _, factor := range trialSizes {
		sizes = append(sizes, design.ThreeDigits(factor*s.Void))
	}
	return sizes
}

// TrialCopies is the number of the parts in Trials. Each has up to voidsInCopy, of which every second has the station's size.
const TrialCopies, voidsInCopy = 20, 12

// Trials inspects fresh copies of the part, as a workshop would make them. Their radiographs have Poisson counts, and their poses are fitted anew.
func (s *Station) Trials(ctx context.Context, pose rigid.Pose, d design.Design) (Detection, error) {
	found, tried, alarms := make([][3]float64, TrialCopies), make([][3]float64, TrialCopies), make([]float64, TrialCopies)
	err := parallel.For(ctx, s.Workers, TrialCopies, func(_, number int) error {
		rng := random.Stream(s.Seed, random.Voids, 1, number)
		voids, kinds := s.voids(rng)
		set, stood := s.scan(voids, pose, d.After(s.Taken), rng)
		search := s.newSearch(set, locate.Refine(locate.Problem{Drawing: s.Drawing, Set: set, Workers: 1}, stood), 1)
		balls := search.findBalls(ctx)
		isNear := func(void, b ball) bool { return r3.Norm(r3.Sub(void.centre, b.centre)) < 0.05*s.Radius+void.radius/2 }
		for k, void := range voids {
			if tried[number][kinds[k]]++; slices.ContainsFunc(balls, func(b ball) bool { return isNear(void, b) }) {
				found[number][kinds[k]]++
			}
		}
		// A void that is put in a wrong place along its ray is missed, but no false alarm. So those are counted on the same part without any.
		if number%2 == 0 {
			set, stood = s.scan(nil, pose, d.After(s.Taken), rng)
			if s.newSearch(set, locate.Refine(locate.Problem{Drawing: s.Drawing, Set: set, Workers: 1}, stood), 1).findBalls(ctx) != nil {
				alarms[number] = 2
			}
		}
		return nil
	})
	result := Detection{FalseAlarms: floats.Sum(alarms) / TrialCopies}
	for size := range trialSizes {
		var hits, all float64
		for number := range found {
			hits, all = hits+found[number][size], all+tried[number][size]
		}
		result.Found = append(result.Found, hits/max(all, 1))
	}
	return result, err
}

// voids returns those of a copy, which are well apart, and the places of their sizes.
func (s *Station) voids(rng *rand.Rand) (voids []ball, kinds []int) {
	count := voidsInCopy
	if s.IsFlat() {
		count = 4 // the shadows of more would cover a row
	}
	for tries := 0; tries < 20*count && len(voids) < count; tries++ {
		kind := [4]int{1, 0, 1, 2}[len(voids)%4]
		void := ball{centre: s.trialSites[rng.IntN(len(s.trialSites))], radius: trialSizes[kind] * s.Void / 2}
		if !slices.ContainsFunc(voids, func(other ball) bool { return r3.Norm(r3.Sub(other.centre, void.centre)) < max(4*s.Void, s.Radius/6) }) {
			voids, kinds = append(voids, void), append(kinds, kind)
		}
	}
	return voids, kinds
}

// scan returns the radiographs of a copy, and the pose that it stood in. That is about a degree from the one that was asked for.
func (s *Station) scan(voids []ball, pose rigid.Pose, d design.Design, rng *rand.Rand) (*radiograph.Set, rigid.Pose) {
	normal := func(deviation float64) r3.Vec {
		return r3.Scale(deviation, r3.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: rng.NormFloat64()})
	}
	// Each axis is too long or too short, and the part is bent, both by about half the tolerance at its rim.
	made, stretch, bend := new(*s.Drawing), normal(s.Tolerance/deviationsInTolerance/s.Radius), normal(s.Tolerance/deviationsInTolerance/(s.Radius*s.Radius))
	made.Points = slices.Clone(made.Points)
	for i, p := range made.Points {
		made.Points[i] = r3.Vec{X: p.X*(1+stretch.X) + bend.X*p.Y*p.Y, Y: p.Y*(1+stretch.Y) + bend.Y*p.Z*p.Z, Z: p.Z*(1+stretch.Z) + bend.Z*p.X*p.X}
	}
	made.Grid.Pixel *= 1 + stretch.X
	play := rigid.Pose{Rotation: rigid.About(normal(0.5)), Shift: normal(s.Radius / 200)}
	if s.IsFlat() {
		play.Rotation, play.Shift.Z = rigid.About(r3.Vec{Z: rng.NormFloat64()}), 0
	}
	pose = pose.Then(play)
	set, counts := &radiograph.Set{Detector: s.Detector, Angles: d.Angles, AreCounts: true}, distuv.Poisson{Src: rng}
	var p radiograph.Prediction
	for j, angle := range d.Angles {
		stage := s.Orbit.View(angle, d.Tilt(j))
		v := &view{View: stage.Moved(pose.Back()), Detector: s.Detector}
		v.project = v.Projection()
		p.Cast(made, v.View, s.Detector)
		p.Measure(radiograph.Curve{1: s.Attenuation}, true)
		y := slices.Clone(p.Integrals)
		for _, void := range voids {
			v.around(void.centre, void.radius, void.radius*v.Zoom(void.centre), func(i int, length float64) { y[i] = max(0, y[i]-s.Attenuation*length) })
		}
		for i := range y {
			const gaussian = 1000 // counts
			mean := s.Photons * math.Exp(-y[i])
			count := mean + math.Sqrt(mean)*rng.NormFloat64()
			if counts.Lambda = max(mean, 1e-300); mean < gaussian {
				count = counts.Rand()
			}
			y[i] = -math.Log(max(count, 0.5) / s.Photons)
		}
		set.Views, set.Integrals = append(set.Views, stage), append(set.Integrals, y)
	}
	return set, pose
}
