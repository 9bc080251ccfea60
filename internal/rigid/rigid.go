// Package rigid has the motions of a rigid body.
package rigid

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Rotation is a matrix, by its rows.
type Rotation [3][3]float64

// Identity turns nothing.
var Identity = Rotation{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// FromRows returns the rotation that takes these three directions to x, y and z.
func FromRows(x, y, z r3.Vec) Rotation { return Rotation{Array(x), Array(y), Array(z)} }

// Array returns a vector's coordinates.
func Array(p r3.Vec) [3]float64 { return [3]float64{p.X, p.Y, p.Z} }

// Vec is the inverse of Array.
func Vec(a [3]float64) r3.Vec { return r3.Vec{X: a[0], Y: a[1], Z: a[2]} }

// Axis returns x, y or z, for 0, 1 or 2.
func Axis(k int) r3.Vec { return Vec(Identity[k]) }

// About returns the counter-clockwise turn about an axis, by as many degrees as the axis is long.
func About(axis r3.Vec) Rotation {
	if axis == (r3.Vec{}) {
		return Identity
	}
	turn := r3.NewRotation(r3.Norm(axis)*math.Pi/180, axis).Rotate
	return FromRows(turn(Axis(0)), turn(Axis(1)), turn(Axis(2))).Inverse()
}

// Upright returns the rotation that takes one direction to z, and as much as it can of another to x.
func Upright(up, ahead r3.Vec) Rotation {
	up = r3.Unit(up)
	for k := 0; r3.Norm(r3.Cross(up, ahead)) <= 1e-3*r3.Norm(ahead); k++ {
		ahead = Axis(k)
	}
	y := r3.Unit(r3.Cross(up, ahead))
	return FromRows(r3.Cross(y, up), y, up)
}

// Apply turns a vector.
func (r Rotation) Apply(p r3.Vec) r3.Vec {
	return r3.Vec{X: r3.Dot(Vec(r[0]), p), Y: r3.Dot(Vec(r[1]), p), Z: r3.Dot(Vec(r[2]), p)}
}

// Inverse returns the transpose.
func (r Rotation) Inverse() Rotation {
	return Rotation{{r[0][0], r[1][0], r[2][0]}, {r[0][1], r[1][1], r[2][1]}, {r[0][2], r[1][2], r[2][2]}}
}

// After returns the rotation that first does another, and then r.
func (r Rotation) After(first Rotation) Rotation {
	back := first.Inverse()
	return FromRows(back.Apply(Vec(r[0])), back.Apply(Vec(r[1])), back.Apply(Vec(r[2])))
}

// Up returns the direction that is taken to z.
func (r Rotation) Up() r3.Vec { return Vec(r[2]) }

// Turn returns the rotation's axis, of length 1, and its degrees, from 0 to 180.
func (r Rotation) Turn() (axis r3.Vec, degrees float64) {
	skew, cos := r3.Vec{X: r[2][1] - r[1][2], Y: r[0][2] - r[2][0], Z: r[1][0] - r[0][1]}, (r[0][0]+r[1][1]+r[2][2]-1)/2
	degrees = math.Atan2(r3.Norm(skew)/2, cos) * 180 / math.Pi
	if degrees == 0 {
		return Axis(2), 0
	}
	if cos > -0.5 {
		return r3.Unit(skew), degrees
	}
	// Near a half turn the skew part vanishes. The symmetric part, less the cosine, is a multiple of the axis times itself.
	for k := range 3 {
		if row := r3.Sub(r3.Add(Vec(r[k]), Vec(r.Inverse()[k])), r3.Scale(2*cos, Axis(k))); r3.Norm(row) > r3.Norm(axis) {
			axis = row
		}
	}
	return r3.Scale(math.Copysign(1, r3.Dot(axis, skew)), r3.Unit(axis)), degrees
}

// From returns the degrees of the turn from another rotation to r.
func (r Rotation) From(other Rotation) float64 {
	_, degrees := r.After(other.Inverse()).Turn()
	return degrees
}

// IsProper reports whether a matrix is a rotation, to about three digits.
func (r Rotation) IsProper() bool {
	exact := Upright(r.Up(), Vec(r[0]))
	return r3.Norm(r3.Sub(Vec(r[0]), Vec(exact[0])))+r3.Norm(r3.Sub(Vec(r[1]), Vec(exact[1])))+r3.Norm(r3.Sub(r.Up(), exact.Up())) < 5e-3
}

// Pose takes a point p to Rotation·p + Shift.
type Pose struct {
	Rotation
	Shift r3.Vec
}

// Still moves nothing.
var Still = Pose{Rotation: Identity}

// Move returns where a point goes.
func (p Pose) Move(point r3.Vec) r3.Vec { return r3.Add(p.Apply(point), p.Shift) }

// Back returns the inverse.
func (p Pose) Back() Pose { return Pose{p.Inverse(), r3.Scale(-1, p.Inverse().Apply(p.Shift))} }

// Then returns the pose that first does p, and then another.
func (p Pose) Then(next Pose) Pose { return Pose{next.After(p.Rotation), next.Move(p.Shift)} }

// Spiral returns n directions that are spread evenly over the sphere, from z down.
func Spiral(n int) (directions []r3.Vec) {
	for k := range n {
		z := 1 - (2*float64(k)+1)/float64(n)
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / math.Phi)
		directions = append(directions, r3.Vec{X: cos * math.Sqrt(1-z*z), Y: sin * math.Sqrt(1-z*z), Z: z})
	}
	return directions
}

// Degrees returns those between two directions.
func Degrees(a, b r3.Vec) float64 {
	return math.Atan2(r3.Norm(r3.Cross(a, b)), r3.Dot(a, b)) * 180 / math.Pi
}
