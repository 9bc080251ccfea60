// Package geometry says where the source and the detector are in each view. Package tomo describes the frame.
package geometry

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/rigid"
)

// View is the pose of a source and of a flat detector with square cells.
type View struct {
	// U runs along the detector's cells, V against its rows, and D along the central ray. All have length 1, unless the cells are not square.
	U, V, D r3.Vec
	// Source is the origin for a parallel beam.
	Source r3.Vec
	// Detector is the detector's middle.
	Detector r3.Vec
	// Pitch is the side of a cell.
	Pitch float64
}

func (v View) isParallel() bool { return v.Source == r3.Vec{} }

// Steps returns those to the next cell and to the next row.
func (v View) Steps() (cell, row r3.Vec) { return r3.Scale(v.Pitch, v.U), r3.Scale(-v.Pitch, v.V) }

// Ray returns the direction of the ray through a point, and how fast that changes with the point. Its length is 1 at the origin.
func (v View) Ray(p r3.Vec) (direction r3.Vec, divergence float64) {
	if v.isParallel() {
		return v.D, 0
	}
	divergence = 1 / r3.Norm(v.Source)
	return r3.Scale(divergence, r3.Sub(p, v.Source)), divergence
}

// Normal returns that of the detector, away from the source.
func (v View) Normal() r3.Vec {
	normal := r3.Unit(r3.Cross(v.V, v.U))
	if direction, _ := v.Ray(v.Detector); r3.Dot(normal, direction) < 0 {
		return r3.Scale(-1, normal)
	}
	return normal
}

// Turned returns the view after a turn about an axis through the origin. The axis's length multiplies the degrees.
func (v View) Turned(axis r3.Vec, degrees float64) View {
	if degrees == 0 || axis == (r3.Vec{}) {
		return v
	}
	turn := r3.NewRotation(degrees*r3.Norm(axis)*math.Pi/180, axis).Rotate
	return View{turn(v.U), turn(v.V), turn(v.D), turn(v.Source), turn(v.Detector), v.Pitch}
}

// Projection takes points to the detector.
type Projection struct {
	cell, row, depth r3.Vec
	at               [3]float64 // the three's values at the origin
}

// Projection returns the view's. Its cells need not be square.
func (v View) Projection() Projection {
	cell, row := v.Steps()
	normal := r3.Cross(cell, row)
	if v.isParallel() {
		across, down := r3.Scale(1/r3.Dot(normal, v.D), r3.Cross(row, v.D)), r3.Scale(1/r3.Dot(normal, v.D), r3.Cross(v.D, cell))
		return Projection{across, down, r3.Vec{}, [3]float64{-r3.Dot(across, v.Detector), -r3.Dot(down, v.Detector), 1}}
	}
	middle := r3.Sub(v.Detector, v.Source)
	across, down := r3.Cross(row, middle), r3.Cross(middle, cell)
	return Projection{across, down, normal, [3]float64{-r3.Dot(across, v.Source), -r3.Dot(down, v.Source), -r3.Dot(normal, v.Source)}}
}

// Of returns where a point lands, in cells and in rows from the detector's middle.
func (p *Projection) Of(point r3.Vec) [2]float64 {
	inverse := 1 / (r3.Dot(p.depth, point) + p.at[2])
	return [2]float64{(r3.Dot(p.cell, point) + p.at[0]) * inverse, (r3.Dot(p.row, point) + p.at[1]) * inverse}
}

// Numbers returns the twelve of ASTRA's cone_vec, or for a parallel beam of its parallel3d_vec.
func (v View) Numbers() (numbers [12]float64) {
	first := v.Source
	if v.isParallel() {
		first = v.D
	}
	cell, row := v.Steps()
	for i, p := range []r3.Vec{first, v.Detector, cell, row} {
		numbers[3*i], numbers[3*i+1], numbers[3*i+2] = p.X+0, p.Y+0, p.Z+0 // the sum turns −0 into 0
	}
	return numbers
}

// FromNumbers is the inverse of Numbers, for some views. They are a parallel beam's if all begin with a vector of length 1.
func FromNumbers(lists [][]float64) (views []View, _ error) {
	vector := func(numbers []float64, k int) r3.Vec {
		return r3.Vec{X: numbers[3*k], Y: numbers[3*k+1], Z: numbers[3*k+2]}
	}
	isCone := slices.ContainsFunc(lists, func(numbers []float64) bool { return math.Abs(r3.Norm(vector(numbers, 0))-1) > 1e-3 })
	for j, numbers := range lists {
		cell, row := vector(numbers, 2), vector(numbers, 3)
		v := View{U: r3.Unit(cell), V: r3.Scale(-1/r3.Norm(cell), row), D: r3.Unit(vector(numbers, 0)), Detector: vector(numbers, 1), Pitch: r3.Norm(cell)}
		if isCone {
			v.Source = vector(numbers, 0)
			v.D = v.Normal()
		}
		toOrigin, _ := v.Ray(r3.Vec{})
		switch aspect := r3.Norm(r3.Cross(v.U, v.V)); {
		case slices.ContainsFunc(numbers, func(x float64) bool { return !(math.Abs(x) < 1e100) }):
			return nil, fmt.Errorf("view %d (counted from 0) has a number that is not finite", j)
		case !(aspect > 0.5 && aspect < 2 && r3.Norm(v.V) < 2):
			return nil, fmt.Errorf("view %d (counted from 0): its last six numbers must be the steps to the next cell and to the next row, of a cell that is about square", j)
		case isCone && v.isParallel() || !(r3.Dot(toOrigin, v.Normal()) > 0.2):
			return nil, fmt.Errorf("view %d (counted from 0): its detector does not face the beam through the origin", j)
		}
		views = append(views, v)
	}
	return views, nil
}

// Moved returns the view after a rigid motion.
func (v View) Moved(p rigid.Pose) View {
	moved := View{p.Apply(v.U), p.Apply(v.V), p.Apply(v.D), v.Source, p.Move(v.Detector), v.Pitch}
	if !v.isParallel() {
		moved.Source = p.Move(v.Source)
	}
	return moved
}

// Zoom returns how many cells a unit of length at a point spans on the detector.
func (v View) Zoom(p r3.Vec) float64 {
	if v.isParallel() {
		return 1 / v.Pitch
	}
	return r3.Dot(r3.Sub(v.Detector, v.Source), v.D) / r3.Dot(r3.Sub(p, v.Source), v.D) / v.Pitch
}

// Scaled returns the view with all its lengths times a factor.
func (v View) Scaled(factor float64) View {
	return View{v.U, v.V, v.D, r3.Scale(factor, v.Source), r3.Scale(factor, v.Detector), factor * v.Pitch}
}

// Orbit is a source and a detector that turn and tilt about the origin together. tomo.Geometry describes its fields.
type Orbit struct {
	Stage
	Detector
	SourceToAxis, SourceToDetector float64
	StageTilt                      float64
	// Poses, unless nil, takes the place of all that. A view's angle is then its place in this list.
	Poses []View
	// Mount, unless nil, is how the object stands on the stage. The views are then in the object's own frame.
	Mount *rigid.Pose
}

// Detector is how one stands across the central ray.
type Detector struct {
	Pitch, Offset, OffsetUp float64
	Roll                    float64
	Mirror                  bool
}

// Hand returns −1 for a mirrored detector, and otherwise 1.
func (d Detector) Hand() float64 {
	if d.Mirror {
		return -1
	}
	return 1
}

// axes returns u, v and d at a reading of the stage, and at a tilt.
func (o Orbit) axes(angle, tilt float64) (u, v, d r3.Vec) {
	sin, cos := Sincos(o.Theta(angle))
	sinTilt, cosTilt := Sincos(tilt + o.StageTilt)
	return r3.Vec{X: cos, Y: sin}, r3.Vec{X: sin * sinTilt, Y: -cos * sinTilt, Z: cosTilt}, r3.Vec{X: -sin * cosTilt, Y: cos * cosTilt, Z: sinTilt}
}

// View returns that at a reading of the stage, and at a tilt. Both are in degrees.
func (o Orbit) View(angle, tilt float64) View {
	if o.Poses != nil {
		return o.Poses[min(max(int(angle), 0), len(o.Poses)-1)]
	}
	u, v, d := o.axes(angle, tilt)
	u = r3.Scale(o.Hand(), u)
	mix := func(a, b float64) r3.Vec { return r3.Add(r3.Scale(a, u), r3.Scale(b, v)) }
	sin, cos := Sincos(o.Roll)
	middle := r3.Add(r3.Scale(o.SourceToDetector-o.SourceToAxis, d), mix(o.Offset, o.OffsetUp))
	view := View{U: mix(cos, sin), V: mix(-sin, cos), D: d, Source: r3.Scale(-o.SourceToAxis, d), Detector: middle, Pitch: o.Pitch}
	if o.Mount != nil {
		return view.Moved(o.Mount.Back())
	}
	return view
}

// Spin returns the axis on the stage that a view turns about as its angle rises (0), or its tilt (1), or its bank (2).
// The three are at right angles, so together they give any turn.
func (o Orbit) Spin(angle, tilt float64, motion int) r3.Vec {
	u, _, _ := o.axes(angle, tilt)
	return [...]r3.Vec{{Z: o.Sense()}, u, {X: -u.Y, Y: u.X}}[motion]
}

// Turning returns the function that gives a view after it has turned by some degrees in such a motion, and the axis in the views' frame.
func (o Orbit) Turning(angle, tilt float64, motion int) (at func(degrees float64) View, axis r3.Vec) {
	view, axis := o.View(angle, tilt), o.Spin(angle, tilt, motion)
	if o.Mount == nil {
		return func(degrees float64) View { return view.Turned(axis, degrees) }, axis
	}
	spin := axis
	return func(degrees float64) View { return view.Moved(*o.Mount).Turned(spin, degrees).Moved(o.Mount.Back()) }, o.Mount.Inverse().Apply(axis)
}

// Stage says how a scanner counts its angles. tomo.Geometry describes it.
type Stage struct {
	Zero    float64
	Reverse bool
}

// Sense returns dθ over the change in the stage's reading.
func (s Stage) Sense() float64 {
	if s.Reverse {
		return -1
	}
	return 1
}

// Theta returns θ at a reading.
func (s Stage) Theta(reading float64) float64 { return s.Sense() * (reading - s.Zero) }

// CheckAngle refuses an angle that can't be traced.
func CheckAngle(angle float64) error {
	if math.IsNaN(angle) || math.IsInf(angle, 0) {
		return fmt.Errorf("an angle must be finite, got %v", angle)
	}
	return nil
}

// Sincos is exact at multiples of 90°.
func Sincos(degrees float64) (sin, cos float64) {
	degrees = math.Mod(degrees, 360)
	sin, cos = math.Sincos(degrees * (math.Pi / 180))
	if math.Mod(degrees, 90) == 0 {
		return math.Round(sin), math.Round(cos)
	}
	return sin, cos
}
