// Package tomo turns a scanner's geometry into sparse projection matrices and
// their derivatives in the angle.
//
// An image is H×W, row-major with row 0 on top, and centred on the axis of
// rotation; x points right and y up. Angles are in degrees. At the angle θ the
// detector's coordinate runs along (cos θ, sin θ), and the rays along
// (−sin θ, cos θ). So 0° sums the image's columns, from a source below it.
//
// A volume is D×H×W, centred on the origin, with z rising with the slice. Its views have a tilt φ too. The central ray
// runs along d = (−sin θ cos φ, cos θ cos φ, sin φ), the cells along u = (cos θ, sin θ, 0), and the rows against v = u × d,
// so row 0 is on top. Such views are never stored: a [Projector] multiplies by them.
package tomo

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/internal/grid"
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

	// Depth, if not zero, makes it a scanner of volumes with that many slices of cubic voxels. A fan beam is then a cone.
	Depth int
	// Rows is the number of the detector's rows of square cells, for volumes. Zero means enough to cover the volume at any tilt.
	Rows int

	// Mirror makes the cells run the other way. Offset and Roll are then those of the mirrored pictures.
	Mirror bool
	// These are for volumes. OffsetUp is how far the detector's middle is above the central ray. Roll turns the detector about its
	// middle, from its cells towards v, and leaves both offsets as they are. StageTilt adds to every view's tilt. Both are in degrees.
	OffsetUp, Roll, StageTilt float64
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
	b := beam.Beam{Shape: g.shape(), ZoomX: 1, ZoomY: 1, Rows: 1}
	b.Orbit = g.orbit()
	b.SourceToAxis, b.SourceToDetector = g.SourceToAxis/g.PixelSize, g.SourceToAxis/g.PixelSize
	shadow := diagonal / 2
	if b.SourceToAxis != 0 {
		if b.SourceToAxis <= shadow+1 {
			return nil, fmt.Errorf("the source is %.6g from the axis, inside the %s, whose corners are %.4g from it: move it beyond %.4g, or check the pixel size",
				g.SourceToAxis, b.Noun(), shadow*g.PixelSize, (shadow+1)*g.PixelSize)
		}
		magnification = g.SourceToDetector / g.SourceToAxis
		shadow /= math.Sqrt(1 - shadow*shadow/(b.SourceToAxis*b.SourceToAxis))
	}
	unit := g.PixelSize * magnification
	g.Pitch = cmp.Or(g.Pitch, unit)
	b.Pitch, b.Offset, b.OffsetUp = g.Pitch/unit, g.Offset/unit, g.OffsetUp/unit
	if !(b.Pitch >= 1e-3 && b.Pitch <= 1e3) {
		return nil, fmt.Errorf("a detector cell sees %.3g pixels: check the units of the pitch and the pixel size", b.Pitch)
	}

	// With these parities, a parallel beam's samples at 0° fall on the pixels' centres.
	if g.Rays == 0 && g.Roll != 0 { // the rows cover the volume in any direction
		g.Rays = g.coveringRows(&b)
	} else if g.Rays == 0 {
		g.Rays = int(math.Ceil(min(2*(shadow+math.Abs(b.Offset))/b.Pitch, maxSide)))
		g.Rays += (g.Rays + g.Width) % 2
	}
	if math.Abs(b.Offset)-float64(g.Rays)*b.Pitch/2 >= shadow {
		return nil, fmt.Errorf("with the offset %g the detector misses the %s: it must be within ±%.4g", g.Offset, b.Noun(), (shadow+float64(g.Rays)*b.Pitch/2)*unit)
	}
	b.Samples = int(math.Ceil(diagonal))
	b.Samples += (b.Samples + g.Height) % 2
	b.Rays = g.Rays
	if g.Depth != 0 {
		g.Rows = cmp.Or(g.Rows, g.coveringRows(&b))
		b.Rows, b.ZoomZ = g.Rows, 1
	}
	return &Scanner{g, shadow, hidden.Hold(&b)}, nil
}

func (g Geometry) shape() grid.Shape {
	return grid.Shape{Depth: max(g.Depth, 1), Height: g.Height, Width: g.Width}
}

func (g Geometry) orbit() geometry.Orbit {
	stage := geometry.Stage{Zero: g.Zero, Reverse: g.Reverse}
	detector := geometry.Detector{Pitch: g.Pitch, Offset: g.Offset, OffsetUp: g.OffsetUp, Roll: g.Roll, Mirror: g.Mirror}
	return geometry.Orbit{Stage: stage, Detector: detector, SourceToAxis: g.SourceToAxis, SourceToDetector: g.SourceToDetector, StageTilt: g.StageTilt}
}

// coveringRows has the parity that puts a parallel beam's untilted rays on the slices' centres.
func (g Geometry) coveringRows(b *beam.Beam) int {
	across, along := math.Hypot(float64(g.Height), float64(g.Width))/2, float64(g.Depth)/2
	shadow := math.Hypot(across, along)
	if b.SourceToAxis != 0 {
		// A source that is close to the corners could not cover every tilt, so the rows then cover the untilted views.
		const widest = 2
		shadow = max(along*b.SourceToAxis/(b.SourceToAxis-across), shadow/math.Sqrt(max(1-shadow*shadow/(b.SourceToAxis*b.SourceToAxis), 1.0/(widest*widest))))
	}
	if shadow += math.Abs(b.OffsetUp); g.Roll != 0 {
		shadow += math.Abs(b.Offset)
	}
	rows := int(math.Ceil(min(2*shadow/b.Pitch, maxSide-1)))
	return rows + (rows+g.Depth)%2
}

func (g Geometry) check() error {
	for _, length := range []float64{g.PixelSize, g.Pitch, math.Abs(g.Offset), math.Abs(g.OffsetUp), g.SourceToAxis, g.SourceToDetector} {
		if !(length >= 0 && length < 1e100) {
			return fmt.Errorf("a scanner's lengths must be positive and finite, got %v", length)
		}
	}
	switch {
	case g.Height < 1 || g.Width < 1 || g.Height > maxSide || g.Width > maxSide:
		return fmt.Errorf("an image of %d×%d pixels: each side must be from 1 to %d", g.Height, g.Width, maxSide)
	case g.Depth < 0 || g.Depth > maxSide || g.Depth > 0 && max(g.Height, g.Width) > cone.MaxSide:
		return fmt.Errorf("a volume of %d×%d×%d voxels: its depth must be from 1 to %d, and its other sides at most %d", g.Depth, g.Height, g.Width, maxSide, cone.MaxSide)
	case g.Rows < 0 || g.Rows > maxSide || g.Rows != 0 && g.Depth == 0:
		return fmt.Errorf("%d rows: the number must be from 1 to %d, and is only for volumes", g.Rows, maxSide)
	case geometry.CheckAngle(g.Zero) != nil:
		return fmt.Errorf("the stage's zero must be finite, got %v", g.Zero)
	case !(math.Abs(g.Roll) <= 360 && math.Abs(g.StageTilt) <= 90):
		return fmt.Errorf("the roll must be within ±360°, and the stage's tilt within ±90°; they are %v and %v", g.Roll, g.StageTilt)
	case g.Depth == 0 && (g.OffsetUp != 0 || g.Roll != 0 || g.StageTilt != 0):
		return errors.New("a roll, a raised detector and a tilted stage are only for volumes")
	case g.Rays < 0 || g.Rays > maxSide:
		return fmt.Errorf("%d rays: the number must be from 1 to %d, or 0 to cover the image", g.Rays, maxSide)
	case (g.SourceToAxis == 0) != (g.SourceToDetector == 0):
		return errors.New("a fan beam needs both distances: from the source to the axis, and from the source to the detector")
	case g.SourceToDetector < g.SourceToAxis:
		return fmt.Errorf("the detector, %g from the source, is before the axis, at %g: both distances are from the source", g.SourceToDetector, g.SourceToAxis)
	}
	return nil
}
