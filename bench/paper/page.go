package paper

import (
	"context"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/figure"
)

//go:embed page.html
var pageText string

type page struct {
	Plan            plan
	Settings        engine.Settings
	ScaleRange      int
	Bayes, Pairs    section
	Alpha, Beta     section
	Reconstructions section
}

type section struct {
	Pictures []picture
	Findings []Finding
}

type picture struct {
	Title  string
	Source template.URL

	figure figure.Figure
}

func newPage(ctx context.Context, p plan, all results) (_ *page, err error) {
	one := func(title string, f figure.Figure) []picture { return []picture{{Title: title, figure: f}} }
	g := &page{
		Plan: p, Settings: engine.DefaultSettings(), ScaleRange: scaleRange,
		Bayes: section{one("The Bayes risk of each pair of angles", bayesFigure(all.bayes)), bayesClaims(all.bayes)},
		Pairs: section{one("The empirical risk of each pair of angles", pairsFigure(all.pairs)), pairClaims(all.pairs)},
		Alpha: section{one("The risk of the best pair against α", curveFigure(riskCurves(all.alphas, "α"))), alphaClaims(all.alphas)},
		Beta:  section{one("The number of views and the risk against β", betaFigure(all.betas)), betaClaims(all.betas)},

		Reconstructions: section{Findings: normalClaims(all.betas)},
	}
	for _, set := range all.galleries {
		g.Reconstructions.Pictures = append(g.Reconstructions.Pictures, one(fmt.Sprintf("%s, β = %g", set.set, set.beta), set.figure())...)
	}
	for _, s := range g.Sections() {
		for i := range s.Pictures {
			if s.Pictures[i].Source, err = s.Pictures[i].figure.DataURL(); err != nil {
				return nil, err
			}
		}
	}
	return g, ctx.Err()
}

func (g *page) Sections() []section {
	return []section{g.Bayes, g.Pairs, g.Alpha, g.Beta, g.Reconstructions}
}

func (g *page) findings() (all []Finding) {
	for _, s := range g.Sections() {
		all = append(all, s.Findings...)
	}
	return all
}

func (g *page) write(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{
		"numbers": numbers,
		"held": func(cases []Case) int {
			return len(slices.DeleteFunc(slices.Clone(cases), func(c Case) bool { return !c.Holds }))
		},
	}).Parse(pageText)
	if err != nil {
		return err
	}
	return t.Execute(w, g)
}

// numbers writes a list with four significant digits, and thousands with one decimal.
func numbers(values []float64) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = strconv.FormatFloat(v, 'g', 4, 64)
		if v >= 1000 && v < 1e4 {
			parts[i] = strings.TrimSuffix(strconv.FormatFloat(v, 'f', 1, 64), ".0")
		}
	}
	return strings.Join(parts, ", ")
}
