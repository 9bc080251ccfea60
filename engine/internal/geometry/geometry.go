// Package geometry says where the source and the detector are in each view. Package tomo describes the frame.
package geometry

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// View is the pose of a source and of a flat detector with square cells.
type View struct {
	// U runs along the detector's cells, V against its rows, and D along the central ray. All have length 1.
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

// Shadow returns where a point lands on the detector, in cells and in rows from its middle.
func (v View) Shadow(p r3.Vec) [2]float64 {
	if !v.isParallel() {
		ray, distance := r3.Sub(p, v.Source), r3.Dot(r3.Sub(v.Detector, v.Source), v.D)
		p = r3.Add(v.Source, r3.Scale(distance/r3.Dot(ray, v.D), ray))
	}
	cell, row := v.Steps()
	p = r3.Sub(p, v.Detector)
	return [2]float64{r3.Dot(p, cell) / (v.Pitch * v.Pitch), r3.Dot(p, row) / (v.Pitch * v.Pitch)}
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

// Orbit is a source and a detector that turn and tilt about the origin together. tomo.Geometry describes its fields.
type Orbit struct {
	Stage
	SourceToAxis, SourceToDetector float64
	Pitch, Offset                  float64
}

// View returns that at a reading of the stage, and at a tilt. Both are in degrees.
func (o Orbit) View(angle, tilt float64) View {
	sin, cos := Sincos(o.Theta(angle))
	sinTilt, cosTilt := Sincos(tilt)
	v := View{
		U:     r3.Vec{X: cos, Y: sin},
		V:     r3.Vec{X: sin * sinTilt, Y: -cos * sinTilt, Z: cosTilt},
		D:     r3.Vec{X: -sin * cosTilt, Y: cos * cosTilt, Z: sinTilt},
		Pitch: o.Pitch,
	}
	v.Source = r3.Scale(-o.SourceToAxis, v.D)
	v.Detector = r3.Add(r3.Scale(o.SourceToDetector-o.SourceToAxis, v.D), r3.Scale(o.Offset, v.U))
	return v
}

// Spin returns the axis that a view turns about as its angle rises (0), or its tilt (1).
func (o Orbit) Spin(angle, tilt float64, motion int) r3.Vec {
	return [...]r3.Vec{{Z: o.Sense()}, o.View(angle, tilt).U}[motion]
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
