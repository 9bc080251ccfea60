package study

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// open reads the data, and builds the scanner and the settings that reconstruct them.
func (m *Measurement) open(input Input, settings Settings) (s *Study, data sinogram, err error) {
	var plan engine.Design
	if m.Design != "" {
		if plan, err = m.adoptDesign(&settings); err != nil {
			return nil, data, err
		}
	}
	height, width, err := m.shape()
	if err := cmp.Or(err, option.Of(m).Topics("sinogram").CheckPositive(settings.Given), m.checkOut(input)); err != nil {
		return nil, data, err
	}
	if settings.Prior == "sample" {
		return nil, data, errNoSample
	}
	// Here "size" is the measurement's, and not that of the settings.
	settings.Given = slices.DeleteFunc(slices.Clone(settings.Given), func(name string) bool { return name == "size" })
	if s, err = newStudy(settings); err != nil {
		return nil, data, err
	}
	s.images = &stack.Stack{Height: height, Width: width}
	for _, step := range []func() error{
		func() error { return memory.CheckImages(1, height, width, s.engine.Memory) },
		func() (err error) { data, err = m.read(s, input, plan); return err },
		func() error { return m.buildScanner(s, &data) },
		s.loadPrior,
		func() error { return m.constrain(s, data) },
	} {
		if err := step(); err != nil {
			return nil, data, err
		}
	}
	return s, data, nil
}

func (m *Measurement) shape() (height, width int, err error) {
	first, second, two := strings.Cut(strings.ToLower(m.Size), "x")
	if !two {
		second = first
	}
	height, errHeight := strconv.Atoi(first)
	width, errWidth := strconv.Atoi(second)
	if errHeight != nil || errWidth != nil || height < 1 || width < 1 {
		return 0, 0, invalid("reconstruct needs --size N or HxW, in pixels, and got %q", m.Size)
	}
	return height, width, nil
}

func (m *Measurement) checkOut(input Input) error {
	if m.Out == "" {
		return nil
	}
	if path, ok := input.(Path); ok && outfile.Same(string(path), m.Out) {
		return invalid("--out %s would replace the sinogram", m.Out)
	}
	return checkImageOut(m.Out)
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
		return !slices.Contains([]string{"alpha", "source-axis", "source-detector", "pitch", "offset"}, name) && (name != "prior" || value != "gradient")
	})
	if err := set.adopt(saved.name, adopted); err != nil {
		return engine.Design{}, err
	}
	// The design's field of view stays, at whatever size.
	field := saved.PixelSize * float64(max(saved.Images.Height, saved.Images.Width))
	m.Size = cmp.Or(m.Size, fmt.Sprintf("%dx%d", saved.Images.Height, saved.Images.Width))
	if height, width, err := m.shape(); err == nil && !set.isGiven("pixel-size") && field > 0 {
		set.PixelSize = field / float64(max(height, width))
		set.Pitch = cmp.Or(set.Pitch, saved.PixelSize*set.magnification())
	}
	d := saved.design
	if taken, ok := saved.Settings["taken"].(string); ok {
		before, err := option.ParseList("taken", taken)
		if d.Weights != nil {
			d.Weights = slices.Concat(slices.Repeat([]float64{1}, len(before)), d.Weights)
		}
		d.Angles = slices.Concat(before, d.Angles)
		return d, err
	}
	return d, nil
}

// read reads the sinogram, and keeps the views to use.
func (m *Measurement) read(s *Study, input Input, plan engine.Design) (data sinogram, err error) {
	all, wanted := plan, engine.Design{}
	if m.Angles != "" {
		all, wanted = engine.Design{}, plan
		all.Angles, err = option.ParseList("angles", m.Angles)
		s.Settings.questionAngles("angles", all.Angles)
	}
	if err == nil && m.Weights != "" {
		all.Weights, err = option.ParseList("weights", m.Weights)
	}
	if err == nil && m.Use != "" {
		wanted = engine.Design{}
		wanted.Angles, err = option.ParseList("use", m.Use)
		if len(wanted.Angles) > 1 {
			s.Settings.questionAngles("use", wanted.Angles)
		}
	}
	switch {
	case err != nil:
		return data, err
	case all.Angles == nil:
		return data, invalid("reconstruct needs --angles LIST or --design FILE")
	case m.Views != 0 && m.Use != "":
		return data, invalid("give either --views or --use, not both")
	}
	if err := design.Design(all).Check(); err != nil {
		return data, err
	}
	data, err = s.readSinogram(input, all)
	switch {
	case err != nil:
		return data, err
	case m.Views != 0:
		return data.spread(m.Views)
	case wanted.Angles == nil:
		return data, nil
	case s.Settings.SourceAxis != 0:
		return data.nearest(&s.Settings, wanted, 360)
	}
	return data.nearest(&s.Settings, wanted, 180)
}

// buildScanner fits the scanner to the data, which it bins and puts in units of pixels.
func (m *Measurement) buildScanner(s *Study, data *sinogram) (err error) {
	g, bin, height, width := s.Settings.Scanner, cmp.Or(m.Bin, 1), s.images.Height, s.images.Width
	_, cells := data.data.Dims()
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
	if m.AxisCell != nil {
		g.Offset = (float64(cells-1)/2 - *m.AxisCell) * g.Pitch
	}
	g.Offset, g.Pitch = g.Offset-float64(cells%bin)/2*g.Pitch, g.Pitch*float64(bin)
	if seen := g.Pitch * float64(cells/bin) / g.magnification() / g.PixelSize; seen > 1.1*math.Hypot(float64(height), float64(width))+3 {
		s.Settings.notice("The detector sees %.0f pixels across, so the image covers only its middle. If the object is larger, raise --size, --bin or --pixel-size.", seen)
	}
	*data = data.binned(bin)
	data.data.Scale(1/g.PixelSize, data.data)
	s.scanner, err = g.build(height, width, cells/bin, 1)
	s.Model = s.scanner
	return err
}

// constrain sets the bounds, and the mass that a parallel beam measures.
func (m *Measurement) constrain(s *Study, data sinogram) error {
	set, g := &s.engine, s.scanner.Geometry()
	n := g.Height * g.Width
	if m.Bounds != "" {
		first, second, colon := strings.Cut(m.Bounds, ":")
		lo, errLo := strconv.ParseFloat(cmp.Or(first, "-inf"), 64)
		hi, errHi := strconv.ParseFloat(cmp.Or(second, "inf"), 64)
		if !colon || errLo != nil || errHi != nil || !(lo < hi) {
			return invalid("--bounds must be LO:HI, LO: or :HI, with LO below HI, got %q", m.Bounds)
		}
		set.Lower, set.Upper = slices.Repeat([]float64{lo}, n), slices.Repeat([]float64{hi}, n)
		s.Settings.Constraint = cmp.Or(s.Settings.Constraint, engine.None.String())
	}
	if err := s.chooseConstraint(); err != nil || set.Constraint&engine.Mass == 0 {
		return err
	}
	if g.SourceToAxis != 0 {
		return invalid("the views of a fan beam don't give the image's mass, so the constraint mass needs a parallel beam")
	}
	set.Constraint &^= engine.Mass
	mass := mat.Sum(data.data) * g.Pitch / g.PixelSize / float64(len(data.Angles))
	set.Equalities = engine.Linear{Matrix: csr.FromDense(mat.NewDense(1, n, slices.Repeat([]float64{1}, n))).Sparse(), Right: mat.NewDense(1, 1, []float64{mass})}
	return nil
}
