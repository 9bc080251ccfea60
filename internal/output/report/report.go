// Package report writes a scan plan as one self-contained HTML page.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strconv"

	"github.com/oedbench/oedbench/internal/output/figure"
)

//go:embed report.html
var pageText string

// Page is what a report shows. Its text may be anything, and stays text.
type Page struct {
	Title       string       // the input's name
	Verdict     []string     // sentences, the conclusion first
	Tables      [][][]string // each has a header row
	Convergence []float64    // the search's best value after each evaluation

	Angles, Weights []float64
	Taken           []float64    // views measured before
	Period          float64      // 180 or 360, or 0 when the angles only name an operator's views
	Sectors         [][2]float64 // allowed, in degrees; nil allows all

	BaselineName   string
	BaselineAngles []float64

	Height, Width int
	HeldOut       bool // whether Images were kept out of the search
	Images        []Image

	Settings [][2]string // flag and value
}

// Image is a true image and its reconstructions from the design and from the baseline, all row-major.
type Image struct {
	Index                 int
	Truth, Ours, Baseline []float64
}

// Write writes the page.
func (p Page) Write(w io.Writer) error {
	if err := p.check(); err != nil {
		return err
	}
	t, err := template.New("report").Funcs(template.FuncMap{
		"png":         figure.Figure.DataURL,
		"inc":         func(i int) int { return i + 1 },
		"number":      func(v float64) string { return strconv.FormatFloat(v, 'g', 4, 64) },
		"angle":       p.angle,
		"circle":      p.circle,
		"convergence": convergence,
		"comparison":  p.comparison,
	}).Parse(pageText)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (p Page) check() error {
	if len(p.Weights) != 0 && len(p.Weights) != len(p.Angles) {
		return fmt.Errorf("report: %d weights for %d angles", len(p.Weights), len(p.Angles))
	}
	for _, m := range p.Images {
		if n := p.Height * p.Width; n < 1 || len(m.Truth) != n || len(m.Ours) != n || len(m.Baseline) != n && len(m.Baseline) != 0 {
			return fmt.Errorf("report: image %d is not %d×%d", m.Index, p.Height, p.Width)
		}
	}
	return nil
}

// angle writes degrees to a hundredth, and the name of an operator's view in full.
func (p Page) angle(v float64) string {
	if p.Period == 0 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return fmt.Sprintf("%.2f°", v)
}
