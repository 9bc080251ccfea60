package study

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// inversion is a reconstruction in the making. Its study has no images, but their size.
type inversion struct {
	*Study
	Measurement

	whole     sinogram      // all the views, as line integrals of the detector's own cells
	wanted    engine.Design // those to use; without angles for all
	data      sinogram      // those, corrected and binned, in units of pixels
	counted   bool          // the line integrals are from counts
	folder    string        // of a volume's projections, if they are in one
	deadCells int
	material  float64 // the attenuation that calibration has found, or zero
}

// open reads the data, and builds the scanner and the settings that reconstruct them.
func (m Measurement) open(ctx context.Context, input Input, settings Settings) (_ *inversion, err error) {
	if err := settings.readScannerFile(); err != nil {
		return nil, err
	}
	var plan engine.Design
	if m.Design != "" {
		if plan, err = m.adoptDesign(&settings); err != nil {
			return nil, err
		}
	}
	shape, err := m.shape(settings.Volume)
	if err := cmp.Or(err, option.Of(&m).Topics("sinogram").CheckPositive(settings.Given), m.checkHardening(&settings), settings.checkVolumes(), checkImageOut(m.Out, input, "sinogram")); err != nil {
		return nil, err
	}
	if settings.Prior == "sample" {
		return nil, errNoSample
	}
	// Here "size" is the measurement's, and not that of the settings.
	settings.Given = slices.DeleteFunc(slices.Clone(settings.Given), func(name string) bool { return name == "size" })
	j := &inversion{Measurement: m}
	if j.Study, err = newStudy(settings); err != nil {
		return nil, err
	}
	j.Source, j.images, j.engine.Width = shape, &stack.Stack{Height: max(shape.Depth, 1) * shape.Height, Width: shape.Width}, shape.Width
	for _, step := range []func() error{
		j.checkSize,
		func() error { return j.read(input, plan) },
		j.subtractAir,
		func() error { return j.buildScanner(ctx) },
		j.calibrate, j.chooseViews, j.loadPrior, j.constrain,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return j, nil
}

func (j *inversion) bin() int { return max(j.Bin, 1) }

func (j *inversion) measured(data sinogram) engine.Measured {
	if j.Settings.Volume {
		data.slices = []engine.Sinogram{data.joined(min(j.bin(), len(data.slices)))}
	}
	return engine.Measured{Model: j.Model, Design: data.Design, Sinograms: data.slices}
}

func (m *Measurement) shape(isVolume bool) (Source, error) {
	var sides []int
	for word := range strings.SplitSeq(strings.ToLower(m.Size), "x") {
		side, _ := strconv.Atoi(word)
		sides = append(sides, side)
	}
	axes, forms := 2, "N or HxW"
	if isVolume {
		axes, forms = 3, "N or DxHxW"
	}
	if len(sides) == 1 {
		sides = slices.Repeat(sides, axes)
	}
	if len(sides) != axes || slices.Min(sides) < 1 {
		return Source{}, invalid("reconstruct needs --size %s, in pixels, and got %q", forms, m.Size)
	}
	sides = append([]int{0}, sides...)[axes-2:]
	return Source{Depth: sides[0], Height: sides[1], Width: sides[2]}, nil
}

// checkSize refuses, before any data are read, what can't fit in memory.
func (j *inversion) checkSize() error {
	if !j.Settings.Volume {
		return memory.CheckImages(1, j.Source.Height, j.Source.Width, j.engine.Memory)
	}
	axes := 0
	if j.Settings.TV != 0 || j.Settings.AutoTV {
		axes = 3
	}
	return j.checkVoxels("--size", j.Source.sides(), 8+primal.Bytes(1, 0, axes))
}

// adoptDesign returns a saved design with the views that were taken before it, and takes over its scanner.
func (m *Measurement) adoptDesign(set *Settings) (engine.Design, error) {
	saved, err := readDesign(m.Design)
	if err != nil {
		return engine.Design{}, err
	}
	if saved.Settings["operator"] != nil {
		return engine.Design{}, invalid("--design: %s is for an operator from a file, and reconstruct needs the built-in scanner", saved.name)
	}
	adopted := maps.Clone(saved.Settings)
	maps.DeleteFunc(adopted, func(name string, value any) bool {
		return !slices.Contains([]string{"alpha", "source-axis", "source-detector", "pitch", "offset", "cells", "reverse", "zero", "volume"}, name) && (name != "prior" || value != "gradient")
	})
	if err := set.adopt(saved.name, adopted); err != nil {
		return engine.Design{}, err
	}
	// The design's field of view stays, at whatever size.
	field := saved.PixelSize * float64(max(saved.Images.Height, saved.Images.Width))
	if set.Volume {
		m.Size = saved.volumeSize(m.Size)
	}
	m.Size = cmp.Or(m.Size, fmt.Sprintf("%dx%d", saved.Images.Height, saved.Images.Width))
	if shape, err := m.shape(set.Volume); err == nil && !set.isGiven("pixel-size") && field > 0 {
		set.PixelSize = field / float64(max(shape.Height, shape.Width))
		set.Pitch = cmp.Or(set.Pitch, saved.PixelSize*set.magnification())
	}
	if m.planned, err = newPlanned(saved); err != nil {
		return engine.Design{}, err
	}
	d := saved.design
	if taken, ok := saved.Settings["taken"].(string); ok {
		before, err := option.ParseList("taken", taken)
		if d.Weights != nil {
			d.Weights = slices.Concat(slices.Repeat([]float64{1}, len(before)), d.Weights)
		}
		if d.Tilts != nil {
			d.Tilts = append(make([]float64, len(before)), d.Tilts...)
		}
		d.Angles = slices.Concat(before, d.Angles)
		return d, err
	}
	return d, nil
}

// read reads the sinogram, and which of its views to use.
func (j *inversion) read(input Input, plan engine.Design) (err error) {
	input = j.adoptExchange(input)
	j.adoptFields(input)
	all := plan
	if j.Angles != "" {
		all, j.wanted = engine.Design{}, plan
		all.Angles, err = option.ParseList("angles", j.Angles)
		j.Settings.questionAngles("angles", all.Angles)
	}
	if err == nil && j.Weights != "" {
		all.Weights, err = option.ParseList("weights", j.Weights)
	}
	if err == nil {
		err = j.Settings.readTilts(&all, j.Tilts)
	}
	if err == nil && j.Use != "" {
		j.wanted = engine.Design{}
		j.wanted.Angles, err = option.ParseList("use", j.Use)
		if len(j.wanted.Angles) > 1 {
			j.Settings.questionAngles("use", j.wanted.Angles)
		}
	}
	switch {
	case err != nil:
		return err
	case all.Angles == nil:
		return invalid("reconstruct needs --angles LIST or --design FILE")
	case j.Views != 0 && j.Use != "":
		return invalid("give either --views or --use, not both")
	}
	if err := design.Design(all).Check(); err != nil {
		return err
	}
	if err := j.readSinogram(input, j.withTilts(all)); err != nil || j.Settings.Volume {
		return err
	}
	return memory.CheckImages(len(j.whole.slices), j.images.Height, j.images.Width, j.engine.Memory)
}

// chooseViews keeps the views to use, corrects and bins them, and puts them in units of pixels.
func (j *inversion) chooseViews() (err error) {
	data := j.whole
	switch {
	case j.Views != 0:
		data, err = data.spread(j.Views)
	case j.wanted.Angles == nil:
	case j.Settings.SourceAxis != 0 || j.Settings.Volume:
		data, err = data.nearest(&j.Settings, j.wanted, 360)
	default:
		data, err = data.nearest(&j.Settings, j.wanted, 180)
	}
	if err != nil {
		return err
	}
	j.whole = data
	j.data = data.mapped(func(y float64) float64 { return (y + j.Hardening*y*y) * (1 / j.pixelSize()) }).binned(j.bin())
	return j.checkMonotone()
}

// buildScanner fits the scanner to the binned data.
func (j *inversion) buildScanner(ctx context.Context) (err error) {
	g, cells, height, width := j.Settings.Scanner, j.whole.cells(), j.Source.Height, j.Source.Width
	usual, err := j.fitDetector(&g)
	if err != nil {
		return err
	}
	j.Bin = cmp.Or(j.Bin, usual)
	bin := j.bin()
	switch {
	case bin > cells:
		return invalid("--bin is %d, but the detector has %d cells", bin, cells)
	case g.Pitch == 0 && g.PixelSize == 0:
		g.Pitch, g.PixelSize = g.magnification(), float64(bin)
	case g.Pitch == 0:
		g.Pitch = g.PixelSize * g.magnification() / float64(bin)
	case g.PixelSize == 0:
		g.PixelSize = g.Pitch * float64(cells) / g.magnification() / float64(max(height, width))
	}
	if j.AutoAxis {
		cell, err := j.findAxis(ctx, g)
		if err != nil {
			return err
		}
		j.AxisCell = &cell
		j.Settings.notice("The axis is at cell %.2f (counted from 0).", cell)
	}
	if j.AxisCell != nil {
		g.Offset = (float64(cells-1)/2 - *j.AxisCell) * g.Pitch
	}
	g = g.binned(cells, bin)
	if seen := g.Pitch * float64(cells/bin) / g.magnification() / g.PixelSize; seen > 1.1*math.Hypot(float64(height), float64(width))+3 {
		j.Settings.notice("The detector sees %.0f pixels across, so the image covers only its middle. If the object is larger, raise --size, --bin or --pixel-size.", seen)
	}
	shape := tomo.Geometry{Depth: j.Source.Depth, Height: height, Width: width, Rays: cells / bin}
	if j.Settings.Volume {
		shape.Rows = max(1, len(j.whole.slices)/bin)
		j.questionRows(shape, g)
	}
	j.scanner, err = g.build(shape, 1)
	j.Model = j.scanner
	return err
}

// binned returns the scanner whose cells are bin of a detector's. Cells that are left over at the end are dropped.
func (g Scanner) binned(cells, bin int) Scanner {
	g.Offset, g.Pitch = g.Offset-float64(cells%bin)/2*g.Pitch, g.Pitch*float64(bin)
	return g
}

// constrain sets the bounds, and the mass that a parallel beam measures.
func (j *inversion) constrain() error {
	set, g := &j.engine, j.scanner.Geometry()
	n := g.Height * g.Width
	if j.Settings.Volume {
		n = 1 // one bound stands for all
	}
	if j.Bounds == "" && j.Settings.Constraint == "" && j.material != 0 {
		j.Bounds = fmt.Sprint("0:", j.material)
	}
	if j.Bounds != "" {
		first, second, colon := strings.Cut(j.Bounds, ":")
		lo, errLo := strconv.ParseFloat(cmp.Or(first, "-inf"), 64)
		hi, errHi := strconv.ParseFloat(cmp.Or(second, "inf"), 64)
		if !colon || errLo != nil || errHi != nil || !(lo < hi) {
			return invalid("--bounds must be LO:HI, LO: or :HI, with LO below HI, got %q", j.Bounds)
		}
		set.Lower, set.Upper = slices.Repeat([]float64{lo}, n), slices.Repeat([]float64{hi}, n)
		j.Settings.Constraint = cmp.Or(j.Settings.Constraint, engine.None.String())
	}
	if err := j.chooseConstraint(); err != nil || set.Constraint&engine.Mass == 0 || j.Settings.Volume {
		return err
	}
	switch {
	case g.SourceToAxis != 0:
		return invalid("the views of a fan beam don't give the image's mass, so the constraint mass needs a parallel beam")
	case len(j.data.slices) > 1:
		return invalid("the constraint mass takes one sinogram, and this is a stack of %d", len(j.data.slices))
	}
	set.Constraint &^= engine.Mass
	mass := mat.Sum(j.data.middle()) * g.Pitch / g.PixelSize / float64(len(j.data.Angles))
	set.Equalities = engine.Linear{Matrix: csr.FromDense(mat.NewDense(1, n, slices.Repeat([]float64{1}, n))).Sparse(), Right: mat.NewDense(1, 1, []float64{mass})}
	return nil
}

// bounds returns the least and the greatest value that the image may have.
func (s *Study) bounds() (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if s.engine.Lower != nil {
		lower, upper = s.engine.Lower[0], s.engine.Upper[0]
	}
	if s.engine.Constraint&(engine.Box|engine.Nonneg) != 0 {
		lower = max(lower, 0)
	}
	if s.engine.Constraint&engine.Box != 0 {
		upper = min(upper, 1)
	}
	return lower, upper
}
