package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/format/scannerfile"
)

// readScannerFile replaces the name of a scanner's file by the settings that it holds, but for those that were given.
// So a saved design does not depend on the file.
func (s *Settings) readScannerFile() error {
	path := s.ScannerFile
	if path == "" {
		return nil
	}
	f, err := scannerfile.Read(path)
	if err != nil {
		return invalid("--scanner: %s: %w", path, err)
	}
	s.ScannerFile, s.Given = "", slices.Clone(s.Given)
	var taken, overridden []string
	take := func(name string, value any) {
		switch said := fmt.Sprint(value); {
		case said == "0" || said == "false":
		case s.isGiven(name):
			overridden = append(overridden, "--"+name)
		default:
			err = cmp.Or(err, s.set(name, said))
			taken = append(taken, fmt.Sprintf("--%s %.7v", name, value))
		}
	}
	take("source-axis", f.SourceAxis)
	take("source-detector", f.SourceDetector)
	take("pitch", f.Pitch)
	take("cells", fmt.Sprint(f.Cells))
	if s.Volume {
		take("rows", fmt.Sprint(f.Rows))
	}
	take("offset", f.Offset)
	take("zero", f.Zero)
	take("reverse", f.Reverse)
	line := fmt.Sprintf("From %s, in mm: %s.", path, cmp.Or(strings.Join(taken, " "), "nothing"))
	if overridden != nil {
		line += " The flags override its " + strings.Join(overridden, ", ") + "."
	}
	s.notice("%s", line)
	for _, remark := range f.Remarks {
		s.notice("%s", remark)
	}
	if f.Maker != "" && !s.isGiven("reverse") {
		s.notice("%s's sense of rotation is not confirmed. Rising angles are taken to turn the object clockwise, seen from above: --reverse turns that round, and --zero sets the stage's zero.", f.Maker)
	}
	return err
}

// Detector says how a detector's own cells became the rays of a simulated view.
type Detector struct {
	Cells int     `json:"cells"`
	Bin   int     `json:"bin"`
	Rays  int     `json:"rays"`           // the binned cells, without those beside the image
	Pitch float64 `json:"pitch"`          // of those
	Rows  int     `json:"rows,omitempty"` // for volumes, as Rays
}

// field returns the diameter at the axis that the detector's cells see, within a turn.
func (g Scanner) field() float64 {
	reach := float64(g.Cells)*g.Pitch/2 + math.Abs(g.Offset)
	if g.SourceAxis == 0 {
		return 2 * reach
	}
	return 2 * g.SourceAxis * reach / math.Hypot(reach, g.SourceDetector)
}

// binDetector returns the scanner whose cells see about a pixel each, and the shape of the images and the detector. Without Cells it bins nothing.
func (s *Study) binDetector(g Scanner) (_ Scanner, shape tomo.Geometry, _ error) {
	shape = tomo.Geometry{Depth: s.Source.Depth, Height: s.Source.Height, Width: s.Source.Width}
	rays, rows, pixel := s.Settings.Rays, s.Settings.Rows, g.PixelSize*s.zoom
	if g.Cells == 0 {
		shape.Rays, shape.Rows = rays, rows
		return g, shape, nil
	}
	bin := max(1, int(min(cmp.Or(pixel, s.zoom)*g.magnification()/g.Pitch+1e-9, float64(g.Cells))))
	if rays != 0 {
		bin = max(1, g.Cells/rays)
	}
	g.Pitch *= float64(bin)
	covering, err := g.build(shape, s.zoom)
	if err != nil {
		return g, shape, err
	}
	shape.Rays, shape.Rows = cmp.Or(rays, min(g.Cells/bin, covering.Geometry().Rays)), covering.Geometry().Rows
	if rows != 0 {
		shape.Rows = min(shape.Rows, max(1, rows/bin))
	}
	s.detector = &Detector{g.Cells, bin, shape.Rays, g.Pitch, shape.Rows}
	s.Settings.notice("The detector's %d cells are binned by %d, and %d of those bins see the %s.", g.Cells, bin, shape.Rays, s.Source.noun())
	return g, shape, nil
}

// fitField gives images without a size that of the detector's field, and says if others are larger than that.
func (s *Study) fitField(g *Scanner) error {
	if g.Cells == 0 {
		return nil
	}
	if g.Pitch == 0 {
		return invalid("--cells needs --pitch, the width of one")
	}
	side := float64(max(s.Source.Height, s.Source.Width)) * s.zoom
	switch {
	case s.solid != nil: // which has been checked
	case g.PixelSize == 0:
		g.PixelSize = g.field() / side
		s.Settings.notice("The images have no pixel size, so they are taken to fill the scanner's field of %.4g; otherwise give --pixel-size.", g.field())
	case side*g.PixelSize > math.Sqrt2*g.field():
		s.Settings.notice("The images are %.4g across, but the scanner's field is %.4g, so its views are truncated; check the units of --pixel-size.", side*g.PixelSize, g.field())
	}
	return nil
}

// fitDetector makes the pitch that of the data's cells, which may be bins of the detector's own. It returns how many of them to bin by default.
func (j *inversion) fitDetector(g *Scanner) (bin int, _ error) {
	cells, own := j.whole.cells(), g.Cells
	switch {
	case own == 0:
		return 1, nil
	case g.Pitch == 0:
		return 0, invalid("--cells needs --pitch, the width of one")
	case cells == own:
	case j.planned != nil && j.planned.detector != nil && cells == j.planned.detector.Rays:
		g.Pitch *= float64(j.planned.detector.Bin)
	case cells < own && own/(own/cells) == cells:
		g.Pitch *= float64(own / cells)
		j.Settings.notice("The sinogram has %d of the detector's %d cells, which are taken for bins of %d. If it is cropped, give --cells %[1]d.", cells, own, own/cells)
	default:
		j.Settings.notice("The sinogram has %d cells, and the detector %d; they are taken for its middle ones.", cells, own)
	}
	if g.PixelSize == 0 {
		return max(1, cells/max(j.Source.Height, j.Source.Width)), nil
	}
	return max(1, int(min(g.PixelSize*g.magnification()/g.Pitch+1e-9, float64(cells)))), nil
}
