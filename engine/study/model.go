package study

import (
	"cmp"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
)

func (s *Study) loadOperator() (err error) {
	if s.Settings.Operator != "" {
		s.matrix, err = s.sparseMatrix("operator", "A")
	}
	if err != nil || s.Settings.Arrays["theta"] == nil {
		return err
	}
	theta, err := s.denseMatrix("theta", "")
	if err == nil {
		s.theta = theta.RawMatrix().Data
	}
	return err
}

// buildModel makes the scanner, or cuts the user's matrix into views. names are as in open.
func (s *Study) buildModel(names []float64) (err error) {
	if s.matrix == nil {
		return s.buildScanner()
	}
	set := s.Settings
	rows, cols := s.matrix.Dims()
	switch {
	case set.Rays != 0 || set.Fine || set.Scanner != Scanner{}:
		return invalid("--rays, --fine and the scanner's lengths belong to the built-in scanner, and not to an operator")
	case cols != s.images.Height*s.images.Width:
		return invalid("the operator is %d×%d, but the images are %d×%d, which is %d pixels", rows, cols, s.images.Height, s.images.Width, s.images.Height*s.images.Width)
	case set.RowsPerView == 0 && s.theta == nil:
		return invalid("the operator's %d rows need --rows-per-view R; 1 weighs single measurements", rows)
	case set.RowsPerView == 0 && rows%len(s.theta) != 0:
		return invalid("A has %d rows, which the %d angles in theta can't share equally", rows, len(s.theta))
	}
	perView := cmp.Or(set.RowsPerView, rows/max(1, len(s.theta)))
	if perView*len(s.theta) != rows {
		if set.Arrays["theta"] != nil {
			return invalid("the operator's %d rows are not %d views of %d rows", rows, len(s.theta), perView)
		}
		s.theta = nil
	}
	if s.theta == nil && len(names)*perView == rows && !areIndices(names) {
		s.theta = names
		set.notice("The angles name the operator's %s, in order.", text.Count(len(names), "view"))
	}
	s.operator, err = engine.NewOperator(s.matrix, perView, s.theta)
	s.Model = s.operator
	return err
}

// areIndices reports whether every value of a list could be a place in that list.
func areIndices(list []float64) bool {
	return !slices.ContainsFunc(list, func(v float64) bool { return v != math.Trunc(v) || v < 0 || v >= float64(len(list)) })
}

// makeScanner needs only the images' shape.
func (s *Study) makeScanner() (err error) {
	set := s.Settings
	if set.RowsPerView != 0 || s.theta != nil {
		return invalid("--rows-per-view and the views' names belong to --operator; the built-in scanner has --rays")
	}
	set.PixelSize = s.choosePixelSize()
	if err := s.fitField(&set.Scanner); err != nil {
		return err
	}
	g, shape, err := s.binDetector(set.Scanner)
	if err == nil {
		s.scanner, err = g.build(shape, s.zoom)
	}
	s.Model = s.scanner
	return err
}

// buildScanner also sets up the simulation on the input's own grid, if Size shrank that.
func (s *Study) buildScanner() (err error) {
	set, own := s.Settings, s.unresampled
	if err := s.makeScanner(); err != nil {
		return err
	}
	if s.copies != nil {
		return s.simulateCopies()
	}
	side := max(s.images.Height, s.images.Width)
	if max(own.Height, own.Width) <= side {
		if !set.Fine {
			return nil
		}
		// Without a finer input, halving the pixels at least keeps the data from fitting the matrix exactly.
		if err := memory.CheckImages(s.Source.Count, 2*s.images.Height, 2*s.images.Width, s.engine.Memory); err != nil {
			return err
		}
		own = s.images.Resample(2 * side)
	}
	refined, err := s.scanner.Refined(own.Height/max(s.fineDepth, 1), own.Width)
	if err != nil {
		return invalid("%w", err)
	}
	s.fine = engine.Simulation{Model: refined, Images: own.Images}
	s.fineWidth = own.Width
	if set.Fine {
		s.engine.Simulation = s.fine
	}
	return nil
}

// choosePixelSize returns the side of the input's pixels, or 0 if it is unknown. The file's own stays out of
// the settings, which a saved design would pass on to other files.
func (s *Study) choosePixelSize() float64 {
	set, own := &s.Settings, s.origin.Spacing
	const rounding = 0.01 // of a size that was typed
	switch {
	case s.solid != nil:
		return own
	case own == 0 && set.PixelSize == 0 && set.SourceAxis != 0 && set.Cells == 0:
		set.notice("Without --pixel-size, the scanner's lengths are in pixels of the input.")
	case own == 0:
	case set.PixelSize == 0 && set.Scanner != Scanner{}:
		set.notice("The file's pixels measure %.4g mm, so the scanner's lengths are in mm. For another unit give --pixel-size.", own)
	case set.PixelSize != 0 && math.Abs(set.PixelSize/own-1) > rounding:
		set.notice("--pixel-size %g takes the place of the file's %.4g mm.", set.PixelSize, own)
	}
	return cmp.Or(set.PixelSize, own)
}

// build returns the scanner for the sides and the detector of a shape, with pixels that are zoom times PixelSize.
func (g Scanner) build(shape tomo.Geometry, zoom float64) (*tomo.Scanner, error) {
	scanner, err := tomo.New(tomo.Geometry{
		Depth: shape.Depth, Height: shape.Height, Width: shape.Width, Rays: shape.Rays, Rows: shape.Rows, PixelSize: cmp.Or(g.PixelSize, 1) * zoom,
		Pitch: g.Pitch, Offset: g.Offset, SourceToAxis: g.SourceAxis, SourceToDetector: g.SourceDetector, Zero: g.Zero, Reverse: g.Reverse,
	})
	if err != nil {
		return nil, invalid("%w", err)
	}
	return scanner, nil
}

func (g Scanner) magnification() float64 {
	if g.SourceAxis == 0 || g.SourceDetector == 0 {
		return 1
	}
	return g.SourceDetector / g.SourceAxis
}

// pixelSize is that of the reconstruction's grid, or zero for an operator.
func (s *Study) pixelSize() float64 {
	if s.scanner == nil {
		return 0
	}
	return s.scanner.Geometry().PixelSize
}
