package measured

import (
	"cmp"
	"context"
	"math"

	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/output/text"
)

// FitGeometry completes the scanner of the stored cells, with all that is to be found from the data.
func (s *Scan) FitGeometry(ctx context.Context) error {
	if err := s.fitDetector(); err != nil {
		return err
	}
	g := &s.Scanner
	if s.Bin > s.frames.cells {
		return fault.Invalid("--bin is %d, but the detector has %d cells", s.Bin, s.frames.cells)
	}
	if g.Pitch == 0 { // a binned cell sees one pixel
		s.Bin = cmp.Or(s.Bin, s.coarsestBin())
		g.PixelSize = cmp.Or(g.PixelSize, float64(s.Bin))
		g.Pitch = g.PixelSize * g.Magnification() / float64(s.Bin)
	}
	if s.AxisCell != nil {
		g.Offset = s.offsetFor(s.storedCell(*s.AxisCell))
	}
	return s.align(ctx)
}

// offsetFor returns the detector's, if the axis casts its shadow on that cell.
func (s *Scan) offsetFor(cell float64) float64 {
	return (float64(s.frames.cells-1)/2 - cell) * s.Scanner.Pitch
}

// axisCellOf returns the stored cell that a scanner's axis casts its shadow on.
func (s *Scan) axisCellOf(g scanner.Settings) float64 {
	return s.storedCell(float64(s.frames.cells-1)/2 - g.Offset/g.Pitch)
}

// Found returns the geometry that is used, as the flags would give it.
func (s *Scan) Found() (axisCell, roll float64, reverse bool) {
	return s.axisCellOf(s.Scanner), math.Remainder(s.Scanner.Roll+90*float64(s.quarters), 360), s.Scanner.Reverse
}

// fitDetector makes the pitch that of the data's cells, which may be bins of the detector's own.
func (s *Scan) fitDetector() error {
	g := &s.Scanner
	cells, own := [2]int{s.frames.cells, s.frames.rows}[s.quarters%2], g.Cells
	switch {
	case own == 0:
	case g.Pitch == 0:
		return scanner.ErrNoPitch
	case cells == own:
	case s.Plan.Detector != nil && cells == s.Plan.Detector.Rays:
		g.Pitch *= float64(s.Plan.Detector.Bin)
	case cells < own && own/(own/cells) == cells:
		g.Pitch *= float64(own / cells)
		s.Notices.Say("The sinogram has %d of the detector's %d cells, which are taken for bins of %d. If it is cropped, give --cells %[1]d.", cells, own, own/cells)
	default:
		s.Notices.Say("The sinogram has %d cells, and the detector %d; they are taken for its middle ones.", cells, own)
	}
	return nil
}

// span returns how many cells the image is to span. A half fan sees further to one side of the axis, and within a turn to both.
func (s *Scan) span() float64 {
	cells, offset := float64(s.frames.cells), math.Abs(s.Scanner.Offset)/cmp.Or(s.Scanner.Pitch, math.Inf(1))
	if offset > cells/8 {
		return cells + 2*offset
	}
	return cells
}

// coarsestBin returns the cells in a pixel of an image whose size is left open, and otherwise 1. A first look should take seconds.
func (s *Scan) coarsestBin() int {
	if s.Size != "" {
		return 1
	}
	side := s.kind.usualSide(s.Method)
	return int(math.Ceil(max(s.span(), float64(s.kind.rowBin(s.frames.rows, s.frames.rows))) / float64(side)))
}

// chooseShape gives an image whose size is left open the field that the detector sees.
func (s *Scan) chooseShape() {
	g := &s.Scanner
	cell := g.Pitch / g.Magnification()
	g.PixelSize = cmp.Or(g.PixelSize, cell*float64(cmp.Or(s.Bin, s.coarsestBin())))
	count := func(length float64) int { return int(min(max(1, math.Round(length/g.PixelSize)), 1<<20)) }
	s.Shape = grid.Image(count(s.span()*cell), count(s.span()*cell))
	if s.Volume {
		s.Shape.Depth = count(float64(s.frames.rows)*cell + 2*math.Abs(g.OffsetUp)/g.Magnification() + 2*s.travel())
		if rows := s.frames.rows / s.kind.rowBin(s.usualBin(), s.frames.rows); (s.Shape.Depth+rows)%2 == 1 {
			s.Shape.Depth++
		}
	}
}

func (s *Scan) usualBin() int {
	return cmp.Or(s.Bin, s.Scanner.UsualBin(s.Scanner.PixelSize, s.frames.cells))
}

// BuildModel chooses the grid and the binning, and builds the scanner of the binned data.
func (s *Scan) BuildModel() (err error) {
	g, cells := &s.Scanner, s.frames.cells
	if s.Size == "" {
		s.chooseShape()
	}
	g.PixelSize = cmp.Or(g.PixelSize, g.Pitch*s.span()/g.Magnification()/float64(s.Shape.Across()))
	if s.Bin == 0 && g.Cells == 0 && !s.Automatic && s.Method != FDK && (!s.Volume || !s.Tuning.TV) {
		s.Bin = 1
	}
	if s.Bin = s.usualBin(); s.Size == "" {
		s.Notices.Say("The %s has %s pixels of size %.4g, and %s to a bin; --size gives another.", s.Shape.Noun(), s.Shape, g.PixelSize, text.Count(s.Bin, "cell"))
	}
	if err := s.CheckMemory(); err != nil {
		return err
	}
	binned := g.Binned(cells, s.Bin)
	if seen := binned.Pitch * float64(cells/s.Bin) / g.Magnification() / g.PixelSize; seen > 1.1*math.Hypot(float64(s.Shape.Height), float64(s.Shape.Width))+3 {
		s.Notices.Say("The detector sees %.0f pixels across, so the image covers only its middle. If the object is larger, raise --size, --bin or --pixel-size.", seen)
	}
	shape := tomo.Geometry{Height: s.Shape.Height, Width: s.Shape.Width, Rays: cells / s.Bin}
	s.kind.shape(s, binned, &shape)
	s.Model, err = s.build(*g, s.Bin, shape)
	return err
}

// build returns the scanner for the sides and the binned detector of a shape.
func (s *Scan) build(g scanner.Settings, bin int, shape tomo.Geometry) (*tomo.Scanner, error) {
	model, err := g.Binned(s.frames.cells, bin).Build(shape, 1)
	if err == nil {
		hidden.Of(model).Poses = s.binnedPoses(bin, g.PixelSize) // nobody else has it yet
	}
	return model, err
}
