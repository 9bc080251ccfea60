package study

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/report"
	"github.com/oedbench/oedbench/internal/output/text"
)

// String returns what the command prints.
func (p *Plan) String() string {
	b := new(bytes.Buffer)
	if !p.Finished {
		b.WriteString("Unfinished: this is the best design so far, and its risk is approximate.\n")
	}
	if p.Settings.Operator != "" {
		fmt.Fprintf(b, "Views: %s\n", text.List(p.Angles, 8))
	} else {
		fmt.Fprintf(b, "Angles in degrees: %s\n", text.List(p.Angles, 8))
	}
	if floats.Norm(p.Tilts, 1) != 0 {
		fmt.Fprintf(b, "Their tilts: %s\n", text.List(p.Tilts, 8))
	}
	if p.Order != nil {
		fmt.Fprintf(b, "In case the scan stops early, measure them in the order %s\n", text.List(p.Order, 8))
	}
	if p.Settings.Taken != "" {
		fmt.Fprintf(b, "They add to the views at %s.\n", p.Settings.Taken)
	}
	if p.Objective != nil && !p.Search.Binary {
		fmt.Fprintf(b, "Weights: %s\n", text.List(p.Weights, 4))
	}
	if p.Beta != nil && *p.Beta > 0 {
		fmt.Fprintf(b, "Objective at β = %.4g, before any refit: %.6g\n", *p.Beta, *p.Objective)
	}
	for _, table := range p.tables() {
		b.WriteByte('\n')
		text.Table(b, table)
	}
	if p.Finished {
		fmt.Fprintf(b, "\n%s\n", strings.Join(p.conclusion(), "\n"))
	}
	return b.String()
}

func (p *Plan) tables() [][][]string {
	tables := [][][]string{p.cells()}
	if p.Verdict != nil {
		tables = append(tables, p.Verdict.cells())
	}
	if p.Verdict != nil && p.Verdict.Inspection != nil {
		tables = append(tables, p.Verdict.Inspection.tables()...)
	}
	return tables
}

func (p *Plan) traits() criterion.Traits {
	kind, _ := criterion.Named(p.Settings.Criterion)
	return kind.Traits
}

func (p *Plan) cells() [][]string {
	held := len(p.HoldoutImages)
	rows := [][]string{{"risk", p.traits().Label}}
	if p.traits().OverImages {
		rows[0][1] += fmt.Sprintf(" (%d)", p.Images.Count-held)
	}
	if p.HoldoutRisk != nil {
		rows[0] = append(rows[0], fmt.Sprintf("held out (%d)", held))
	}
	if p.Settings.AutoAlpha {
		rows[0] = append(rows[0], "at α")
	}
	if p.Settings.AutoTV {
		rows[0] = append(rows[0], "at λ")
	}
	for _, row := range p.rows() {
		cells := []string{row.name, fmt.Sprintf("%#.5g", row.Risk)}
		if row.HoldoutRisk != nil {
			cells = append(cells, fmt.Sprintf("%#.5g", *row.HoldoutRisk))
		}
		if p.Settings.AutoAlpha {
			cells = append(cells, fmt.Sprint(row.Alpha))
		}
		if p.Settings.AutoTV {
			cells = append(cells, fmt.Sprint(row.TV))
		}
		rows = append(rows, cells)
	}
	return rows
}

// conclusion says whether the choice of views matters for these images.
func (p *Plan) conclusion() []string {
	if p.Verdict != nil {
		return p.Verdict.sentences(len(p.Angles), len(p.HoldoutImages))
	}
	on, caveat := p.traits().Label, []string{"No images were held out, so this may not carry over to others."}
	if !p.traits().OverImages {
		caveat = nil
	}
	baseline := p.bestBaseline().Risk
	if p.Risk >= baseline {
		return []string{fmt.Sprintf("No gain over the better baseline in the %s risk: that one will do.", on)}
	}
	if p.traits().Information {
		return []string{fmt.Sprintf("The information gain is %.4g nats, or %.3g %%, above the better baseline's.", baseline-p.Risk, 100*(p.Risk/baseline-1))}
	}
	return append([]string{fmt.Sprintf("The %s risk is %.3g %% below the better baseline's.", on, 100*(1-p.Risk/baseline))}, caveat...)
}

// shownImages is how many images the report shows.
const shownImages = 3

func (p *Plan) saveReport(ctx context.Context, path string) error {
	page, err := p.page(ctx)
	if err != nil {
		return err
	}
	return outfile.Save(path, page.Write)
}

// mount shows the object from above, with where the source is in each view.
func (p *Plan) mount() *report.Mount {
	s, set := p.study, p.Settings
	stage := beam.Stage{Zero: set.Zero, Reverse: set.Reverse}
	m := &report.Mount{Image: s.outline, Axes: [3]string{"x", "y"}, Zero: set.Zero, Reverse: set.Reverse}
	if s.outline == nil {
		m.Image = s.meanImage()
	}
	if up := set.upAxis(); s.solid != nil {
		m.Axes = [3]string{axisNames[(up+1)%3], axisNames[(up+2)%3], axisNames[up]}
		m.Side = fmt.Sprintf("%.4g mm", float64(s.grid.Width)*s.grid.Pixel)
	}
	for _, angle := range p.Angles {
		m.Thetas = append(m.Thetas, stage.Theta(angle))
	}
	return m
}

// bestBaseline returns the one that an operator would take without a search: by the verdict, or else by its risk.
func (p *Plan) bestBaseline() namedRow {
	b := p.Baselines
	usual := map[string]namedRow{"equispaced": {equispacedRow, &b.Equispaced}, "golden-angle": {goldenRow, &b.GoldenAngle}, evenlyTilted: {bandRow, b.Band}}
	if p.Verdict != nil {
		name, _ := p.Verdict.better()
		return usual[name]
	}
	best := usual["equispaced"]
	for _, other := range []namedRow{usual["golden-angle"], usual[evenlyTilted]} {
		if other.Compared != nil && other.Risk < best.Risk {
			best = other
		}
	}
	return best
}

func (p *Plan) page(ctx context.Context) (report.Page, error) {
	s := p.study
	page := report.Page{
		Title: p.Images.Name, Verdict: p.conclusion(), Tables: p.tables(), Order: p.order, Convergence: p.convergence,
		Angles: p.Angles, Weights: p.Weights, Taken: s.engine.Taken, Height: p.Images.Height, Width: p.Images.Width, HeldOut: p.Verdict != nil,
	}
	page.Histogram = s.histogram()
	if s.scanner != nil {
		page.Period, page.Mount = s.scanner.Period(), p.mount()
	}
	for _, sector := range p.Search.sectors {
		page.Sectors = append(page.Sectors, [2]float64{sector.Min, sector.Max})
	}
	baseline := p.bestBaseline()
	page.BaselineName, page.BaselineAngles, page.BaselineTilts = baseline.name, baseline.Angles, baseline.Tilts
	page.Depth, page.Tilts, page.MaxTilt = p.Images.Depth, p.Tilts, p.Search.MaxTilt

	first := p.shown.First(shownImages)
	if p.Settings.Volume {
		first = p.shown.First(1)
	}
	shown, _ := s.judged(first, len(p.Angles))
	var reconstructions [2]*mat.Dense
	for i, d := range []Scored{p.Scored, baseline.Scored} {
		at, err := shown.At(d.outcome())
		if err == nil {
			reconstructions[i], err = at.Reconstruct(ctx, d.outcome().Design)
		}
		if err != nil {
			return page, err
		}
	}
	for i, row := range first.Indices() {
		page.Images = append(page.Images, report.Image{
			Index: s.places[row], Truth: s.upright(s.images.Images.RawRowView(row)),
			Ours: s.upright(reconstructions[0].RawRowView(i)), Baseline: s.upright(reconstructions[1].RawRowView(i)),
		})
	}
	values, err := savedValues(p.Search, p.Settings)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		page.Settings = append(page.Settings, [2]string{"--" + name, fmt.Sprint(values[name])})
	}
	return page, err
}
