package part

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/grid"
)

// A voxel's value is the exact mean of the winding number over it, kept within 1. Along a row the winding number changes
// only where the row crosses the surface. So each piece of a triangle in a voxel adds its signed area, as seen along the
// row, to all that lies to its right, and a running sum along the row gives the values.

// polygon is a piece of a triangle, in the coordinates of Grid.Place. Each of the six sides of a voxel adds at most one corner.
type polygon struct {
	corners [12][3]float64
	count   int
}

func (p *polygon) add(corner [3]float64) {
	if p.count < len(p.corners) {
		p.corners[p.count] = corner
		p.count++
	}
}

// cutOff moves the part of p that is below a level of an axis to another polygon.
func (p *polygon) cutOff(below *polygon, axis int, level float64) {
	whole := *p
	p.count, below.count = 0, 0
	for i, a := range whole.corners[:whole.count] {
		if a[axis] <= level {
			below.add(a)
		}
		if a[axis] >= level {
			p.add(a)
		}
		if b := whole.corners[(i+1)%whole.count]; (a[axis]-level)*(b[axis]-level) < 0 {
			share := (level - a[axis]) / (b[axis] - a[axis])
			crossing := [3]float64{a[0] + share*(b[0]-a[0]), a[1] + share*(b[1]-a[1]), a[2] + share*(b[2]-a[2])}
			crossing[axis] = level
			below.add(crossing)
			p.add(crossing)
		}
	}
}

// raster adds up the changes along the rows.
type raster struct {
	changes []float64
	sides   [3]int // by axis
}

// split cuts a polygon into the layers of an axis, and goes on with the next one. start is the first voxel of what is known so far.
func (r *raster) split(p *polygon, axis, start int) {
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, corner := range p.corners[:p.count] {
		lo, hi = min(lo, corner[axis]), max(hi, corner[axis])
	}
	n := r.sides[axis]
	if p.count < 3 || lo >= float64(n) || hi <= 0 && axis > 0 {
		return
	}
	var piece polygon
	for layer := int(math.Floor(max(lo, -1))); layer < n; layer++ {
		current, isLast := p, hi <= float64(layer+1)
		if !isLast {
			current = &piece
			p.cutOff(current, axis, float64(layer+1))
		}
		if axis == 0 {
			r.deposit(current, start*n, layer)
		} else if layer >= 0 {
			r.split(current, axis-1, start*n+layer)
		}
		if isLast {
			return
		}
	}
}

// deposit adds a piece that lies in one voxel of the row that begins at that place. Column −1 is all that is left of the grid.
func (r *raster) deposit(p *polygon, row, col int) {
	var area, moment float64
	a := p.corners[0]
	for i := 2; i < p.count; i++ {
		b, c := p.corners[i-1], p.corners[i]
		signed := ((b[1]-a[1])*(c[2]-a[2]) - (c[1]-a[1])*(b[2]-a[2])) / 2
		area, moment = area+signed, moment+signed*((a[0]+b[0]+c[0])/3-float64(col))
	}
	if col < 0 {
		r.changes[row] += area
		return
	}
	r.changes[row+col] += area - moment
	if col+1 < r.sides[0] {
		r.changes[row+col+1] += moment
	}
}

// sliceShare is the thickness of a plane, as a share of a pixel.
const sliceShare = 1e-3

// Draw sets dst to the share of each voxel that the solid fills, in a pose. A plane cuts it at that share of its height.
func (s *Solid) Draw(dst []float64, g Grid, pose Pose, height float64) {
	clear(dst)
	r, rotation, level := raster{dst, [3]int{g.Width, g.Height, g.Depth}}, pose.rotation(), (height-0.5)*s.Size.Z
	// A plane meets only the triangles within this distance of its level. It is one thin slice of them.
	reach := math.Inf(1)
	place := func(corner r3.Vec) [3]float64 { return g.Place(r3.Add(rotation.MulVec(corner), pose.Shift)) }
	if inVolume := place; g.Axes() == 2 {
		reach = sliceShare * g.Pixel
		place = func(corner r3.Vec) [3]float64 {
			at := inVolume(corner)
			at[2] = 0.5 + (corner.Z-level)/reach
			return at
		}
	}
	for _, t := range s.triangles {
		a, b, c := &s.points[t[0]], &s.points[t[1]], &s.points[t[2]]
		if min(a.Z, b.Z, c.Z) > level+reach || max(a.Z, b.Z, c.Z) < level-reach {
			continue
		}
		var p polygon
		for _, corner := range [3]*r3.Vec{a, b, c} {
			p.add(place(*corner))
		}
		r.split(&p, 2, 0)
	}
	const rounding = 1e-7
	sum := 0.0
	for i, change := range dst {
		if i%g.Width == 0 {
			sum = 0
		}
		sum += change
		dst[i] = math.Abs(sum)
		if dst[i] < rounding || dst[i] > 1-rounding {
			dst[i] = min(math.Round(dst[i]), 1)
		}
	}
}

// margin is the share of the field that a solid may take, in any turn. The rest is for the play of its copies.
const margin = 0.9

// Fit returns the grid with that many voxels along its longest side that holds the solid in any turn about its axis.
// With a pixel's side other than zero, the grid has that instead, and a size of zero is the one that fits.
func (s *Solid) Fit(size int, pixel float64, isVolume bool) Grid {
	across, along := 2*s.Radius/margin, s.Size.Z+2*(1-margin)*max(s.Radius, s.Size.Z/2)
	if !isVolume {
		along = 0
	}
	longest := max(across, along)
	count := func(length float64) int {
		if length == 0 {
			return 1
		}
		return max(2, int(math.Ceil(min(length/pixel, 1<<20)-1e-9)))
	}
	switch {
	case pixel == 0:
		pixel = longest / float64(size)
	case size != 0:
		across, along = across*float64(size)*pixel/longest, along*float64(size)*pixel/longest
	}
	return Grid{grid.Shape{Depth: count(along), Height: count(across), Width: count(across)}, pixel}
}

// Sections is a solid as the original of copies: whole, or cut by planes that meet it.
type Sections struct {
	*Solid
	heights []float64 // as shares
}

// Sections looks for the heights at which the solid has more than a sliver, as there may be gaps between its bodies.
func (s *Solid) Sections() Sections {
	const levels, sliver = 240, 0.01
	g := Grid{grid.Shape{Depth: levels, Height: 2, Width: 2}, 1} // of a copy that is squeezed to fit it
	squeezed := Solid{triangles: s.triangles, Size: s.Size}
	for _, p := range s.points {
		squeezed.points = append(squeezed.points, r3.Vec{X: p.X / s.Radius, Y: p.Y / s.Radius, Z: p.Z / s.Size.Z * levels})
	}
	values, areas, greatest := make([]float64, g.Count()), make([]float64, levels), 0.0
	squeezed.Draw(values, g, Pose{}, 0)
	for i, v := range values {
		areas[i/4] += v
		greatest = max(greatest, areas[i/4])
	}
	sections := Sections{Solid: s}
	for level, area := range areas {
		if area >= sliver*greatest {
			sections.heights = append(sections.heights, (float64(level)+0.5)/levels)
		}
	}
	return sections
}

// Draw is that of Original.
func (s Sections) Draw(dst []float64, g Grid, pose Pose, which float64) {
	s.Solid.Draw(dst, g, pose, s.heights[int(which*float64(len(s.heights)))])
}
