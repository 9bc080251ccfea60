package paper

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
)

// shownImages is how many of a set's images a gallery has.
const shownImages = 4

// gallery holds a set's first images, and their reconstructions from several designs.
type gallery struct {
	set     string
	beta    float64
	truth   [][]float64
	columns []column
}

type column struct {
	name   string
	design point
	images [][]float64
}

// newGallery reconstructs from the last designs of a row of β sweeps.
func newGallery(ctx context.Context, betas row, workers int) (gallery, error) {
	g := gallery{set: betas.set()}
	for c, chosen := range betas.lastCommonDesigns() {
		problem, truth, err := betas[c].problem(workers)
		if err != nil {
			return g, err
		}
		d := engine.Design{Angles: chosen.Angles, Weights: chosen.Weights}
		if len(d.Angles) == 0 {
			d = engine.Design{Angles: []float64{0}, Weights: []float64{0}}
		}
		images, err := problem.Reconstruct(ctx, d)
		if err != nil {
			return g, fmt.Errorf("%s: %w", betas[c].name(), err)
		}
		g.beta, g.truth = chosen.Parameter, firstRows(truth, shownImages)
		g.columns = append(g.columns, column{constraints[c], chosen, firstRows(images, shownImages)})
	}
	return g, nil
}

func firstRows(m *mat.Dense, n int) (rows [][]float64) {
	for i := range min(n, m.RawMatrix().Rows) {
		rows = append(rows, slices.Clone(m.RawRowView(i)))
	}
	return rows
}

// figure has a column for the truth and for each design, and rows of angles, reconstructions and errors.
func (g gallery) figure() figure.Figure {
	const side = 150
	grey := figure.Scale{Axis: figure.Axis{Label: "value", Max: 1}, Colours: figure.Grey}
	signed := figure.Scale{Axis: figure.Axis{Label: "reconstruction − truth"}, Colours: figure.Diverging}
	differences := make([][][]float64, len(g.columns))
	for j, c := range g.columns {
		for i, truth := range g.truth {
			e := floats.SubTo(make([]float64, len(truth)), c.images[i], truth)
			differences[j], signed.Max = append(differences[j], e), max(signed.Max, floats.Norm(e, math.Inf(1)))
		}
	}
	signed.Min = -signed.Max

	widths := []float64{side}
	titles, angles := []figure.Panel{nil}, []figure.Panel{figure.Label{Text: "\n\n\n\ntruth"}}
	images, wrong := []figure.Panel{figure.Picture{Images: g.truth, Scale: grey}}, []figure.Panel{nil}
	for j, c := range g.columns {
		widths = append(widths, side)
		views := text.Count(len(c.design.Angles), "view")
		titles = append(titles, figure.Label{Text: fmt.Sprintf("%s\n%s, risk %.3g", c.name, views, c.design.Risk)})
		angles = append(angles, figure.Circle{Angles: c.design.Angles})
		images = append(images, figure.Picture{Images: c.images, Scale: grey})
		wrong = append(wrong, figure.Picture{Images: differences[j], Scale: signed})
	}
	return figure.Figure{Widths: append(widths, figure.BarWidth), Rows: []figure.Row{
		{Height: 36, Panels: titles}, {Height: 76, Panels: angles},
		{Height: side, Panels: append(images, grey)}, {Height: side, Panels: append(wrong, signed)},
	}}
}
