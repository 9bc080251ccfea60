package study

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/output/imagefile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Projecting describes a scan to simulate.
type Projecting struct {
	Views
	Out string `flag:"out" topic:"views" arg:"FILE" help:"the .npy, .tif, .nii or .png file to write"`
}

// Projection is a simulated scan: line integrals of the windowed images, in the scanner's unit of length.
type Projection struct {
	Values    []float64 `json:"-"`
	Shape     []int     `json:"shape"` // images × views × cells; or views × rows × cells, after the volumes if there are several
	Out       string    `json:"out"`
	Angles    []float64 `json:"angles"` // the taken views first
	Tilts     []float64 `json:"tilts,omitempty"`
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
	s, d, err := openShared(input, settings, &p.Views, forProjecting)
	if err != nil {
		return nil, err
	}
	data, err := s.Problem.Project(ctx, d)
	if err != nil {
		return nil, err
	}
	r := &Projection{Values: data.RawMatrix().Data, Out: p.Out, Angles: slices.Concat(s.engine.Taken, d.Angles), PixelSize: s.pixelSize(), Detector: s.detector, Images: s.Source, Settings: s.Settings}
	if r.PixelSize != 0 && r.PixelSize != 1 {
		floats.Scale(r.PixelSize, r.Values)
	}
	rays, _ := s.Model.Dims()
	r.Shape = []int{s.Source.Count, len(r.Angles), rays}
	if s.Settings.Volume {
		g := s.scanner.Geometry()
		r.Tilts, r.Shape = append(make([]float64, len(s.engine.Taken)), d.Tilts...), []int{s.Source.Count, len(r.Angles), g.Rows, g.Rays}
	}
	if len(r.Shape) == 4 && r.Shape[0] == 1 {
		r.Shape = r.Shape[1:]
	}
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
	nouns, counts := []string{"image", "view", "cell"}, []string{}
	if r.Settings.Volume {
		nouns = []string{"volume", "view", "row", "cell"}[4-len(r.Shape):]
	}
	for i, n := range r.Shape {
		counts = append(counts, text.Count(n, nouns[i]))
	}
	least, greatest := r.Values[0], r.Values[0]
	for _, v := range r.Values { // one pass, as a volume's views may fill gigabytes
		if v < least {
			least = v
		} else if v > greatest {
			greatest = v
		}
	}
	return fmt.Sprintf("%s %s, from %.4g to %.4g.\n", done, strings.Join(counts, " × "), least, greatest)
}
