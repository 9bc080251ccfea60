package report

import (
	"fmt"
	"strings"

	"github.com/oedbench/oedbench/engine/internal/measured"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/output/imagefile"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/pick"
)

// Reconstruction is an image from measured data, or a stack of them. study.Reconstruction describes its fields.
type Reconstruction struct {
	Shape                  []int
	Out                    string
	Views, Rays            int
	PixelSize              float64
	Alpha, TV, TVSmoothing float64
	Min, Max, Misfit       float64
	IsFiltered             bool
}

// String returns what the command prints.
func (r Reconstruction) String() string {
	height, width := r.Shape[len(r.Shape)-2], r.Shape[len(r.Shape)-1]
	done, with := "Reconstructed", fmt.Sprintf("α = %.3g", r.Alpha)
	switch slices := r.Shape[0]; {
	case r.Out != "" && len(r.Shape) > 2 && slices > 1 && imagefile.IsPicture(r.Out):
		done = fmt.Sprintf("Wrote %s to %s:", imagefile.Numbered(r.Out, 0), imagefile.Numbered(r.Out, slices-1))
	case r.Out != "":
		done = "Wrote " + r.Out + ":"
	}
	if len(r.Shape) > 2 {
		done += " " + text.Count(r.Shape[0], "slice") + " of"
	}
	if r.IsFiltered {
		with = "filtered back projection"
	}
	if r.TV != 0 {
		with += fmt.Sprintf(", λ = %.3g and ε = %.3g", r.TV, r.TVSmoothing)
	}
	return fmt.Sprintf("%s %d×%d pixels of size %.4g, from %s of %d rays, with %s.\nIts values are from %.4g to %.4g, and it misses the data by %.2g %%.\n",
		done, height, width, r.PixelSize, text.Count(r.Views, "view"), r.Rays, with, r.Min, r.Max, 100*r.Misfit)
}

// Sheet returns the page of a reconstruction from the data of that name.
func (r Reconstruction) Sheet(name string, values []float64, residuals measured.Residuals, notices []string) Sheet {
	shape := grid.Image(r.Shape[len(r.Shape)-2], r.Shape[len(r.Shape)-1])
	shape.Depth, r.Out = len(values)/shape.Count(), ""
	var cuts []picture
	var shown []float64
	for axis, at := range centreOfMass(values, shape) {
		if axis == 0 || shape.Depth > 1 {
			cuts = append(cuts, cut(values, shape, axis, at))
			shown = append(shown, cuts[axis].values...)
		}
	}
	data, missed := []picture{{"a row for each view", residuals.Data, residuals.Cells, nil}}, []picture{{"a row for each view", residuals.Missed, residuals.Cells, nil}}
	if size := residuals.Rows * residuals.Cells; residuals.Rows > 1 {
		data, missed = nil, nil
		for _, j := range pick.Spread(len(residuals.Angles), 3) {
			title := fmt.Sprintf("at %.4g°", residuals.Angles[j])
			data, missed = append(data, picture{title, residuals.Data[j*size:][:size], residuals.Cells, nil}), append(missed, picture{title, residuals.Missed[j*size:][:size], residuals.Cells, nil})
		}
	}
	side := sideFor(len(data))
	return Sheet{Title: "Reconstruction of " + name, Verdict: strings.Split(strings.TrimSpace(r.String()), "\n"), Sections: []Section{
		{Heading: "The image", Figures: []Captioned{{"Through its centre of mass", strip(sideFor(len(cuts)), greyScale("attenuation", shown), cuts...)}}},
		{
			Heading: "The residuals",
			Note: "A right model leaves noise, and thin lines along sharp edges. Edges that are red on one side and blue on the other come from a wrong axis, " +
				"and broad patches from wrong angles, a wrong flat field or beam hardening.",
			Figures: []Captioned{
				{"The measured views", strip(side, greyScale("line integral", residuals.Data), data...)},
				{"What the image's own views miss of them", strip(side, signedScale("measured − computed", residuals.Missed), missed...)},
			},
		},
		{Heading: "What was read and assumed", Lines: notices},
	}}
}

// Projection returns what the command prints about a simulated scan of images with that many axes. out may be empty.
func Projection(values []float64, shape []int, axes int, out string) string {
	done := "Simulated"
	if out != "" {
		done = "Wrote " + out + ":"
	}
	nouns := [...][]string{2: {"image", "view", "cell"}, 3: {"volume", "view", "row", "cell"}}[axes]
	var counts []string
	for i, n := range shape {
		counts = append(counts, text.Count(n, nouns[len(nouns)-len(shape)+i]))
	}
	least, greatest := values[0], values[0]
	for _, v := range values { // one pass, as a volume's views may fill gigabytes
		if v < least {
			least = v
		} else if v > greatest {
			greatest = v
		}
	}
	return fmt.Sprintf("%s %s, from %.4g to %.4g.\n", done, strings.Join(counts, " × "), least, greatest)
}
