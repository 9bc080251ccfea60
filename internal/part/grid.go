package part

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/grid"
)

// Grid is cubic voxels around the origin, in row-major order. x rises with the column, y against the row, and z with the slice.
// With a depth of 1 it is a plane.
type Grid struct {
	grid.Shape
	Pixel float64 // a voxel's side
}

// Halved returns the grid of the same field whose voxels have half the side.
func (g Grid) Halved() Grid { return Grid{g.Doubled(), g.Pixel / 2} }

// within returns the part of a vector that lies along the grid's axes.
func (g Grid) within(v r3.Vec) r3.Vec {
	if g.Axes() == 2 {
		v.Z = 0
	}
	return v
}

// side returns the longest one of the field.
func (g Grid) side() float64 { return g.Pixel * float64(g.Longest()) }

// Place returns a point's column, row and slice, where the first voxel goes from 0 to 1.
func (g Grid) Place(p r3.Vec) [3]float64 {
	return [3]float64{float64(g.Width)/2 + p.X/g.Pixel, float64(g.Height)/2 - p.Y/g.Pixel, float64(g.Depth)/2 + p.Z/g.Pixel}
}

// Centre returns that of a voxel.
func (g Grid) Centre(slice, row, col int) r3.Vec {
	return r3.Scale(g.Pixel, r3.Vec{X: float64(col) - float64(g.Width-1)/2, Y: float64(g.Height-1)/2 - float64(row), Z: float64(slice) - float64(g.Depth-1)/2})
}

// at returns the value of the voxel that holds a point, or zero outside the grid.
func (g Grid) at(values []float64, p r3.Vec) float64 {
	at := g.Place(p)
	return g.value(values, int(math.Floor(at[2])), int(math.Floor(at[1])), int(math.Floor(at[0])))
}

func (g Grid) value(values []float64, slice, row, col int) float64 {
	if uint(slice) >= uint(g.Depth) || uint(row) >= uint(g.Height) || uint(col) >= uint(g.Width) {
		return 0
	}
	return values[(slice*g.Height+row)*g.Width+col]
}

// each calls f for every voxel from one corner to another, as far as the grid goes.
func (g Grid) each(from, to [3]int, f func(i, slice, row, col int)) {
	for slice := max(from[2], 0); slice <= min(to[2], g.Depth-1); slice++ {
		for row := max(from[1], 0); row <= min(to[1], g.Height-1); row++ {
			for col := max(from[0], 0); col <= min(to[0], g.Width-1); col++ {
				f((slice*g.Height+row)*g.Width+col, slice, row, col)
			}
		}
	}
}

func (g Grid) eachVoxel(f func(i, slice, row, col int)) {
	g.each([3]int{}, [3]int{g.Width, g.Height, g.Depth}, f)
}

// average sets dst to the means of the voxels of g.Halved().
func (g Grid) average(dst, fine []float64) {
	clear(dst)
	share := float64(len(dst)) / float64(len(fine))
	g.Halved().eachVoxel(func(i, slice, row, col int) { dst[(slice/2*g.Height+row/2)*g.Width+col/2] += share * fine[i] })
}

// Pose is how an object lies: it is turned about x, about y and then about z, in degrees and counter-clockwise, and then shifted.
// Before that, each of its axes is longer by a very small share, Stretch.
type Pose struct{ Turn, Shift, Stretch r3.Vec }

// rotation returns the matrix of the turns.
func (p Pose) rotation() *r3.Mat {
	about := func(degrees float64, axis r3.Vec) *r3.Mat { return r3.NewRotation(degrees*math.Pi/180, axis).Mat() }
	tilt, whole := r3.NewMat(nil), r3.NewMat(nil)
	tilt.Mul(about(p.Turn.Y, r3.Vec{Y: 1}), about(p.Turn.X, r3.Vec{X: 1}))
	whole.Mul(about(p.Turn.Z, r3.Vec{Z: 1}), tilt)
	tilt.Mul(whole, r3.NewMat([]float64{1 + p.Stretch.X, 0, 0, 0, 1 + p.Stretch.Y, 0, 0, 0, 1 + p.Stretch.Z}))
	return tilt
}

// Thin returns how much of an image's or a volume's material is in walls thinner than a pixel, and how much there is, for values from 0 to 1.
// Such a wall fills less than a third of any three voxels cubed, or squared, that it passes through.
func (g Grid) Thin(values []float64) (thin, all float64) {
	third := math.Pow(3, float64(g.Axes()-1))
	around := func(slice, row, col int, f func(i int)) {
		g.each([3]int{col - 1, row - 1, slice - 1}, [3]int{col + 1, row + 1, slice + 1}, func(i, _, _, _ int) { f(i) })
	}
	sums := make([]float32, len(values))
	g.eachVoxel(func(i, slice, row, col int) {
		if values[i] > 0 {
			around(slice, row, col, func(j int) { sums[i] += float32(values[j]) })
		}
	})
	g.eachVoxel(func(i, slice, row, col int) {
		all += values[i]
		if values[i] == 0 || float64(sums[i]) >= third {
			return
		}
		greatest := float32(0)
		around(slice, row, col, func(j int) { greatest = max(greatest, sums[j]) })
		if float64(greatest) < 0.95*third {
			thin += values[i]
		}
	})
	return thin, all
}

// At returns the centre of the voxel at a place in the list of all.
func (g Grid) At(i int) r3.Vec { return g.Centre(i/(g.Height*g.Width), i/g.Width%g.Height, i%g.Width) }

// Sample interpolates linearly at a place as Place gives it. Beyond the grid is air, but a plane has the same values at any height.
func (g Grid) Sample(values []float64, col, row, slice float64) float64 {
	if g.Depth == 1 {
		slice = 0.5
	}
	if !(col > -0.5 && row > -0.5 && slice > -0.5) {
		return 0
	}
	x, y, z := int(col+0.5)-1, int(row+0.5)-1, int(slice+0.5)-1
	line := func(z, y int) float64 {
		a := g.value(values, z, y, x)
		return a + (col-0.5-float64(x))*(g.value(values, z, y, x+1)-a)
	}
	plane := func(z int) float64 {
		a := line(z, y)
		return a + (row-0.5-float64(y))*(line(z, y+1)-a)
	}
	a := plane(z)
	if share := slice - 0.5 - float64(z); share > 0 {
		a += share * (plane(z+1) - a)
	}
	return a
}

// Outermost returns the centres of the first and the last voxel of material in every row. Their hull is the part's.
func (g Grid) Outermost(values []float64) (points []r3.Vec) {
	least := 0.1 * slices.Max(values) // the noise in the air of a scan stays below that
	for line, row := range slices.Collect(slices.Chunk(values, g.Width)) {
		first, last := slices.IndexFunc(row, func(v float64) bool { return v > least }), len(row)-1
		if first < 0 {
			continue
		}
		for row[last] <= least {
			last--
		}
		points = append(points, g.At(line*g.Width+first), g.At(line*g.Width+last))
	}
	return points
}
