package drawing

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/rigid"
)

// castMesh adds, for each ray through each triangle, the depth where it leaves the material, and takes off that where it enters.
// Two triangles compute their common edge from the same numbers, so each ray falls in exactly one of them.
func (s *Shadow) castMesh(m part.Mesh, v geometry.View) {
	// A corner is its cell, its row, and a number that is linear across a triangle's shadow: its depth, or in a cone the inverse of that from the source.
	isCone, source := v.Source != r3.Vec{}, r3.Dot(v.Source, v.D)
	project := v.Projection()
	s.corners = s.corners[:0]
	for _, p := range m.Points {
		at, depth := project.Of(p), r3.Dot(p, v.D)
		if isCone {
			depth = 1 / (depth - source)
		}
		s.corners = append(s.corners, [3]float64{at[0] + float64(s.Cells-1)/2, at[1] + float64(s.Rows-1)/2, depth})
	}
	cell, row := v.Steps()
	hand := math.Copysign(1, r3.Dot(r3.Cross(cell, row), v.D))
	for _, t := range m.Triangles {
		a, b, c := &s.corners[t[0]], &s.corners[t[1]], &s.corners[t[2]]
		area := (b[0]-a[0])*(c[1]-a[1]) - (c[0]-a[0])*(b[1]-a[1])
		if b[1] < a[1] {
			a, b = b, a
		}
		if c[1] < b[1] {
			b, c = c, b
		}
		if b[1] < a[1] {
			a, b = b, a
		}
		first, end := within(a[1], s.Rows), within(c[1], s.Rows)
		if first == end || area == 0 || isCone && !(a[2] > 0 && b[2] > 0 && c[2] > 0) {
			continue
		}
		sign := math.Copysign(1, area*hand)
		for row := first; row < end; row++ {
			x0, z0 := crossing(a, c, row)
			x1, z1 := crossing(b, c, row)
			if float64(row) < b[1] {
				x1, z1 = crossing(a, b, row)
			}
			if x1 < x0 {
				x0, z0, x1, z1 = x1, z1, x0, z0
			}
			slope := (z1 - z0) / (x1 - x0)
			for cell, end := within(x0, s.Cells), within(x1, s.Cells); cell < end; cell++ {
				depth, i := z0+(float64(cell)-x0)*slope, row*s.Cells+cell
				if isCone {
					depth = 1/depth + source
				}
				if s.Lengths[i] += sign * depth; s.Depths != nil {
					s.Depths[i] += sign * depth * depth / 2
				}
				if s.Front != nil && depth < s.Front[i] {
					s.Front[i] = depth
				}
			}
		}
	}
	s.slant(v)
}

// within returns the first ray at or after a place, from 0 to n.
func within(place float64, n int) int {
	switch {
	case !(place > 0):
		return 0
	case place > float64(n):
		return n
	}
	return int(math.Ceil(place))
}

// crossing returns where an edge crosses a row, and its corners' third number there.
func crossing(from, to *[3]float64, row int) (cell, third float64) {
	share := (float64(row) - from[1]) / (to[1] - from[1])
	return from[0] + float64(share*(to[0]-from[0])), from[2] + share*(to[2]-from[2])
}

// slant turns differences of depth into lengths along the rays.
func (s *Shadow) slant(v geometry.View) {
	if v.Source == (r3.Vec{}) {
		return
	}
	across, _ := v.Steps()
	for row := range s.Rows {
		at, _ := s.Ray(v, row, 0)
		first := r3.Sub(at, v.Source)
		inverse := 1 / r3.Dot(first, v.D)
		for cell, length := range s.Lengths[row*s.Cells:][:s.Cells] {
			if i := row*s.Cells + cell; length != 0 {
				factor := math.Sqrt(r3.Norm2(r3.Add(first, r3.Scale(float64(cell), across)))) * inverse
				if s.Lengths[i] *= factor; s.Depths != nil {
					s.Depths[i] *= factor
				}
			}
		}
	}
}

// castVoxels adds up trilinear samples, a voxel apart.
func (s *Shadow) castVoxels(d *Drawing, v geometry.View) {
	g := d.Grid
	for i := range s.Lengths {
		at, direction := s.Ray(v, i/s.Cells, i%s.Cells)
		at = r3.Add(at, r3.Scale(r3.Dot(r3.Sub(d.Centre, at), direction), direction)) // the nearest to the centre
		reach := d.Radius + 2*g.Pixel
		steps := int(math.Sqrt(max(0, reach*reach-r3.Norm2(r3.Sub(at, d.Centre)))) / g.Pixel)
		start, next := g.Place(at), g.Place(r3.Add(at, r3.Scale(g.Pixel, direction)))
		stride, depth, rate := r3.Sub(rigid.Vec(next), rigid.Vec(start)), r3.Dot(at, v.D), g.Pixel*r3.Dot(direction, v.D)
		for k := float64(-steps); k <= float64(steps) && steps > 0; k++ {
			value := g.Pixel * g.Sample(d.Values, start[0]+k*stride.X, start[1]+k*stride.Y, start[2]+k*stride.Z)
			if s.Lengths[i] += value; s.Depths != nil {
				s.Depths[i] += value * (depth + k*rate)
			}
			if s.Front != nil && value > g.Pixel/2 {
				s.Front[i] = min(s.Front[i], depth+k*rate)
			}
		}
	}
}
