package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/output/imagefile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Projecting describes a scan to simulate.
type Projecting struct {
	Views
	Out string `flag:"out" topic:"views" arg:"FILE" help:"the .npy, .tif or .png file to write"`
}

// Projection is a simulated scan: line integrals of the windowed images, in the scanner's unit of length.
type Projection struct {
	Values    []float64 `json:"-"`
	Shape     []int     `json:"shape"` // images × views × cells
	Out       string    `json:"out"`
	Angles    []float64 `json:"angles"` // the taken views first
	PixelSize float64   `json:"pixel_size,omitempty"`
	Detector  *Detector `json:"detector,omitempty"`
	Images    Source    `json:"images"`
	Settings  Settings  `json:"settings"`
}

// Project simulates a scan of the images, with the settings' noise. It makes no copies unless it is asked to.
// Reconstruct takes the result.
func Project(ctx context.Context, input Input, settings Settings, p Projecting) (*Projection, error) {
	if err := checkImageOut(p.Out, input, "images"); err != nil {
		return nil, err
	}
	settings.AutoAlpha, settings.AutoTV = false, false
	if settings.Copies == nil && settings.Play == "" && settings.Defects == nil {
		settings.Copies = new(0)
	}
	s, d, err := OpenViews(input, settings, &p.Views)
	if err != nil {
		return nil, err
	}
	data, err := s.Problem.Project(ctx, d)
	if err != nil {
		return nil, err
	}
	r := &Projection{Values: data.RawMatrix().Data, Out: p.Out, Angles: slices.Concat(s.engine.Taken, d.Angles), PixelSize: s.pixelSize(), Detector: s.detector, Images: s.Source, Settings: s.Settings}
	floats.Scale(cmp.Or(r.PixelSize, 1), r.Values)
	rays, _ := s.Model.Dims()
	r.Shape = []int{s.Source.Count, len(r.Angles), rays}
	if p.Out != "" {
		if err := r.Save(ctx, p.Out); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Save writes the data in the format that the name asks for.
func (r *Projection) Save(_ context.Context, out string) error {
	return imagefile.Images{Shape: r.Shape, Values: r.Values}.Save(out)
}

// String returns what the command prints.
func (r *Projection) String() string {
	done := "Simulated"
	if r.Out != "" {
		done = "Wrote " + r.Out + ":"
	}
	return fmt.Sprintf("%s %s × %s × %s, from %.4g to %.4g.\n", done, text.Count(r.Shape[0], "image"), text.Count(r.Shape[1], "view"), text.Count(r.Shape[2], "cell"),
		floats.Min(r.Values), floats.Max(r.Values))
}
