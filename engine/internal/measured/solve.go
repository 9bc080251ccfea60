package measured

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// The methods of reconstruction.
const FDK, Iterative = "fdk", "iterative"

// From this many views on, filtered back projection gives a fair first look.
const manyViews = 90

// Choose keeps the views to use: a number of them, or else the nearest to those that are wanted, or else all.
func (s *Scan) Choose() (err error) {
	period := 360.0
	if s.Scanner.SourceAxis == 0 && !s.Volume {
		period = 180
	}
	switch {
	case s.Views != 0:
		s.chosen, err = spread(s.all, s.Views)
	case s.wanted.Angles != nil && (s.Use != "" || !s.Compares):
		s.chosen, err = nearest(s.all, s.wanted, period, s.Notices)
	default:
		s.chosen = pick.All(s.frames.views)
	}
	if err != nil {
		return err
	}
	s.data.Design = s.all.Pick(s.chosen)
	if s.Views == 0 && s.wanted.Weights != nil && !s.Compares {
		s.data.Weights = s.wanted.Weights
	}
	isCircular := s.poses == nil && project.CanFilter(s.data.Design, s.Scanner.StageTilt)
	switch {
	case s.Method == FDK && !isCircular:
		return fault.Invalid("--method fdk needs views on one circle, tilted by at most 45°; these need --method iterative")
	case s.Method == "" && isCircular && len(s.chosen) >= manyViews:
		s.Method = FDK
		s.Notices.Say("With %d views the method is filtered back projection. --method iterative takes longer, and leaves less noise.", len(s.chosen))
	case s.Method == "":
		s.Method = Iterative
	}
	return nil
}

// readCorrected returns some of the views that are used, binned and in units of pixels.
func (s *Scan) readCorrected(ctx context.Context, places []int) (sinogram, tally, error) {
	r := reading{bin: s.Bin}
	if s.Hardening != 0 {
		r.f = func(y float64) float64 { return y + s.Hardening*y*y }
	}
	data, t, err := s.read(ctx, pick.From(s.chosen, places), r)
	if err == nil && 1+2*s.Hardening*t.greatest < 0 {
		err = fault.Invalid("--hardening %g makes y + C·y² fall before the greatest line integral, %.3g; beam hardening has a positive C", s.Hardening, t.greatest)
	}
	floats.Scale(1/s.Scanner.PixelSize, data.values())
	data.Design = s.data.Pick(places)
	return data, t, err
}

// Load reads all the views that are used.
func (s *Scan) Load(ctx context.Context) error {
	if need := 16 * float64(len(s.chosen)) * float64(s.frames.size()/s.Bin/s.kind.rowBin(s.Bin, s.frames.rows)); s.Memory != 0 && need > float64(s.Memory) {
		return fault.Invalid("not enough memory: %d views need %s, and the budget is %s; raise --bin, use fewer --views, or take --method fdk", len(s.chosen), memory.Format(need), memory.Format(float64(s.Memory)))
	}
	data, t, err := s.readCorrected(ctx, pick.All(len(s.chosen)))
	s.data = data
	s.announce(t)
	return err
}

func (s *Scan) measured(data sinogram) engine.Measured {
	return engine.Measured{Model: s.Model, Design: engine.Design(data.Design), Sinograms: s.kind.problems(data)}
}

// Image is a reconstruction, or a stack of them.
type Image struct {
	Values  []float64
	Stacked bool // the data were a stack, if only of one
	Views   design.Design
	Misfit  float64
	Residuals
}

// Reconstruct returns the image of the data that were loaded.
func (s *Scan) Reconstruct(ctx context.Context, set engine.Settings) (Image, error) {
	s.tracker.Enter(solveStage)
	images, misfit, err := s.measured(s.data).Invert(ctx, set)
	if err != nil {
		return Image{}, err
	}
	_, upper := bounds(set)
	made, err := s.review(ctx, s.kind.sample(s.data, residualViews[s.kind.axes()]), images, upper)
	made.Misfit = misfit
	return made, err
}

// Filter returns the image by filtered back projection. Of a volume's views it holds only a few at a time.
func (s *Scan) Filter(ctx context.Context) (Image, error) {
	s.tracker.Enter(solveStage)
	model := project.NewModel(s.Model, s.Kernels)
	if missing := model.Missing(s.data.Angles); missing > 2 {
		s.Notices.Say("The views lack %.0f° of what filtered back projection needs, so it has streaks and wrong values. --method iterative does better.", missing)
	}
	images, sample, err := s.kind.filter(ctx, s, func(read project.Reader) ([]float64, error) {
		return model.FilteredBackProjection(ctx, s.Workers, s.data.Design, func(places []int) ([][]float64, error) {
			progress.Add(ctx, float64(len(places)*model.Pixels)/float64(len(s.chosen)))
			return read(places)
		})
	})
	if err != nil {
		return Image{}, err
	}
	return s.review(ctx, sample, images, math.Inf(1))
}

// review compares the middle image with a sample of its data, and explains a poor fit.
func (s *Scan) review(ctx context.Context, sample sinogram, images [][]float64, upper float64) (Image, error) {
	made, middle := Image{Values: images[0], Stacked: s.frames.isStack, Views: s.data.Design}, images[len(images)/2]
	if len(images) > 1 {
		made.Values = slices.Concat(images...)
	}
	residuals, misfit, unexplained, err := s.residuals(ctx, sample, middle)
	made.Residuals, made.Misfit = residuals, misfit
	var cause string
	switch {
	case err != nil:
	case unexplained > PoorFit && unexplained > misfit/math.Sqrt2: // which is more than the noise
		// The views of a filtered back projection also miss all that lies outside its field, so it needs a cause.
		if cause = s.explainMisfit(ctx, sample, middle, upper); cause == "" && s.Method != FDK {
			cause = "Check " + usualCauses
		}
	case unexplained > PoorFit || unexplained > PoorFit/2 && s.Volume: // a narrow cone fits the wrong sense of rotation that well
		cause = s.tryRemedies(ctx)
	}
	if cause != "" {
		s.Notices.Say("The image fits the data poorly: it misses %.2g %% of them beyond their noise. %s", 100*unexplained, cause)
	}
	if s.Align && (s.isHandInDoubt || s.FilePath == "") {
		s.Notices.Say("The data can't tell a part from its mirror image, and no maker's convention settles it here. --mirror with the opposite --reverse gives the other hand.")
	}
	return made, cmp.Or(err, ctx.Err())
}
