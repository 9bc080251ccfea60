// Package scanner builds the scanner that a job's settings describe, and says where it does not suit the images.
package scanner

import (
	"cmp"
	"math"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Settings is study.Scanner.
type Settings struct {
	ScannerFile                string
	PixelSize, Pitch, Offset   float64
	SourceAxis, SourceDetector float64
	Cells                      int
	Reverse                    bool
	Zero                       float64
	Mirror                     bool
	OffsetUp, Roll, StageTilt  float64
}

// Detector is study.Detector.
type Detector struct {
	Cells, Bin, Rays int
	Pitch            float64
	Rows             int
}

// Build returns the scanner for the sides and the detector of a shape, with pixels that are zoom times PixelSize.
func (g Settings) Build(shape tomo.Geometry, zoom float64) (*tomo.Scanner, error) {
	scanner, err := tomo.New(tomo.Geometry{
		Depth: shape.Depth, Height: shape.Height, Width: shape.Width, Rays: shape.Rays, Rows: shape.Rows, PixelSize: cmp.Or(g.PixelSize, 1) * zoom,
		Pitch: g.Pitch, Offset: g.Offset, SourceToAxis: g.SourceAxis, SourceToDetector: g.SourceDetector, Zero: g.Zero, Reverse: g.Reverse,
		Mirror: g.Mirror, OffsetUp: g.OffsetUp, Roll: g.Roll, StageTilt: g.StageTilt,
	})
	if err != nil {
		return nil, fault.Invalid("%w", err)
	}
	return scanner, nil
}

// Orbit returns the scanner's views, in its own unit of length.
func (g Settings) Orbit() geometry.Orbit {
	detector := geometry.Detector{Pitch: g.Pitch, Offset: g.Offset, OffsetUp: g.OffsetUp, Roll: g.Roll, Mirror: g.Mirror}
	return geometry.Orbit{Stage: geometry.Stage{Zero: g.Zero, Reverse: g.Reverse}, Detector: detector, SourceToAxis: g.SourceAxis, SourceToDetector: g.SourceDetector, StageTilt: g.StageTilt}
}

// Magnification is that of a point on the axis.
func (g Settings) Magnification() float64 {
	if g.SourceAxis == 0 || g.SourceDetector == 0 {
		return 1
	}
	return g.SourceDetector / g.SourceAxis
}

// Field returns the diameter at the axis that the detector's cells see, within a turn.
func (g Settings) Field() float64 {
	reach := float64(g.Cells)*g.Pitch/2 + math.Abs(g.Offset)
	if g.SourceAxis == 0 {
		return 2 * reach
	}
	return 2 * g.SourceAxis * reach / math.Hypot(reach, g.SourceDetector)
}

// Binned returns the scanner whose cells are bin of a detector's. Cells that are left over at the end are dropped.
func (g Settings) Binned(cells, bin int) Settings {
	sin, cos := geometry.Sincos(g.Roll)
	shift := float64(cells%bin) / 2 * g.Pitch
	g.Offset, g.OffsetUp, g.Pitch = g.Offset-cos*shift, g.OffsetUp-sin*shift, g.Pitch*float64(bin)
	return g
}

// UsualBin returns how many of that many cells see about a pixel of this size.
func (g Settings) UsualBin(pixel float64, cells int) int {
	return max(1, int(min(pixel*g.Magnification()/g.Pitch+1e-9, float64(cells))))
}

// ErrNoPitch refuses a number of cells without their width.
var ErrNoPitch = fault.Invalid("--cells needs --pitch, the width of one")

// Images describes those that a scan is simulated of.
type Images struct {
	Shape   grid.Shape
	Spacing float64 // the side of the input's pixels in mm, or zero if that is not known
	Zoom    float64 // the side of the images' pixels, in the input's
	IsMesh  bool
	// Mounted says that the volume may stand in any way, with its middle up to Shift from the origin.
	Mounted bool
	Shift   float64
}

// Simulate returns the scanner for some images. Its detector has that many rays and rows, or with zero enough.
// The Detector is nil unless the settings have Cells.
func (g Settings) Simulate(of Images, rays, rows int, notices text.Notices) (*tomo.Scanner, *Detector, error) {
	g.PixelSize = g.choosePixelSize(of, notices)
	shape := tomo.Geometry{Depth: of.Shape.DepthOrZero(), Height: of.Shape.Height, Width: of.Shape.Width}
	if g.Cells == 0 {
		covering, err := g.covering(shape, of)
		if err != nil && rays == 0 {
			return nil, nil, err
		}
		shape.Rays, shape.Rows = cmp.Or(rays, covering.Rays), cmp.Or(rows, covering.Rows)
		scanner, err := g.Build(shape, of.Zoom)
		return scanner, nil, err
	}
	if g.Pitch == 0 {
		return nil, nil, ErrNoPitch
	}
	g.fitField(of, notices)
	bin := g.UsualBin(cmp.Or(g.PixelSize, 1)*of.Zoom, g.Cells)
	if rays != 0 {
		bin = max(1, g.Cells/rays)
	}
	g.Pitch *= float64(bin)
	covering, err := g.covering(shape, of)
	if err != nil {
		return nil, nil, err
	}
	shape.Rays, shape.Rows = cmp.Or(rays, min(g.Cells/bin, covering.Rays)), covering.Rows
	if rows != 0 {
		shape.Rows = min(shape.Rows, max(1, rows/bin))
	}
	notices.Say("The detector's %d cells are binned by %d, and %d of those bins see the %s.", g.Cells, bin, shape.Rays, of.Shape.Noun())
	scanner, err := g.Build(shape, of.Zoom)
	return scanner, &Detector{g.Cells, bin, shape.Rays, g.Pitch, shape.Rows}, err
}

// covering returns the geometry whose detector just covers the images.
func (g Settings) covering(shape tomo.Geometry, of Images) (tomo.Geometry, error) {
	scanner, err := g.Build(shape, of.Zoom)
	if err != nil {
		return shape, err
	}
	if shape = scanner.Geometry(); of.Mounted {
		more := 2 * int(math.Ceil(min(1.2*of.Shift*g.Magnification()/shape.Pitch, 1<<20)))
		shape.Rays, shape.Rows = shape.Rays+max(0, shape.Rows-shape.Rays+1)/2*2+more, shape.Rows+more
	}
	return shape, nil
}

// choosePixelSize returns the side of the input's pixels, or 0 if it is unknown. The file's own stays out of
// the settings, which a saved design would pass on to other files.
func (g Settings) choosePixelSize(of Images, notices text.Notices) float64 {
	own := of.Spacing
	const rounding = 0.01 // of a size that was typed
	switch {
	case of.IsMesh:
		return own
	case own == 0 && g.PixelSize == 0 && g.SourceAxis != 0 && g.Cells == 0:
		notices.Say("Without --pixel-size, the scanner's lengths are in pixels of the input.")
	case own == 0:
	case g.PixelSize == 0 && g != Settings{}:
		notices.Say("The file's pixels measure %.4g mm, so the scanner's lengths are in mm. For another unit give --pixel-size.", own)
	case g.PixelSize != 0 && math.Abs(g.PixelSize/own-1) > rounding:
		notices.Say("--pixel-size %g takes the place of the file's %.4g mm.", g.PixelSize, own)
	}
	return cmp.Or(g.PixelSize, own)
}

// fitField gives images without a size that of the detector's field, and says if others are larger than that.
func (g *Settings) fitField(of Images, notices text.Notices) {
	side := float64(of.Shape.Across()) * of.Zoom
	switch {
	case of.IsMesh: // which has been checked
	case g.PixelSize == 0:
		g.PixelSize = g.Field() / side
		notices.Say("The images have no pixel size, so they are taken to fill the scanner's field of %.4g; otherwise give --pixel-size.", g.Field())
	case side*g.PixelSize > math.Sqrt2*g.Field():
		notices.Say("The images are %.4g across, but the scanner's field is %.4g, so its views are truncated; check the units of --pixel-size.", side*g.PixelSize, g.Field())
	}
}
