// Package beam traces a scanner's rays through the pixels, into a CSR matrix or into tiles. Package tomo describes the geometry.
package beam

import (
	"math"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// Beam is a scanner as its rays are traced. Its lengths are in the geometry's pixels, with the detector scaled back to the axis.
type Beam struct {
	grid.Shape
	geometry.Orbit
	// The grid has this many pixels to one of the geometry's. A scanner of images has no ZoomZ.
	ZoomX, ZoomY, ZoomZ float64

	Rays, Rows int // the detector's cells in a row, and its rows
	Samples    int // along a ray
	// IsCentred says that the mount's shift is only a part of a voxel, which suits this grid.
	IsCentred bool
	// Rough lets a volume's rays stray a little from their heights, which is twice as fast, and good enough for a search.
	Rough bool
	// Interpolates makes the transpose of a volume's views the back projection of Feldkamp, Davis and Kress.
	Interpolates bool
}

// Sampling returns the lines in a cell and the samples in a unit of length, which are at most a pixel of the grid apart.
func (b *Beam) Sampling() (lines, steps int) {
	zoom := max(b.ZoomX, b.ZoomY, b.ZoomZ)
	if b.Interpolates {
		return int(math.Ceil(b.Pitch * zoom / 1.3)), 1 // so close, the rays leave no voxel out
	}
	return max(1, int(math.Ceil(b.Pitch*zoom-0.01))), max(1, int(math.Ceil(zoom-0.01)))
}

// Grid returns the shape of the images.
func (b *Beam) Grid() tiled.Grid { return tiled.Grid{Height: b.Height, Width: b.Width} }

// RaysPerTile bounds the rays that meet one tile.
func (b *Beam) RaysPerTile() int {
	// The bilinear basis functions of a tile's pixels cover a square of side 3. A fan's rays are closest at the corner next to the source.
	rays := 3 * math.Sqrt2 / (b.Pitch * min(b.ZoomX, b.ZoomY))
	if b.SourceToAxis != 0 {
		rays *= b.SourceToAxis / max(1, b.SourceToAxis-math.Hypot(float64(b.Height)/b.ZoomY, float64(b.Width)/b.ZoomX)/2)
	}
	if lines, _ := b.Sampling(); lines > 1 {
		rays++
	}
	return min(b.Rays, int(rays)+1)
}

// Tiles returns the trace of the view at an angle, or of its derivative.
func (b *Beam) Tiles(angle float64, derivative bool) func(*tiled.Builder) {
	return func(dst *tiled.Builder) {
		b.eachRay(angle, derivative, func(ray int, samples []sample) {
			for i := range samples {
				dst.AddSquare(ray, samples[i].top, samples[i].left, &samples[i].weights)
			}
		})
	}
}

// sample is a weight for each pixel of a 2×2 square, by row and column. The square may overhang the image by one pixel.
type sample struct {
	top, left int
	weights   [2][2]float64
}

// eachRay calls f with the samples of one ray after the other. They turn rigidly with the angle, whatever the beam.
func (b *Beam) eachRay(angle float64, derivative bool, f func(ray int, samples []sample)) {
	sin, cos := geometry.Sincos(b.Theta(angle))
	lines, steps := b.Sampling()
	buffer := make([]sample, lines*steps*b.Samples)
	for i := range b.Rays {
		count := 0
		for line := range lines {
			at := (float64(i)-float64(b.Rays-1)/2+(float64(line)-float64(lines-1)/2)/float64(lines))*b.Pitch + b.Offset
			at *= b.Hand()
			t, sinRay, cosRay := at, sin, cos
			if b.SourceToAxis != 0 {
				// A fan's ray is a parallel one, turned back by its angle γ to the central ray.
				length := math.Hypot(at, b.SourceToAxis)
				sinGamma, cosGamma := at/length, b.SourceToAxis/length
				t, sinRay, cosRay = at*cosGamma, sin*cosGamma-cos*sinGamma, cos*cosGamma+sin*sinGamma
			}
			count += b.sampleLine(buffer[count:], t, sinRay, cosRay, steps, 1/float64(lines*steps), derivative)
		}
		f(i, buffer[:count])
	}
}

// sampleLine writes the samples of the line x·cos + y·sin = t that meet the image, each with that weight, and returns their number.
func (b *Beam) sampleLine(dst []sample, t, sin, cos float64, steps int, weight float64, derivative bool) (written int) {
	count, step := b.Samples*steps, 1/float64(steps)
	if derivative {
		weight *= b.Sense()
	}
	width, height, zoomX, zoomY := float64(b.Width), float64(b.Height), b.ZoomX, b.ZoomY
	middle, middleCol, middleRow := float64(count-1)/2, (width-1)/2, (height-1)/2
	for k := range count {
		u := (float64(k) - middle) * step
		// The conversions forbid fused multiply-adds, which would move samples across kinks.
		x, y := float64(t*cos)-float64(u*sin), float64(t*sin)+float64(u*cos)
		col, row := float64(x*zoomX)+middleCol, middleRow-float64(y*zoomY)
		if !(col >= -1 && row >= -1 && col < width && row < height) {
			if written > 0 {
				break
			}
			continue
		}
		s := &dst[written]
		written++
		s.left, s.top = floor(col), floor(row)
		right, down := col-float64(s.left), row-float64(s.top)
		upper, lower := weight*(1-down), weight*down
		if !derivative {
			s.weights[0][0], s.weights[0][1] = upper*(1-right), upper*right
			s.weights[1][0], s.weights[1][1] = lower*(1-right), lower*right
			continue
		}
		dRight, dDown := -y*zoomX*math.Pi/180, -weight*x*zoomY*math.Pi/180
		s.weights[0][0], s.weights[0][1] = -dDown*(1-right)-upper*dRight, -dDown*right+upper*dRight
		s.weights[1][0], s.weights[1][1] = dDown*(1-right)-lower*dRight, dDown*right+lower*dRight
	}
	return written
}

// floor is for values from −1 up.
func floor(v float64) int {
	if v < 0 {
		return -1
	}
	return int(v)
}
