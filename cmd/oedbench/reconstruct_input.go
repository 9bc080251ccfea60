package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// adoptDesign returns a saved design with the views that were taken before it, and takes over its scanner.
func (r *reconstruction) adoptDesign() (engine.Design, error) {
	saved, err := readRecord(r.design)
	if err != nil {
		return engine.Design{}, err
	}
	if saved.Settings["operator"] != nil {
		return engine.Design{}, usage("--design: %s is for an operator from a file, and reconstruct needs the built-in scanner", r.design)
	}
	settings := map[string]any{}
	for _, name := range []string{"alpha", "source-axis", "source-detector", "pitch", "offset"} {
		if v, ok := saved.Settings[name]; ok {
			settings[name] = v
		}
	}
	if saved.Settings["prior"] == "gradient" {
		settings["prior"] = "gradient"
	}
	if err := adoptSettings(r.c, r.design, settings, r.flags.set); err != nil {
		return engine.Design{}, err
	}
	// The design's field of view stays, at whatever size.
	own, field := r.size == "", saved.PixelSize*float64(max(saved.Images.Height, saved.Images.Width))
	if own {
		r.size = fmt.Sprintf("%dx%d", saved.Images.Height, saved.Images.Width)
	}
	if height, width, err := r.shape(); err == nil && !r.flags.set.Changed("pixel-size") && field > 0 {
		r.flags.PixelSize = field / float64(max(height, width))
		r.flags.Pitch = cmp.Or(r.flags.Pitch, saved.PixelSize*r.flags.magnification())
	}
	d := saved.design
	if taken, ok := saved.Settings["taken"].(string); ok {
		before, err := parseList("taken", taken)
		if d.Weights != nil {
			d.Weights = slices.Concat(slices.Repeat([]float64{1}, len(before)), d.Weights)
		}
		d.Angles = slices.Concat(before, d.Angles)
		return d, err
	}
	return d, nil
}

// measured reads the sinogram, and keeps the views to use.
func (r *reconstruction) measured(path string, plan engine.Design) (s sinogram, err error) {
	all, wanted := plan, engine.Design{}
	if r.angles != "" {
		all, wanted = engine.Design{}, plan
		all.Angles, err = parseList("angles", r.angles)
		questionAngles(r.c, "angles", all.Angles)
	}
	if err == nil && r.weights != "" {
		all.Weights, err = parseList("weights", r.weights)
	}
	if err == nil && r.use != "" {
		wanted = engine.Design{}
		wanted.Angles, err = parseList("use", r.use)
	}
	switch {
	case err != nil:
		return s, err
	case all.Angles == nil:
		return s, usage("reconstruct needs --angles LIST or --design FILE")
	case r.views != 0 && r.use != "":
		return s, usage("give either --views or --use, not both")
	case all.Weights != nil && len(all.Weights) != len(all.Angles):
		return s, usage("the lists differ in length: %d angles, but %d weights", len(all.Angles), len(all.Weights))
	}
	s, err = readSinogram(r.c, path, all, r.settings.Memory)
	switch {
	case err != nil:
		return s, err
	case r.views != 0:
		return s.spread(r.views)
	case wanted.Angles == nil:
		return s, nil
	case r.flags.SourceAxis != 0:
		return s.nearest(r.c, wanted, 360)
	}
	return s.nearest(r.c, wanted, 180)
}

// scannerFor bins the data, and puts them in units of pixels.
func (r *reconstruction) scannerFor(s *sinogram, height, width int) (*tomo.Scanner, error) {
	g := r.flags.geometryFlags
	_, cells := s.data.Dims()
	if r.bin > cells {
		return nil, usage("--bin is %d, but the detector has %d cells", r.bin, cells)
	}
	switch {
	case g.Pitch == 0 && g.PixelSize == 0:
		g.Pitch, g.PixelSize = g.magnification(), float64(r.bin)
	case g.Pitch == 0:
		g.Pitch = g.PixelSize * g.magnification() / float64(r.bin)
	case g.PixelSize == 0:
		g.PixelSize = g.Pitch * float64(cells) / g.magnification() / float64(max(height, width))
	}
	if r.flags.set.Changed("axis-cell") {
		g.Offset = (float64(cells-1)/2 - r.axisCell) * g.Pitch
	}
	g.Offset, g.Pitch = g.Offset-float64(cells%r.bin)/2*g.Pitch, g.Pitch*float64(r.bin)
	if seen := g.Pitch * float64(cells/r.bin) / g.magnification() / g.PixelSize; seen > 1.1*math.Hypot(float64(height), float64(width))+3 {
		r.c.later("The detector sees %.0f pixels across, so the image covers only its middle. If the object is larger, raise --size, --bin or --pixel-size.", seen)
	}
	*s = s.binned(r.bin)
	s.data.Scale(1/g.PixelSize, s.data)
	return g.scanner(height, width, cells/r.bin, 1)
}

// constrain sets the bounds, and the mass that a parallel beam measures.
func (r *reconstruction) constrain(s sinogram, g tomo.Geometry) (err error) {
	set, n := &r.settings, g.Height*g.Width
	if r.bounds != "" && !r.flags.set.Changed("constraint") {
		r.flags.Constraint = "none"
	}
	if set.Constraint, err = engine.ParseConstraint(r.flags.Constraint); err != nil {
		return err
	}
	if r.bounds != "" {
		first, second, colon := strings.Cut(r.bounds, ":")
		lo, errLo := strconv.ParseFloat(cmp.Or(first, "-inf"), 64)
		hi, errHi := strconv.ParseFloat(cmp.Or(second, "inf"), 64)
		if !colon || errLo != nil || errHi != nil || !(lo < hi) {
			return usage("--bounds must be LO:HI, LO: or :HI, with LO below HI, got %q", r.bounds)
		}
		set.Lower, set.Upper = slices.Repeat([]float64{lo}, n), slices.Repeat([]float64{hi}, n)
	}
	if set.Constraint&engine.Mass != 0 {
		if g.SourceToAxis != 0 {
			return usage("the views of a fan beam don't give the image's mass, so the constraint mass needs a parallel beam")
		}
		set.Constraint &^= engine.Mass
		mass := mat.Sum(s.data) * g.Pitch / g.PixelSize / float64(len(s.Angles))
		set.Equalities = engine.Linear{Matrix: csr.FromDense(mat.NewDense(1, n, slices.Repeat([]float64{1}, n))).Sparse(), Right: mat.NewDense(1, 1, []float64{mass})}
	}
	return nil
}
