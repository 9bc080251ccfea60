package measured

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/pick"
)

// outline reads the image to calibrate with, on the reconstruction's grid, and scales it to go from 0 to 1.
func (s *Scan) outline() ([]float64, error) {
	a, err := s.Reader.Oriented().Read(s.Outline, "the array")
	if err != nil {
		return nil, fault.Invalid("--calibrate: %w", err)
	}
	shape := append([]int{1}, a.Shape...)
	height, width := shape[len(shape)-2], shape[len(shape)-1]
	given := &stack.Stack{Height: height, Width: width, Images: mat.NewDense(1, height*width, slices.Clone(a.Values[:height*width]))}
	lo, hi := given.Range()
	switch h, w := given.ResampledSize(s.Shape.Across()); {
	case height*width != len(a.Values) || h != s.Shape.Height || w != s.Shape.Width:
		return nil, fault.Invalid("--calibrate: %s has the shape %s, and must be one image with the proportions of the %d×%d reconstruction",
			a.Name, npy.FormatShape(a.Shape), s.Shape.Height, s.Shape.Width)
	case !(lo < hi) || slices.ContainsFunc(a.Values, check.NotFinite):
		return nil, fault.Invalid("--calibrate: %s shows no outline: its values must be finite, and higher in the object than in the air", a.Name)
	}
	given.Window(lo, hi)
	return given.ResampleTo(s.Shape.Height, s.Shape.Width).Images.RawRowView(0), nil
}

const (
	// calibrationViews fix two numbers far better than an outline does.
	calibrationViews = 60
	// An outline whose views miss the corrected data by more than this share is not that of the object.
	wrongOutline = 0.2
)

// Calibrate fits y + C·y² = κℓ by least squares, where ℓ is a ray's length within the outline.
func (s *Scan) Calibrate(ctx context.Context) error {
	if !s.Outline.Given() {
		return nil
	}
	outline, err := s.outline()
	if err != nil {
		return err
	}
	views := pick.Spread(s.frames.views, calibrationViews)
	sample, _, errFirst := s.read(ctx, views, reading{bin: s.Bin, onlyMiddle: true})
	second, _, errSecond := s.read(ctx, views, reading{bin: s.Bin, onlyMiddle: true, f: func(y float64) float64 { return y * y }})
	if err := cmp.Or(errFirst, errSecond); err != nil {
		return err
	}
	model := project.NewModel(s.Model, nil)
	terms, lengths := mat.NewDense(len(sample.Angles)*model.Rays, 2, nil), make([]float64, len(sample.Angles)*model.Rays)
	for v, angle := range sample.Angles {
		view, err := model.View(angle)
		if err != nil {
			return err
		}
		view.Mul(lengths[v*model.Rays:][:model.Rays], outline)
		for i := range model.Rays {
			if at := v*model.Rays + i; sample.trust(at) == 0 {
				lengths[at] = 0
			} else {
				terms.SetRow(at, []float64{sample.Data.At(v, i), second.Data.At(v, i)})
			}
		}
	}
	floats.Scale(s.Model.Geometry().PixelSize, lengths)

	// The outline is less sure than the data, so it is the side that is fitted: ℓ = y/κ + (C/κ)·y².
	var fit, fitted mat.VecDense
	if err := fit.SolveVec(terms, mat.NewVecDense(len(lengths), lengths)); err != nil {
		return fault.Invalid("--calibrate: the data have too few different line integrals to fit the hardening to")
	}
	fitted.MulVec(terms, &fit)
	missed := floats.Distance(fitted.RawVector().Data, lengths, 2) / floats.Norm(lengths, 2)
	if !(missed < wrongOutline && fit.AtVec(0) > 0) {
		return fault.Invalid("--calibrate: the outline's views miss the data by %.0f %%; it must show this object in its place, and cover the image's field", 100*math.Min(missed, 1))
	}
	s.Material, s.Hardening = design.ThreeDigits(1/fit.AtVec(0)), design.ThreeDigits(fit.AtVec(1)/fit.AtVec(0))
	s.Notices.Say("The outline gives --hardening %g and the attenuation %g. Its views miss the corrected data by %.2g %%.", s.Hardening, s.Material, 100*missed)
	return nil
}

// CheckHardening refuses corrections that can't be made. isGiven says that Hardening was given, although it may be zero.
func (o Options) CheckHardening(isGiven bool) error {
	switch calibrates := o.Outline.Text != "" || o.Outline.Array != nil; {
	case check.OutOfRange(o.Hardening) || check.OutOfRange(o.Air):
		return fault.Invalid("--hardening and --air must be finite, got %v and %v", o.Hardening, o.Air)
	case calibrates && o.Volume:
		return fault.Invalid("--calibrate takes the outline of one slice; run it on the middle row without --volume, and give the --hardening that it finds")
	case calibrates && (o.Hardening != 0 || isGiven):
		return fault.Invalid("give either --hardening or --calibrate, which fits it")
	}
	return nil
}
