package project

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Mounted returns the scanner for an object that stands in a pose. The object stays on its grid, and the views move. The shift is in the geometry's unit.
func Mounted(s *tomo.Scanner, pose rigid.Pose) *tomo.Scanner {
	b := *hidden.Of(s)
	b.Mount = &rigid.Pose{Rotation: pose.Rotation, Shift: r3.Scale(1/s.Geometry().PixelSize, pose.Shift)}
	b.IsCentred = false
	return hidden.With(s, &b)
}

// Mount returns how the model's volumes stand, with the shift in pixels. It is nil if they stand as their grid does.
func (m Model) Mount() *rigid.Pose {
	if m.Scanner == nil {
		return nil
	}
	return hidden.Of(m.Scanner).Mount
}

// Unmounted returns the model without that.
func (m Model) Unmounted() Model {
	if m.Mount() == nil {
		return m
	}
	return NewModel(Mounted(m.Scanner, rigid.Still), m.kernels)
}

// Stood is Mounted for comparing mounts. Without a shift it moves the object by half a voxel where that puts the rays on the voxels' centres.
// Rays between them would blur the faces, which costs a flat part several decibels, and says nothing about a scanner whose cells are finer than the voxels.
func Stood(s *tomo.Scanner, pose rigid.Pose) *tomo.Scanner {
	if pose.Shift != (r3.Vec{}) {
		return Mounted(s, pose)
	}
	g, up := s.Geometry(), pose.Rotation[2]
	var phase [3]float64
	for axis, side := range [3]int{g.Width, g.Height, g.Depth} {
		count := g.Rays
		if math.Abs(up[axis]) > math.Sqrt2/2 {
			count = g.Rows
		}
		phase[axis] = float64((side+count)%2) / 2 * g.PixelSize
	}
	stood := Mounted(s, rigid.Pose{Rotation: pose.Rotation, Shift: pose.Apply(rigid.Vec(phase))})
	hidden.Of(stood).IsCentred = true // nobody else has it yet
	return stood
}

// StoodAs returns a scanner whose object stands as the model's does.
func (m Model) StoodAs(s *tomo.Scanner) *tomo.Scanner {
	mount := m.Mount()
	if mount == nil {
		return s
	}
	pose := rigid.Pose{Rotation: mount.Rotation}
	if !hidden.Of(m.Scanner).IsCentred {
		pose.Shift = r3.Scale(m.Scanner.Geometry().PixelSize, mount.Shift)
	}
	return Stood(s, pose)
}
