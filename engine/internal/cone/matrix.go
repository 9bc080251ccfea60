// Package cone multiplies a volume by a scanner's views, and by their derivatives, for any pose of the source and the detector.
// Package tomo describes the geometry.
//
// One axis of the volume counts as upright. It is the one nearest to the axis of rotation, unless the rays run nearly along that. A ray adds up trilinear samples where it
// crosses upright planes that face the detector, at equal steps of depth. A product has three steps, each with its own list of weights:
//
//  1. Blend. The rays that lie above each other form an upright sheet. At each depth, a sheet is a blend of four upright lines of voxels.
//     The vector units take sixteen slices at a time.
//  2. Climb. Each ray of a sheet rises or falls through the slices. Its weights are the same in all the sheets, so the
//     vector units take sixteen sheets at a time. The result is the screen, an image with a column for each sheet.
//  3. Warp. Each of the detector's rays is interpolated on the screen. For an upright detector the screen is the detector itself.
//     After a tilt or a roll the interpolation is cubic, as a linear one would double the blur. So a few weights are negative.
//
// Where the rays hardly rise, the first step adds up a stretch of samples, and the second takes them all at the height of their middle.
// The derivative of a view has a term for each step.
package cone

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/fault"
)

// Motion says what a view is differentiated in, per degree.
type Motion int

// The motions. Still is the view itself.
const (
	Still Motion = iota
	ByAngle
	ByTilt
	ByBank
)

// MaxSide bounds the height and the width of a volume, so that an int32 counts the bytes of a slice.
const MaxSide = 1 << 12

// Check refuses a view that can't be traced.
func Check(b *beam.Beam, angle, tilt float64) error {
	if err := geometry.CheckAngle(angle); err != nil {
		return fault.Invalid("%w", err)
	}
	if !(math.Abs(tilt) <= 90) {
		return fault.Invalid("a tilt must be from -90 to 90 degrees, got %v", tilt)
	}
	v, pose := newVolume(b), b.View(angle, tilt)
	toOrigin, divergence := pose.Ray(r3.Vec{})
	across, along := math.Hypot(float64(b.Width)/b.ZoomX, float64(b.Height)/b.ZoomY)/2, float64(b.Depth)/b.ZoomZ/2
	if reach := across*math.Hypot(toOrigin.X, toOrigin.Y) + along*math.Abs(toOrigin.Z) + 1; reach*divergence >= 1 {
		return fault.Invalid("at a tilt of %g° the source is inside the volume: it is %.4g voxels from the middle, and must be over %.4g", tilt+b.StageTilt, 1/divergence, reach)
	}
	for _, way := range v.waysFor(pose) {
		if v.steepest(pose, way.up) > maxElevation {
			return fault.Invalid("at a tilt of %g° the cone is too wide to be traced: move the source further than %.4g voxels from the middle", tilt+b.StageTilt, 1/divergence)
		}
	}
	return nil
}

// Matrix is some weighted views on top of each other. Goroutines may share it.
//
// It leaves out the detector's rows that miss the volume. So its own rays are a part of all the rays, and Pack and Unpack go between the two.
type Matrix struct {
	volume
	views []view
	rows  int
}

// view is the sum of its passes.
type view struct {
	passes []pass
	// Its own rays are those from first up to end of a whole view. They begin at offset among the matrix's.
	first, end, offset int
	values             int // about the numbers in its lists and its screens
}

// rays returns their number.
func (v *view) rays() int { return v.end - v.first }

// step is one of the three in a product.
type step int

const (
	noStep step = iota
	blendStep
	climbStep
	warpStep
)

// pass is one run through the three steps.
type pass struct {
	way
	frame
	screen screen
	weight float64
	// For a term of a derivative: the step that is differentiated, and the frames a little before and after.
	moving step
	around *[2]frame

	blendCache, detectionCache *cache
	// like is the first pass with the same detection, or nil. It alone gives the list, so that the rounding does not depend on the threads.
	like *pass
}

// NewMatrix returns views that have passed Check, or their derivatives.
func NewMatrix(b *beam.Beam, d design.Design, motion Motion) *Matrix {
	m := &Matrix{volume: newVolume(b), views: make([]view, len(d.Angles))}
	for j, angle := range d.Angles {
		pose, v := b.View(angle, d.Tilt(j)), &m.views[j]
		switch {
		case d.Weight(j) == 0:
		case motion == Still:
			for _, way := range m.waysFor(pose) {
				v.passes = append(v.passes, m.newPass(way, pose, d.Weight(j)))
			}
		default:
			turned, axis := b.Turning(angle, d.Tilt(j), int(motion-ByAngle))
			v.passes = m.derivative(turned, axis, d.Weight(j))
		}
		v.passes = slices.DeleteFunc(v.passes, func(p pass) bool { return p.screen.size() == 0 })
		v.first, v.end = m.raysOf(v.passes)
		v.offset, m.rows = m.rows, m.rows+v.rays()
	}
	m.shareLists()
	return m
}

func (v volume) newPass(w way, pose geometry.View, weight float64) pass {
	f := v.newFrame(w, pose)
	return pass{way: w, frame: f, screen: v.newScreen(w, f), weight: weight}
}

// The frames' rates of change are central differences over this many degrees. The frames are smooth, so that gives ten digits.
const difference = 1e-4

// nudge, in degrees, moves samples off the planes of the voxels' centres, and changes nothing else.
const nudge = 1e-8

// derivative returns the passes for a view that turns about an axis. That passes through the origin, unless the mount has a shift.
//
// Where the rays run along the grid, many samples lie on the kinks of the interpolation. There it is the mean of the derivatives from both sides.
func (v volume) derivative(turned func(degrees float64) geometry.View, axis r3.Vec, weight float64) (passes []pass) {
	pose := turned(0)
	for _, w := range v.waysFor(pose) {
		still, steps := v.newPass(w, pose, weight), []step{blendStep, climbStep, warpStep}
		switch {
		case v.beam.Mount != nil && v.beam.Mount.Shift != r3.Vec{}:
		case r3.Norm(r3.Cross(axis, unit(w.up))) < negligible:
			steps = steps[:1]
		case still.divergence == 0 && r3.Norm(r3.Cross(axis, vectorOf(still.axes[across]))) < negligible:
			steps = steps[1:] // a parallel beam's sheets stay where they are
		}
		for _, moving := range steps {
			sides := []float64{0}
			if moving == blendStep && isAlongGrid(still.axes[ahead]) || moving == climbStep && isAlongGrid(still.upward) {
				sides = []float64{-nudge, nudge}
			}
			for _, side := range sides {
				at := func(degrees float64) frame { return v.newFrame(w, turned(side+degrees)) }
				p := pass{way: w, frame: at(0), screen: still.screen, weight: weight / float64(len(sides))}
				p.moving, p.around = moving, &[2]frame{at(-difference), at(difference)}
				if moving == warpStep {
					p.screen = v.newScreen(w, p.around[0], p.around[1])
				}
				passes = append(passes, p)
			}
		}
	}
	return passes
}

// rate returns that of a number of the frames.
func rate(before, after float64) float64 { return (after - before) / (2 * difference) }

// Rows returns the number of its own rays.
func (m *Matrix) Rows() int { return m.rows }

// Rays returns the number of all the rays of all the views.
func (m *Matrix) Rays() int { return len(m.views) * m.beam.Rows * m.beam.Rays }

// Voxels returns the number in a volume.
func (m *Matrix) Voxels() int { return m.beam.Count() }

// eachView calls f with each view's part of the matrix's own rays, and with the same rays among all.
func eachView[T any](m *Matrix, own []T, all []float64, f func(own []T, all []float64)) {
	for j, v := range m.views {
		f(own[v.offset:][:v.end-v.first], all[j*m.beam.Rows*m.beam.Rays:][v.first:v.end])
	}
}
