package tomo

import (
	"fmt"
	"math"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Scanner is a parallel-beam or fan-beam scanner. A ray adds up bilinear
// samples of the image, one pixel apart, so it gives a line integral in units of
// pixels. A cell that sees more than a pixel is the mean of several rays.
//
// It is safe for concurrent use.
type Scanner struct {
	geometry Geometry
	// The grid of the images, and how many of its pixels there are to one of the geometry's.
	height, width int
	zoomX, zoomY  float64

	// Lengths are in the geometry's pixels, with the detector scaled back to the axis.
	rays, samples         int
	pitch, offset, source float64 // source is zero for a parallel beam
	shadow                float64 // half the width of the image's shadow, at its widest
}

// Geometry returns the scanner's geometry, with the defaults filled in.
func (s *Scanner) Geometry() Geometry { return s.geometry }

// Refined returns the same scanner for the same field on another grid. Its rays keep their
// units, so it simulates the data of s without the errors of the grid that s reconstructs on.
func (s *Scanner) Refined(height, width int) (*Scanner, error) {
	if err := (Geometry{Height: height, Width: width}).check(); err != nil {
		return nil, err
	}
	fine := *s
	fine.height, fine.width = height, width
	fine.zoomX, fine.zoomY = float64(width)/float64(s.geometry.Width), float64(height)/float64(s.geometry.Height)
	return &fine, nil
}

// Dims returns the size of every view's matrix.
func (s *Scanner) Dims() (rays, pixels int) { return s.rays, s.height * s.width }

// Period returns 180 if views from opposite sides are mirror images, and otherwise 360. They differ in a fan beam,
// and for a detector that is more than half a cell off centre and misses a part of the image's shadow.
func (s *Scanner) Period() float64 {
	offset := math.Abs(s.offset)
	if s.source != 0 || offset > s.pitch/2 && float64(s.rays)*s.pitch/2-offset < s.shadow {
		return 360
	}
	return 180
}

// ShortScan returns 180° plus the angle of the fan that meets the image, if the period is 360°. Otherwise it is 0.
func (s *Scanner) ShortScan() float64 {
	switch {
	case s.Period() == 180:
		return 0
	case s.source == 0:
		return 180
	}
	reach := min(s.shadow, float64(s.rays)*s.pitch/2+math.Abs(s.offset))
	return 180 + 2*math.Atan(reach/s.source)*180/math.Pi
}

// Sparsity bounds the number of rays that meet the image, and the number of
// entries, of a view at any angle.
func (s *Scanner) Sparsity() (rays, entries int) {
	lines, steps := s.sampling()
	reach, spread := math.Hypot(float64(s.geometry.Height+1), float64(s.geometry.Width+1)), 1.0
	if s.source != 0 {
		// A pixel near the source casts a wider shadow. The mean over the image is below this.
		reach, spread = 2*s.shadow+4, s.source/(s.source-math.Hypot(float64(s.geometry.Height), float64(s.geometry.Width))/2+1)
		spread = min(spread, 2)
	}
	// A pixel's bilinear basis function is at most 2√2 wide.
	perPixel := math.Ceil(2 * math.Sqrt2 * spread / (s.pitch * min(s.zoomX, s.zoomY)))
	rays = int(reach/s.pitch) + 1
	if lines > 1 {
		rays, perPixel = rays+1, perPixel+1
	}
	rays = min(s.rays, rays)
	return rays, int(min(perPixel*float64(s.height*s.width), 4*float64(rays*lines)*float64(s.samples*steps)))
}

// sampling returns the lines in a cell and the samples in a unit of length, which are at most a pixel of the grid apart.
func (s *Scanner) sampling() (lines, steps int) {
	zoom := max(s.zoomX, s.zoomY)
	return max(1, int(math.Ceil(s.pitch*zoom-0.01))), max(1, int(math.Ceil(zoom-0.01)))
}

// View returns A(θ), which maps an image to its projection at the angle θ.
func (s *Scanner) View(angle float64) (*sparse.CSR, error) { return s.trace(angle, false) }

// Derivative returns dA/dθ, per degree. A is continuous, but has a kink wherever
// a sample crosses a row or column of pixel centres, above all at multiples of
// 90°. A sample on such a line counts as lying below it or to its right.
func (s *Scanner) Derivative(angle float64) (*sparse.CSR, error) { return s.trace(angle, true) }

// trace builds a matrix ray by ray. The samples turn rigidly with the angle, whatever the beam.
func (s *Scanner) trace(angle float64, derivative bool) (*sparse.CSR, error) {
	if math.IsNaN(angle) || math.IsInf(angle, 0) {
		return nil, fmt.Errorf("an angle must be finite, got %v", angle)
	}
	sin, cos := sincos(angle)
	_, entries := s.Sparsity()
	lines, steps := s.sampling()
	rows := newRowBuilder(s.height, s.width, s.rays, entries)
	for i := range s.rays {
		for line := range lines {
			at := (float64(i)-float64(s.rays-1)/2+(float64(line)-float64(lines-1)/2)/float64(lines))*s.pitch + s.offset
			t, sinRay, cosRay := at, sin, cos
			if s.source != 0 {
				// A fan's ray is a parallel one, turned back by its angle γ to the central ray.
				length := math.Hypot(at, s.source)
				sinGamma, cosGamma := at/length, s.source/length
				t, sinRay, cosRay = at*cosGamma, sin*cosGamma-cos*sinGamma, cos*cosGamma+sin*sinGamma
			}
			s.addLine(rows, t, sinRay, cosRay, steps, 1/float64(lines*steps), derivative)
		}
		rows.endRow()
	}
	return rows.matrix.Sparse(), nil
}

// addLine adds the samples of the line x·cos + y·sin = t, each with that weight.
func (s *Scanner) addLine(rows *rowBuilder, t, sin, cos float64, steps int, weight float64, derivative bool) {
	count, step := s.samples*steps, 1/float64(steps)
	for k := range count {
		u := (float64(k) - float64(count-1)/2) * step
		// The conversions forbid fused multiply-adds, which would move samples across kinks.
		x, y := float64(t*cos)-float64(u*sin), float64(t*sin)+float64(u*cos)
		col, row := float64(x*s.zoomX)+float64(s.width-1)/2, float64(s.height-1)/2-float64(y*s.zoomY)
		if !(col >= -1 && row >= -1 && col < float64(s.width) && row < float64(s.height)) {
			continue
		}
		left, top := math.Floor(col), math.Floor(row)
		right, down := col-left, row-top
		upper, lower := weight*(1-down), weight*down
		weights := corners{{upper * (1 - right), upper * right}, {lower * (1 - right), lower * right}}
		if derivative {
			dRight, dDown := -y*s.zoomX*math.Pi/180, -weight*x*s.zoomY*math.Pi/180
			weights = corners{
				{-dDown*(1-right) - upper*dRight, -dDown*right + upper*dRight},
				{dDown*(1-right) - lower*dRight, dDown*right + lower*dRight},
			}
		}
		rows.add(int(top), int(left), weights)
	}
}

// sincos is exact at multiples of 90°.
func sincos(degrees float64) (sin, cos float64) {
	degrees = math.Mod(degrees, 360)
	sin, cos = math.Sincos(degrees * (math.Pi / 180))
	if math.Mod(degrees, 90) == 0 {
		return math.Round(sin), math.Round(cos)
	}
	return sin, cos
}

// corners holds a value for each pixel of a 2×2 block, by row and column.
type corners [2][2]float64

// rowBuilder adds up the samples of one ray at a time. A ray meets each row of
// the image in one short span, so walking the spans gives its entries in order
// without sorting them.
type rowBuilder struct {
	height, width int
	sums          []float64 // the image with a border of one pixel; zero between rays
	from, to      []int     // the span in each row of sums
	matrix        *csr.Matrix
}

func newRowBuilder(height, width, rays, entries int) *rowBuilder {
	return &rowBuilder{
		height: height, width: width,
		sums: make([]float64, (height+2)*(width+2)),
		from: make([]int, height+2), to: make([]int, height+2),
		matrix: csr.New(height*width, rays, entries),
	}
}

// add adds to the block whose top left pixel is given. It may overhang the image by one pixel.
func (b *rowBuilder) add(top, left int, weights corners) {
	col := left + 1
	for i, pair := range weights {
		row := top + 1 + i
		sums := b.sums[row*(b.width+2)+col:]
		sums[0] += pair[0]
		sums[1] += pair[1]
		if b.to[row] == 0 {
			b.from[row] = col
		}
		b.from[row], b.to[row] = min(b.from[row], col), max(b.to[row], col+2)
	}
}

// endRow appends the ray to the matrix.
func (b *rowBuilder) endRow() {
	for row, to := range b.to {
		sums := b.sums[row*(b.width+2):]
		for col := b.from[row]; col < to; col++ {
			if row >= 1 && row <= b.height && col >= 1 && col <= b.width {
				b.matrix.Append((row-1)*b.width+col-1, sums[col])
			}
			sums[col] = 0
		}
	}
	clear(b.to)
	b.matrix.EndRow()
}
