package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/report"
)

// shownImages is how many images the report shows.
const shownImages = 3

// writePlan adds angles.csv and report.html to a folder that holds a finished design.
func (s *setup) writePlan(ctx context.Context, r *searchResult, shown *engine.Problem) error {
	folder := r.Search.out
	err := saveFile(filepath.Join(folder, "angles.csv"), func(w io.Writer) error {
		records := [][]string{{"angle", "weight"}}
		for j, angle := range r.Angles {
			records = append(records, []string{strconv.FormatFloat(angle, 'f', -1, 64), strconv.FormatFloat(r.Weights[j], 'g', -1, 64)})
		}
		return csv.NewWriter(w).WriteAll(records)
	})
	page, errPage := s.page(ctx, r, shown)
	if errPage == nil {
		errPage = saveFile(filepath.Join(folder, "report.html"), page.Write)
	}
	if err = errors.Join(err, errPage); err == nil {
		s.c.notice("Saved angles.csv and report.html beside it")
	}
	return err
}

func (s *setup) page(ctx context.Context, r *searchResult, shown *engine.Problem) (p report.Page, err error) {
	p = report.Page{
		Title: r.Images.Name, Verdict: r.conclusion(), Tables: [][][]string{r.cells()}, Convergence: r.convergence,
		Angles: r.Angles, Weights: r.Weights, Taken: s.settings.Taken, Height: r.Images.Height, Width: r.Images.Width, HeldOut: r.Verdict != nil,
	}
	if s.scanner != nil {
		p.Period = s.scanner.Period()
	}
	for _, sector := range r.Search.sectors {
		p.Sectors = append(p.Sectors, [2]float64{sector.Min, sector.Max})
	}
	baseline, golden := r.Baselines.Equispaced, r.Baselines.GoldenAngle.Risk < r.Baselines.Equispaced.Risk
	if r.Verdict != nil {
		p.Tables, golden = append(p.Tables, r.Verdict.cells()), r.Verdict.GoldenAngle.RMSE < r.Verdict.Equispaced.RMSE
	}
	if p.BaselineName = rowNames[1]; golden {
		baseline, p.BaselineName = r.Baselines.GoldenAngle, rowNames[2]
	}
	p.BaselineAngles = baseline.Angles

	rows := shown.Indices()
	shown, _ = s.judged(shown.First(shownImages), len(r.Angles))
	var reconstructions [2]*mat.Dense
	for i, d := range []scored{r.scored, baseline.scored} {
		at, err := shown.WithAlpha(d.Alpha)
		if err == nil {
			reconstructions[i], err = at.Reconstruct(ctx, engine.Design{Angles: d.Angles, Weights: d.Weights})
		}
		if err != nil {
			return p, err
		}
	}
	for i, row := range rows[:min(len(rows), shownImages)] {
		p.Images = append(p.Images, report.Image{
			Index: row, Truth: s.upright(s.images.Images.RawRowView(row)),
			Ours: s.upright(reconstructions[0].RawRowView(i)), Baseline: s.upright(reconstructions[1].RawRowView(i)),
		})
	}
	p.Settings, err = flagValues(r.Search, r.Settings)
	return p, err
}

// upright returns an image row by row.
func (s *setup) upright(image []float64) []float64 {
	if !s.source.columnMajor {
		return image
	}
	return mat.DenseCopyOf(mat.NewDense(s.images.Height, s.images.Width, image).T()).RawMatrix().Data
}

// flagMap returns the saved flags by their names.
func flagMap(flags ...any) (values map[string]any, err error) {
	for _, part := range flags {
		text, err := json.Marshal(part)
		if err != nil {
			return nil, usage("the settings must be finite: %w", err)
		}
		decoder := json.NewDecoder(bytes.NewReader(text))
		if decoder.UseNumber(); decoder.Decode(&values) != nil {
			return nil, errors.New("the settings can't be listed")
		}
	}
	return values, nil
}

func flagValues(flags ...any) (pairs [][2]string, err error) {
	values, err := flagMap(flags...)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, [2]string{"--" + name, fmt.Sprint(values[name])})
	}
	return pairs, err
}
