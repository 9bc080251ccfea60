package cone

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/geometry"
)

// Lengths are in the geometry's voxels, and places in the grid count its own voxels from the centre of the first.

// triple has a number for each of three axes.
type triple = [3]float64

// negligible is a relative difference that rounding has made.
const negligible = 1e-12

// volume is a beam's grid, by the axes x, y and z.
type volume struct {
	beam         *beam.Beam
	sides        [3]int
	zoom         triple // the grid's voxels in a unit of length. Its rows run against y
	lines, steps int    // a cell has lines×lines rays, and a unit of depth that many samples
	stretch      int    // the samples in a stretch of an untilted view
	usual, spare int    // the axis that is upright in most views, and that for the views that run nearly along it
}

func newVolume(b *beam.Beam) volume {
	v := volume{beam: b, sides: [3]int{b.Width, b.Height, b.Depth}, zoom: triple{b.ZoomX, -b.ZoomY, b.ZoomZ}}
	v.lines, v.steps = b.Sampling()
	if v.usual = 2; b.Mount != nil {
		up := b.Mount.Rotation[2]
		v.usual = floats.MaxIdx([]float64{math.Abs(up[0]), math.Abs(up[1]), math.Abs(up[2])})
	}
	v.spare, v.stretch = (v.usual+1)%3, v.longestStretch()
	return v
}

// place returns that of a coordinate in the grid.
func (v volume) place(axis int, coordinate float64) float64 {
	return coordinate*v.zoom[axis] + float64(v.sides[axis]-1)/2
}

// reach returns how far from the origin the voxels count.
func (v volume) reach(axis int) float64 { return float64(v.sides[axis]+1) / 2 / math.Abs(v.zoom[axis]) }

// radius is the same for the distance from an axis.
func (v volume) radius(axis int) float64 { return math.Hypot(v.reach((axis+1)%3), v.reach((axis+2)%3)) }

func coordinates(p r3.Vec) triple { return triple{p.X, p.Y, p.Z} }

func vectorOf(t triple) r3.Vec { return r3.Vec{X: t[0], Y: t[1], Z: t[2]} }

func unit(axis int) r3.Vec { return [...]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}[axis] }

// The axes of a frame. Across lies in the detector's plane.
const across, ahead, upright = 0, 1, 2

// frame is a view, as seen along an upright axis.
type frame struct {
	axes [2]triple // across and ahead, along x, y and z
	optics
}

// optics is the part of a frame that stays the same while the view turns about that axis. Its triples are along the frame's axes.
// A point of the detector is a across from its middle, and b upward within its plane.
type optics struct {
	middle, upward triple
	// The ray through a point runs along heading, plus divergence times the point's offset from the middle.
	heading    triple
	divergence float64
	cell, row  [2]float64 // the change in a and b from one ray to the next
	length     float64    // is the weight of a sample on a ray that runs straight ahead
	slant      float64    // 1 if that weight grows with a ray's slant, and otherwise 0
}

func (v volume) newFrame(w way, pose geometry.View) (f frame) {
	up, normal := unit(w.up), pose.Normal()
	side := r3.Unit(r3.Cross(normal, up))
	forward, upward := r3.Cross(up, side), r3.Cross(side, normal)
	inFrame := func(p r3.Vec) triple { return triple{r3.Dot(p, side), r3.Dot(p, forward), r3.Dot(p, up)} }
	onDetector := func(p r3.Vec) [2]float64 {
		return [2]float64{r3.Dot(p, side) / float64(v.lines), r3.Dot(p, upward) / float64(v.lines)}
	}
	heading, divergence := pose.Ray(pose.Detector)
	cell, row := pose.Steps()
	weight := v.share(w, pose) * v.stride(w) / float64(v.lines*v.lines)
	slant := 1.0
	if v.beam.Interpolates {
		weight, slant = v.share(w, pose), 0
	}
	return frame{
		[2]triple{coordinates(side), coordinates(forward)},
		optics{inFrame(pose.Detector), inFrame(upward), inFrame(heading), divergence, onDetector(cell), onDetector(row), weight, slant},
	}
}

// isAlongGrid reports whether a direction in a plane of two axes is a multiple of 45° from those.
func isAlongGrid(direction triple) bool {
	return slices.ContainsFunc(direction[:], func(v float64) bool { return v*v > 1-1e-15 || math.Abs(v*v-0.5) < 1e-15 })
}

func (o *optics) equals(other *optics) bool {
	numbers := func(o *optics) []float64 {
		return slices.Concat(o.middle[:], o.upward[:], o.heading[:], o.cell[:], o.row[:], []float64{o.divergence, o.length})
	}
	return floats.EqualApprox(numbers(o), numbers(other), negligible)
}

// sheet returns how far across the sheet through the point (a, 0) is at a depth, as start + a·slope.
func (o *optics) sheet(depth float64) (start, slope float64) {
	t := (depth - o.middle[ahead]) / o.heading[ahead]
	return o.middle[across] + t*o.heading[across], 1 + t*o.divergence
}

// height returns that of the rays through the points at b, as start + depth·slope. ok is false if they don't run ahead.
func (o *optics) height(b float64) (start, slope float64, ok bool) {
	advance := o.heading[ahead] + o.divergence*b*o.upward[ahead]
	slope = (o.heading[upright] + o.divergence*b*o.upward[upright]) / advance
	return o.middle[upright] + b*o.upward[upright] - slope*(o.middle[ahead]+b*o.upward[ahead]), slope, advance > 0
}

// point returns that of the ray that is i cells and j rows of rays from the middle.
func (o *optics) point(i, j float64) (a, b float64) {
	return i*o.cell[0] + j*o.row[0], i*o.cell[1] + j*o.row[1]
}

// land returns the a of the sheet through a point, and the weight of the samples on the point's ray.
func (o *optics) land(a, b float64) (sheet, weight float64) {
	inverse := 1 / (o.heading[ahead] + o.divergence*b*o.upward[ahead])
	x, z := (o.heading[across]+o.divergence*a)*inverse, (o.heading[upright]+o.divergence*b*o.upward[upright])*inverse
	return a - b*o.upward[ahead]*x, o.length * math.Sqrt(1+o.slant*(x*x+z*z))
}

// split interpolates at a place between n values, with zeros beyond them. It returns the first of two neighbours, their weights,
// and the derivatives of those in the place. The second may be value n, and then has the weight zero.
func split(place float64, n int) (first int, weights, slopes [2]float64) {
	if !(place >= -1 && place < float64(n)) {
		return 0, weights, slopes
	}
	if place < 0 {
		return 0, [2]float64{1 + place, 0}, [2]float64{1, 0}
	}
	first = int(place)
	fraction := place - float64(first)
	if first == n-1 {
		return first, [2]float64{1 - fraction, 0}, [2]float64{-1, 0}
	}
	return first, [2]float64{1 - fraction, fraction}, [2]float64{-1, 1}
}
