package study

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Measurement describes measured data, and the image to make of them. Its fields are named as those of Settings are.
type Measurement struct {
	Angles   string   `flag:"angles" topic:"sinogram" arg:"LIST" help:"the sinogram's angles in degrees (default the design's)"`
	Weights  string   `flag:"weights" topic:"sinogram" arg:"LIST" help:"its views' weights (default all 1, or the design's)"`
	Design   string   `flag:"design" topic:"sinogram" arg:"FILE" help:"take the geometry, the size, α, the prior and the views from this saved design"`
	Views    int      `flag:"views" topic:"sinogram" is:"positive" help:"use only this many of the views, at equal steps"`
	Use      string   `flag:"use" topic:"sinogram" arg:"LIST" help:"use only the views nearest to these angles"`
	Bin      int      `flag:"bin" topic:"sinogram" is:"positive" help:"average this many detector cells (default 1)"`
	AxisCell *float64 `flag:"axis-cell" topic:"scanner" help:"the cell, counted from 0, that the axis casts its shadow on (default the middle)"`
	Size     string   `flag:"size" topic:"reconstruction" arg:"N|HxW" help:"the image's size in pixels"`
	Bounds   string   `flag:"bounds" topic:"reconstruction" arg:"LO:HI" help:"keep the values within these, in the image's own units; either may be left out"`
	Out      string   `flag:"out" topic:"reconstruction" arg:"FILE" help:"the .npy file to write"`
}

// Reconstruction is an image from measured data. It is in the sinogram's unit per unit of length.
type Reconstruction struct {
	Image     *mat.Dense `json:"-"`
	Out       string     `json:"out"`
	Height    int        `json:"height"`
	Width     int        `json:"width"`
	PixelSize float64    `json:"pixel_size"`
	Angles    []float64  `json:"angles"` // of the views that were used
	Rays      int        `json:"rays"`
	Alpha     float64    `json:"alpha"`
	Min       float64    `json:"min"`
	Max       float64    `json:"max"`
	Misfit    float64    `json:"misfit"` // the norm of what the image's views miss of the data, over that of the data
	Backend   string     `json:"backend"`
}

// A misfit above this share of the data gets a notice.
const poorFit = 0.05

// Reconstruct reconstructs a sinogram of line integrals, with the solver that designs are made for.
//
// Of the settings it uses the constraint, the prior and its mean, α, the barrier, the Scanner and the resources.
// There PixelSize is that of the image. With AutoAlpha, α is chosen by predicting views from the others.
func Reconstruct(ctx context.Context, input Input, settings Settings, m Measurement) (*Reconstruction, error) {
	s, data, err := m.open(input, settings)
	if err != nil {
		return nil, err
	}
	alpha := s.Settings.Alpha
	if s.Settings.AutoAlpha {
		if alpha, err = engine.CrossValidateAlpha(ctx, s.Model, data.Design, data.data, s.engine); err != nil {
			return nil, err
		}
	} else if alpha == DefaultSettings().Alpha {
		s.Settings.notice("α = %g suits simulated data. If the image is grainy, use --alpha auto, or a larger α.", alpha)
	}
	image, err := s.Invert(ctx, data.Design, data.data, alpha)
	if err != nil {
		return nil, err
	}
	misfit, err := engine.Misfit(s.Model, data.Angles, data.data, image)
	if err != nil {
		return nil, err
	}
	if misfit > poorFit {
		s.Settings.notice("The image fits the data poorly. %s", s.explainMisfit(data, image, max(m.Bin, 1)))
	}
	g := s.scanner.Geometry()
	r := &Reconstruction{
		mat.NewDense(g.Height, g.Width, image), m.Out, g.Height, g.Width, g.PixelSize, data.Angles, g.Rays, alpha,
		floats.Min(image), floats.Max(image), misfit, s.backend,
	}
	if m.Out != "" {
		if err := r.Save(ctx, m.Out); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Invert reconstructs one image with the study's model and settings, and that α. The data have a row for
// each view, without its weight. They are line integrals in pixels, and in the window's units.
func (s *Study) Invert(ctx context.Context, d engine.Design, data *mat.Dense, alpha float64) ([]float64, error) {
	if s.Settings.Prior == "sample" {
		return nil, errNoSample
	}
	set := s.engine
	set.Alpha = alpha
	return engine.Invert(ctx, s.Model, d, data, set)
}

// Save writes the image as a .npy file.
func (r *Reconstruction) Save(_ context.Context, out string) error {
	if err := checkImageOut(out); err != nil {
		return err
	}
	return outfile.Save(out, func(w io.Writer) error { return npy.Write(w, []int{r.Height, r.Width}, r.Image.RawMatrix().Data) })
}

func checkImageOut(out string) error {
	if !strings.EqualFold(filepath.Ext(out), ".npy") {
		return invalid("reconstruct needs --out FILE.npy")
	}
	return outfile.Check(out)
}

// String returns what the command prints.
func (r *Reconstruction) String() string {
	done := "Reconstructed"
	if r.Out != "" {
		done = "Wrote " + r.Out + ":"
	}
	return fmt.Sprintf("%s %d×%d pixels of size %.4g, from %s of %d rays, with α = %.3g.\nIts values are from %.4g to %.4g, and it misses the data by %.2g %%.\n",
		done, r.Height, r.Width, r.PixelSize, text.Count(len(r.Angles), "view"), r.Rays, r.Alpha, r.Min, r.Max, 100*r.Misfit)
}
