// Package tomo turns a scanner's geometry into sparse projection matrices and
// their derivatives in the angle.
//
// An image is H×W, row-major with row 0 on top, and centred on the axis of
// rotation; x points right and y up. Angles are in degrees. At the angle θ the
// detector's coordinate runs along (cos θ, sin θ), and the rays along
// (−sin θ, cos θ). So 0° sums the image's columns, from a source below it.
package tomo

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/oedbench/oedbench/engine/internal/beam"
)

// maxSide bounds an image's sides and the detector, far above what fits in
// memory, so that no product of sizes overflows.
const maxSide = 1 << 20

// Geometry describes a scanner with a flat detector. Its lengths are in any one
// unit. Only Height and Width are required.
type Geometry struct {
	Height, Width int
	// PixelSize is the side of a pixel. Zero means 1.
	PixelSize float64

	// Rays is the number of detector cells. Zero means enough to cover the image.
	Rays int
	// Pitch is a cell's width. Zero means that of a pixel's shadow, for a pixel on the axis.
	Pitch float64
	// Offset is where the detector's middle is: cell i of r is at (i − (r−1)/2)·Pitch + Offset,
	// and the axis of rotation casts its shadow at 0.
	Offset float64

	// SourceToAxis and SourceToDetector make it a fan beam. Zero for both is a parallel beam.
	SourceToAxis, SourceToDetector float64

	// Zero and Reverse make all angles those of a scanner's stage. It reads Zero at θ = 0, and with Reverse it counts down as θ rises.
	Zero    float64
	Reverse bool
}

// NewParallel returns a parallel-beam scanner with rays one pixel apart. With rays = 0, they cover the image's diagonal.
func NewParallel(height, width, rays int) (*Scanner, error) {
	return New(Geometry{Height: height, Width: width, Rays: rays})
}

// New returns a scanner.
func New(g Geometry) (*Scanner, error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	g.PixelSize = cmp.Or(g.PixelSize, 1)
	magnification, diagonal := 1.0, math.Hypot(float64(g.Height), float64(g.Width))
	b := beam.Beam{Height: g.Height, Width: g.Width, ZoomX: 1, ZoomY: 1, Source: g.SourceToAxis / g.PixelSize, Stage: beam.Stage{Zero: g.Zero, Reverse: g.Reverse}}
	shadow := diagonal / 2
	if b.Source != 0 {
		if b.Source <= shadow+1 {
			return nil, fmt.Errorf("the source is %g from the axis, inside the image, whose corners are %.4g from it: check the pixel size", g.SourceToAxis, shadow*g.PixelSize)
		}
		magnification = g.SourceToDetector / g.SourceToAxis
		shadow /= math.Sqrt(1 - shadow*shadow/(b.Source*b.Source))
	}
	unit := g.PixelSize * magnification
	g.Pitch = cmp.Or(g.Pitch, unit)
	b.Pitch, b.Offset = g.Pitch/unit, g.Offset/unit
	if !(b.Pitch >= 1e-3 && b.Pitch <= 1e3) {
		return nil, fmt.Errorf("a detector cell sees %.3g pixels: check the units of the pitch and the pixel size", b.Pitch)
	}

	// With these parities, a parallel beam's samples at 0° fall on the pixels' centres.
	if g.Rays == 0 {
		g.Rays = int(math.Ceil(min(2*(shadow+math.Abs(b.Offset))/b.Pitch, maxSide)))
		g.Rays += (g.Rays + g.Width) % 2
	}
	if math.Abs(b.Offset)-float64(g.Rays)*b.Pitch/2 >= shadow {
		return nil, fmt.Errorf("with the offset %g the detector misses the image", g.Offset)
	}
	b.Samples = int(math.Ceil(diagonal))
	b.Samples += (b.Samples + g.Height) % 2
	b.Rays = g.Rays
	return &Scanner{g, shadow, beam.NewHandle(b)}, nil
}

func (g Geometry) check() error {
	for _, length := range []float64{g.PixelSize, g.Pitch, math.Abs(g.Offset), g.SourceToAxis, g.SourceToDetector} {
		if !(length >= 0 && length < 1e100) {
			return fmt.Errorf("a scanner's lengths must be positive and finite, got %v", length)
		}
	}
	switch {
	case g.Height < 1 || g.Width < 1 || g.Height > maxSide || g.Width > maxSide:
		return fmt.Errorf("an image of %d×%d pixels: each side must be from 1 to %d", g.Height, g.Width, maxSide)
	case beam.CheckAngle(g.Zero) != nil:
		return fmt.Errorf("the stage's zero must be finite, got %v", g.Zero)
	case g.Rays < 0 || g.Rays > maxSide:
		return fmt.Errorf("%d rays: the number must be from 1 to %d, or 0 to cover the image", g.Rays, maxSide)
	case (g.SourceToAxis == 0) != (g.SourceToDetector == 0):
		return errors.New("a fan beam needs both distances: from the source to the axis, and from the source to the detector")
	case g.SourceToDetector < g.SourceToAxis:
		return fmt.Errorf("the detector, %g from the source, is before the axis, at %g: both distances are from the source", g.SourceToDetector, g.SourceToAxis)
	}
	return nil
}
