package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/oedbench/oedbench/bench/sweep"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// sweepFiles are the paths that a sweep writes.
type sweepFiles struct {
	CSV    string `json:"csv"`
	Figure string `json:"figure"`
}

// newSweepFiles reads --out, and tells before the work whether it can be written.
func newSweepFiles(out, kind, images string) (f sweepFiles, _ error) {
	f.CSV = filepath.Join(out, "sweep-"+kind+".csv")
	switch info, err := os.Stat(out); {
	case err == nil && info.IsDir():
	case strings.EqualFold(filepath.Ext(out), ".csv"):
		f.CSV = out
	case err == nil:
		return f, usage("--out: %s exists and is not a .csv file; name a folder or a .csv file", out)
	}
	f.Figure = strings.TrimSuffix(f.CSV, filepath.Ext(f.CSV)) + ".png"
	if !isBuiltIn(images) && (outfile.Same(images, f.Figure) || outfile.Same(images, filepath.Dir(f.Figure))) {
		return f, usage("--out: the figure %s would replace or join the images; name another place", f.Figure)
	}
	for _, path := range []string{f.CSV, f.Figure} {
		if err := outfile.Check(path); err != nil {
			return f, err
		}
	}
	return f, nil
}

func (p *sweepPlan) save(r sweepResult, points []sweep.Point) error {
	// A column marks an unfinished table, as CSV has no comments.
	records := [][]string{append(p.columns, "finished")}
	for _, point := range points {
		var record []string
		for _, v := range append(p.row(point), r.Finished) {
			record = append(record, strings.Trim(fmt.Sprint(v), "[]"))
		}
		records = append(records, record)
	}
	title := filepath.Base(r.Images.Name) + ", constraint " + r.Settings.Constraint
	if !r.Finished {
		title += " (unfinished)"
	}
	if err := outfile.Save(r.CSV, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(records) }); err != nil {
		return err
	}
	return outfile.Save(r.Figure, p.figure(title, points).WritePNG)
}
