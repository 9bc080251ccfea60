package study

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/report"
)

// shownImages is how many images the report shows.
const shownImages = 3

func (p *Plan) saveReport(ctx context.Context, path string) error {
	page, err := p.page(ctx)
	if err != nil {
		return err
	}
	return outfile.Save(path, page.Write)
}

func (p *Plan) page(ctx context.Context) (report.Page, error) {
	s := p.study
	page := report.Page{
		Title: p.Images.Name, Verdict: p.conclusion(), Tables: [][][]string{p.cells()}, Convergence: p.convergence,
		Angles: p.Angles, Weights: p.Weights, Taken: s.engine.Taken, Height: p.Images.Height, Width: p.Images.Width, HeldOut: p.Verdict != nil,
	}
	if s.scanner != nil {
		page.Period = s.scanner.Period()
	}
	for _, sector := range p.Search.sectors {
		page.Sectors = append(page.Sectors, [2]float64{sector.Min, sector.Max})
	}
	baseline, golden := p.Baselines.Equispaced, p.Baselines.GoldenAngle.Risk < p.Baselines.Equispaced.Risk
	if p.Verdict != nil {
		page.Tables, golden = append(page.Tables, p.Verdict.cells()), p.Verdict.GoldenAngle.RMSE < p.Verdict.Equispaced.RMSE
	}
	page.BaselineName = rowNames[1]
	if golden {
		baseline, page.BaselineName = p.Baselines.GoldenAngle, rowNames[2]
	}
	page.BaselineAngles = baseline.Angles

	rows := p.shown.Indices()
	shown, _ := s.judged(p.shown.First(shownImages), len(p.Angles))
	var reconstructions [2]*mat.Dense
	for i, d := range []Scored{p.Scored, baseline.Scored} {
		at, err := shown.WithAlpha(d.Alpha)
		if err == nil {
			reconstructions[i], err = at.Reconstruct(ctx, engine.Design{Angles: d.Angles, Weights: d.Weights})
		}
		if err != nil {
			return page, err
		}
	}
	for i, row := range rows[:min(len(rows), shownImages)] {
		page.Images = append(page.Images, report.Image{
			Index: row, Truth: s.upright(s.images.Images.RawRowView(row)),
			Ours: s.upright(reconstructions[0].RawRowView(i)), Baseline: s.upright(reconstructions[1].RawRowView(i)),
		})
	}
	values, err := savedValues(p.Search, p.Settings)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		page.Settings = append(page.Settings, [2]string{"--" + name, fmt.Sprint(values[name])})
	}
	return page, err
}
