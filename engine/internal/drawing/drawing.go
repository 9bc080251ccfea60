// Package drawing casts the shadows of a known part: of a mesh exactly, and of voxels by sampling. Lengths are in the part's own frame and unit.
package drawing

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/resample"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Drawing is a part as it should be, about the origin: a mesh, or else a volume or a picture from 0 for air to 1 for material.
type Drawing struct {
	part.Mesh
	solid  *part.Solid
	Grid   part.Grid
	Values []float64

	// FromFile takes a point in the user's coordinates to this frame.
	FromFile rigid.Pose
	Size     r3.Vec // of a box about the origin that holds it; a picture has no height
	Radius   float64
	// Of the material: its centre, and the mean of the products of the offsets from there.
	Centre r3.Vec
	Spread *mat.SymDense
	// Outline is points on the surface, among which are the outermost.
	Outline []r3.Vec
}

// OfMesh returns that of a solid.
func OfMesh(s *part.Solid) *Drawing {
	d := &Drawing{Mesh: s.Mesh(), solid: s, FromFile: s.FromFile, Size: s.Size}
	isUsed := make([]bool, len(d.Points)) // a cutter leaves some over
	for _, t := range d.Triangles {
		for _, corner := range t {
			if !isUsed[corner] {
				isUsed[corner], d.Outline = true, append(d.Outline, d.Points[corner])
			}
		}
	}
	d.measure()
	return d
}

// OfVoxels returns that of a volume or a picture. It returns nil if that has no material.
func OfVoxels(g part.Grid, values []float64) *Drawing {
	d := &Drawing{Grid: g, Values: values, FromFile: rigid.Still}
	d.Size = r3.Scale(g.Pixel, r3.Vec{X: float64(g.Width), Y: float64(g.Height), Z: float64(g.DepthOrZero())})
	if d.Outline = g.Outermost(values); d.Outline == nil {
		return nil
	}
	d.measure()
	return d
}

// IsFlat reports whether it is a picture.
func (d *Drawing) IsFlat() bool { return d.Size.Z == 0 }

// Fit returns the grid of voxels of that side that holds it, with a margin on all sides.
func (d *Drawing) Fit(voxel, margin float64) part.Grid {
	count := func(length float64) int { return int(math.Ceil((length + 2*margin) / voxel)) }
	g := part.Grid{Shape: grid.Shape{Depth: max(2, count(d.Size.Z)), Height: count(d.Size.Y), Width: count(d.Size.X)}, Pixel: voxel}
	if d.IsFlat() {
		g.Depth = 1
	}
	return g
}

// Voxels returns the share of each voxel that is material.
func (d *Drawing) Voxels(g part.Grid) []float64 {
	values := make([]float64, g.Count())
	if d.solid != nil {
		d.solid.Draw(values, g, part.Pose{}, 0)
		return values
	}
	own := d.Simplified(g.Pixel)
	part.Pictures{Grid: own.Grid, All: [][]float64{own.Values}}.Draw(values, g, part.Pose{}, 0)
	return values
}

func (d *Drawing) measure() {
	const side = 64
	g := d.Fit(r3.Norm(d.Size)/side, 0)
	values, points := d.Voxels(g), mat.NewDense(g.Count(), 3, nil)
	for i := range values {
		p := rigid.Array(g.At(i))
		points.SetRow(i, p[:])
	}
	mean := func(axis int) float64 { return stat.Mean(mat.Col(nil, axis, points), values) }
	d.Centre, d.Spread = r3.Vec{X: mean(0), Y: mean(1), Z: mean(2)}, new(mat.SymDense)
	floats.Scale(float64(len(values))/floats.Sum(values), values) // which makes the estimate's bias negligible
	stat.CovarianceMatrix(d.Spread, points, values)
	for _, p := range d.Outline {
		d.Radius = max(d.Radius, r3.Norm(r3.Sub(p, d.Centre)))
	}
}

// Axes returns the rotation whose rows are the principal axes, from the one along which the part is thinnest.
func (d *Drawing) Axes() rigid.Rotation {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(d.Spread, true)
	eigen.VectorsTo(&vectors)
	axis := func(k int) r3.Vec { return rigid.Vec([3]float64(mat.Col(nil, k, &vectors))) }
	return rigid.Upright(axis(2), axis(0))
}

// Simplified returns a drawing that is quicker to render, and has lost only what is finer than that length.
func (d *Drawing) Simplified(length float64) *Drawing {
	simple := new(*d)
	if d.Values == nil {
		simple.Mesh = d.Mesh.Simplified(length)
		return simple
	}
	// The grid must keep its field and its cubes, so it grows to a multiple of the factor, evenly on both sides.
	factor := int(length / d.Grid.Pixel)
	if factor < 2 {
		return d
	}
	fine := d.Fit(d.Grid.Pixel*float64(factor), 0)
	simple.Grid = fine
	fine.Pixel, fine.Height, fine.Width, fine.Depth = d.Grid.Pixel, fine.Height*factor, fine.Width*factor, max(1, fine.DepthOrZero()*factor)
	padded := make([]float64, fine.Count())
	part.Pictures{Grid: d.Grid, All: [][]float64{d.Values}}.Draw(padded, fine, part.Pose{}, 0)
	simple.Values = resample.Volume(padded, fine.Shape, simple.Grid.Shape)
	return simple
}

// Shadow is what the rays of a detector meet. Its lists are by ray, and row by row.
type Shadow struct {
	Rows, Cells int
	// Lengths are those in the material. Depths, unless nil, are the integrals over them of the depth, which counts from the origin along the view's D.
	Lengths, Depths []float64
	// Front, unless nil, is the least depth of any material.
	Front []float64

	corners [][3]float64
}

// Cast fills a shadow. The view is in the drawing's frame.
func (d *Drawing) Cast(s *Shadow, v geometry.View) {
	clear(s.Lengths)
	clear(s.Depths)
	for i := range s.Front {
		s.Front[i] = math.Inf(1)
	}
	if d.Values == nil {
		s.castMesh(d.Mesh, v)
	} else {
		s.castVoxels(d, v)
	}
}

// Ray returns the middle of a ray's cell, and its direction, of length 1.
func (s *Shadow) Ray(v geometry.View, row, cell int) (at, direction r3.Vec) {
	across, down := v.Steps()
	at = r3.Add(v.Detector, r3.Add(r3.Scale(float64(cell)-float64(s.Cells-1)/2, across), r3.Scale(float64(row)-float64(s.Rows-1)/2, down)))
	direction, _ = v.Ray(at)
	return at, r3.Unit(direction)
}
