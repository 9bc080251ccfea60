// Package part makes images and volumes of one object: it closes a mesh to a solid, rasterises that,
// and makes copies that differ as the parts in a fixture do.
package part

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Solid is the space where a closed surface has a winding number other than zero. So bodies that overlap are
// united, and a shell that faces inwards is a cavity. Cutters are taken away. The middle of its bounding box is at the origin, and z is its axis.
type Solid struct {
	points    []r3.Vec
	triangles [][3]int32
	bodyOf    []int32 // each point's place in the mesh's Bodies, until they are united

	// FromFile takes a point of the file, in mm, to its place here.
	FromFile rigid.Pose
	Size     r3.Vec  // of the bounding box
	Radius   float64 // the farthest that a point is from the axis

	// What was repaired: the faces that were turned over, and the holes that were closed, with their share of the surface.
	Flipped, Holes int
	HoleShare      float64

	United bool // some bodies overlapped
	Buried int  // the shells that lie wholly within material, and so add nothing
}

// mostOpen is the greatest share of holes in a surface that has an inside. A cube that lacks one triangle has 8 %, and one that lacks a side 17 %.
const mostOpen = 0.12

// NewSolid repairs a mesh, and multiplies its lengths by a scale. Its axis up becomes z, and the next two, in cyclic order, x and y.
func NewSolid(m *mesh.Mesh, up int, scale float64) (*Solid, error) {
	s := new(Solid)
	s.weld(m, up, scale)
	if least := min(s.Size.X, s.Size.Y, s.Size.Z); !(least > 10*weldShare*r3.Norm(s.Size)) {
		return nil, errors.New("the mesh is flat, so it has no inside; export the solid, and not one of its faces or a drawing")
	}
	area := 0.0
	for _, t := range s.triangles {
		area += r3.Norm(s.areaOf(t))
	}
	shells := s.orient()
	open := s.closeHoles()
	s.HoleShare = open / (area + open)
	if s.HoleShare > mostOpen {
		if s.isFlat() {
			return nil, errors.New("the mesh is flat and open, so it has no inside; export the solid, and not one of its faces")
		}
		return nil, fmt.Errorf("the surface is too open to have an inside: holes are %.0f %% of it, and up to %.0f %% are closed; export it as a watertight solid",
			100*s.HoleShare, 100*mostOpen)
	}
	s.unite(shells, m.Bodies)
	if m.Bodies != nil && (len(s.triangles) == 0 || s.isFlat()) {
		return nil, errors.New("its negative parts cut all of its material away")
	}
	if s.isFlat() {
		return nil, errors.New("the mesh is flat, or its faces cancel each other, so it encloses no volume; export the solid, with each face once")
	}
	return s, nil
}

// isFlat reports whether the solid fills nothing of a coarse grid.
func (s *Solid) isFlat() bool {
	const side = 16
	g := Grid{Shape: grid.Shape{Depth: side, Height: side, Width: side}, Pixel: r3.Norm(s.Size) / side}
	values, sum := make([]float64, g.Count()), 0.0
	s.Draw(values, g, Pose{}, 0)
	for _, v := range values {
		sum += v
	}
	return sum < weldShare*float64(len(values))
}

// areaOf returns a triangle's normal, with its area as the length.
func (s *Solid) areaOf(t [3]int32) r3.Vec {
	a := s.points[t[0]]
	return r3.Scale(0.5, r3.Cross(r3.Sub(s.points[t[1]], a), r3.Sub(s.points[t[2]], a)))
}

// volume returns what the surface encloses, where each place counts as often as that winds round it.
func (s *Solid) volume() (sum float64) {
	for _, t := range s.triangles {
		sum += r3.Dot(s.areaOf(t), s.points[t[0]]) / 3
	}
	return math.Abs(sum)
}

// centre measures the triangles anew, and moves the middle of their box to the origin.
func (s *Solid) centre() {
	b := emptyBox
	for _, t := range s.triangles {
		b = b.with(s.points[t[0]]).with(s.points[t[1]]).with(s.points[t[2]])
	}
	for i, p := range s.points {
		s.points[i] = r3.Sub(p, r3.Box(b).Center())
	}
	s.Size, s.Radius, s.FromFile.Shift = r3.Box(b).Size(), 0, r3.Sub(s.FromFile.Shift, r3.Box(b).Center())
	for _, t := range s.triangles {
		for _, corner := range t {
			s.Radius = max(s.Radius, math.Hypot(s.points[corner].X, s.points[corner].Y))
		}
	}
}

// box is a bounding box. The zero value is not empty, so start from emptyBox.
type box r3.Box

var emptyBox = box{r3.Vec{X: math.Inf(1), Y: math.Inf(1), Z: math.Inf(1)}, r3.Vec{X: math.Inf(-1), Y: math.Inf(-1), Z: math.Inf(-1)}}

func (b box) with(p r3.Vec) box {
	return box{r3.Vec{X: min(b.Min.X, p.X), Y: min(b.Min.Y, p.Y), Z: min(b.Min.Z, p.Z)}, r3.Vec{X: max(b.Max.X, p.X), Y: max(b.Max.Y, p.Y), Z: max(b.Max.Z, p.Z)}}
}

func (b box) holds(other box) bool { return b.with(other.Min).with(other.Max) == b }

// Corners that are closer than about this share of the diagonal are one. That is ten times the rounding of an STL file.
const weldShare = 1.0 / (1 << 20)

// weld takes over the mesh's triangles, with one point for each corner that those of one body share. It drops those that have collapsed.
func (s *Solid) weld(m *mesh.Mesh, up int, scale float64) {
	at := func(corner int32) r3.Vec {
		p := &m.Points[corner]
		return r3.Vec{X: scale * p[(up+1)%3], Y: scale * p[(up+2)%3], Z: scale * p[up]}
	}
	b := emptyBox
	for _, t := range m.Triangles {
		b = b.with(at(t[0])).with(at(t[1])).with(at(t[2]))
	}
	s.Size = r3.Sub(b.Max, b.Min)
	middle, perStep := r3.Box(b).Center(), 1/max(weldShare*r3.Norm(s.Size), math.SmallestNonzeroFloat32)
	s.FromFile = rigid.Pose{Rotation: rigid.FromRows(rigid.Axis((up+1)%3), rigid.Axis((up+2)%3), rigid.Axis(up)), Shift: r3.Scale(-1, middle)}
	places := make(map[uint64]int32, len(m.Triangles)/2)
	s.triangles = make([][3]int32, 0, len(m.Triangles))
	body := 0
	for k, t := range m.Triangles {
		if body+1 < len(m.Bodies) && k == m.Bodies[body+1].First {
			body, places = body+1, map[uint64]int32{}
		}
		for i, corner := range t {
			steps := r3.Scale(perStep, r3.Sub(at(corner), b.Min))
			key := uint64(steps.X+0.5)<<42 | uint64(steps.Y+0.5)<<21 | uint64(steps.Z+0.5)
			place, known := places[key]
			if !known {
				p := r3.Sub(at(corner), middle)
				place, s.points, s.Radius = int32(len(s.points)), append(s.points, p), max(s.Radius, math.Hypot(p.X, p.Y))
				places[key], s.bodyOf = place, append(s.bodyOf, int32(body))
			}
			t[i] = place
		}
		if t[0] != t[1] && t[1] != t[2] && t[2] != t[0] {
			s.triangles = append(s.triangles, t)
		}
	}
}
