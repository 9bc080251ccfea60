package tomo

import (
	"errors"
	"math"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
)

// Scanner is a parallel-beam or fan-beam scanner. A ray adds up bilinear
// samples of the image, one pixel apart, so it gives a line integral in units of
// pixels. A cell that sees more than a pixel is the mean of several rays.
//
// It is safe for concurrent use.
type Scanner struct {
	geometry Geometry
	shadow   float64 // half the width of the image's shadow, at its widest, in the units of the beam
	handle
}

// handle holds the beam. The engine reaches it through this, and users don't.
type handle = hidden.Value[beam.Beam]

// Geometry returns the scanner's geometry, with the defaults filled in.
func (s *Scanner) Geometry() Geometry { return s.geometry }

// Refined returns the same scanner for the same field on another grid. Its rays keep their
// units, so it simulates the data of s without the errors of the grid that s reconstructs on.
// The depth of volumes grows as their width does.
func (s *Scanner) Refined(height, width int) (*Scanner, error) {
	depth := int(math.Ceil(float64(s.geometry.Depth) * float64(width) / float64(s.geometry.Width)))
	if err := (Geometry{Height: height, Width: width, Depth: depth}).check(); err != nil {
		return nil, err
	}
	fine := *hidden.Of(s)
	fine.Height, fine.Width = height, width
	fine.ZoomX, fine.ZoomY = float64(width)/float64(s.geometry.Width), float64(height)/float64(s.geometry.Height)
	fine.Depth = max(depth, 1)
	fine.ZoomZ = float64(depth) / float64(s.geometry.shape().Depth)
	return &Scanner{s.geometry, s.shadow, hidden.Hold(&fine)}, nil
}

// Dims returns the size of every view's matrix.
func (s *Scanner) Dims() (rays, pixels int) {
	b := hidden.Of(s)
	return b.Rows * b.Rays, b.Count()
}

// Period returns 180 if views from opposite sides are mirror images, and otherwise 360. They differ in a fan beam,
// and for a detector that is more than half a cell off centre and misses a part of the image's shadow.
func (s *Scanner) Period() float64 {
	b := hidden.Of(s)
	offset := math.Abs(b.Offset)
	if b.SourceToAxis != 0 || b.StageTilt != 0 || offset > b.Pitch/2 && float64(b.Rays)*b.Pitch/2-offset < s.shadow {
		return 360
	}
	return 180
}

// ShortScan returns 180° plus the angle of the fan that meets the image, if the period is 360°. Otherwise it is 0.
func (s *Scanner) ShortScan() float64 {
	b := hidden.Of(s)
	switch {
	case s.Period() == 180:
		return 0
	case b.SourceToAxis == 0:
		return 180
	}
	reach := min(s.shadow, float64(b.Rays)*b.Pitch/2+math.Abs(b.Offset))
	return 180 + 2*math.Atan(reach/b.SourceToAxis)*180/math.Pi
}

// Sparsity bounds the number of rays that meet the image, and the number of
// entries, of a view at any angle. A volume's views have no entries, as they are not stored.
func (s *Scanner) Sparsity() (rays, entries int) {
	b := hidden.Of(s)
	if s.geometry.Depth != 0 {
		return b.Rows * b.Rays, 0
	}
	lines, steps := b.Sampling()
	reach, spread := math.Hypot(float64(s.geometry.Height+1), float64(s.geometry.Width+1)), 1.0
	if b.SourceToAxis != 0 {
		// A pixel near the source casts a wider shadow. The mean over the image is below this.
		reach, spread = 2*s.shadow+4, b.SourceToAxis/(b.SourceToAxis-math.Hypot(float64(s.geometry.Height), float64(s.geometry.Width))/2+1)
		spread = min(spread, 2)
	}
	// A pixel's bilinear basis function is at most 2√2 wide.
	perPixel := math.Ceil(2 * math.Sqrt2 * spread / (b.Pitch * min(b.ZoomX, b.ZoomY)))
	rays = int(reach/b.Pitch) + 1
	if lines > 1 {
		rays, perPixel = rays+1, perPixel+1
	}
	rays = min(b.Rays, rays)
	return rays, int(min(perPixel*float64(b.Height*b.Width), 4*float64(rays*lines)*float64(b.Samples*steps)))
}

// View returns A(θ), which maps an image to its projection at the angle θ.
func (s *Scanner) View(angle float64) (*sparse.CSR, error) { return s.trace(angle, false) }

// Derivative returns dA/dθ, per degree. A is continuous, but has a kink wherever
// a sample crosses a row or column of pixel centres, above all at multiples of
// 90°. A sample on such a line counts as lying below it or to its right.
func (s *Scanner) Derivative(angle float64) (*sparse.CSR, error) { return s.trace(angle, true) }

func (s *Scanner) trace(angle float64, derivative bool) (*sparse.CSR, error) {
	if err := geometry.CheckAngle(angle); err != nil {
		return nil, err
	}
	if s.geometry.Depth != 0 {
		return nil, errors.New("the views of a volume are not stored as matrices")
	}
	_, entries := s.Sparsity()
	return hidden.Of(s).Matrix(angle, derivative, entries).Sparse(), nil
}
