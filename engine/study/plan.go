package study

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// Plan is the result of a search. As JSON it is design.json, which docs/cli.md describes.
type Plan struct {
	Header
	Compared
	Order []float64 `json:"order,omitempty"` // the angles, in the order to measure them in
	// Vectors has, for volumes, each view as the twelve numbers of ASTRA's cone_vec, or for a parallel beam of its parallel3d_vec.
	Vectors       [][12]float64 `json:"vectors,omitempty"`
	Beta          *float64      `json:"beta,omitempty"`
	Objective     *float64      `json:"objective,omitempty"` // of a choice among candidates: R + β‖p‖₁ before the refit
	Baselines     *Baselines    `json:"baselines"`           // nil if the search was stopped before them
	Verdict       *Verdict      `json:"verdict,omitempty"`   // nil without held-out images
	PixelSize     float64       `json:"pixel_size,omitempty"`
	Detector      *Detector     `json:"detector,omitempty"`
	Finished      bool          `json:"finished"`
	Evaluations   int           `json:"evaluations"`
	Images        Source        `json:"images"`
	HoldoutImages []int         `json:"holdout_images"`
	Backend       string        `json:"backend"`
	Settings      Settings      `json:"settings"`
	Search        Search        `json:"search"`

	study       *Study
	shown       *engine.Problem // the images that the report shows, which rank 0 makes alone
	convergence []float64       // the best risk after each evaluation
	order       []int           // the places of Order's angles
	stopped     bool            // before the search or its verdict had ended
}

// Compared is a design with its risks on the training and the held-out images.
type Compared struct {
	Scored
	HoldoutRisk *float64 `json:"holdout_risk"`
}

// Baselines are the usual designs with as many views, and the same sum of squared weights.
type Baselines struct {
	Equispaced  Compared `json:"equispaced"`
	GoldenAngle Compared `json:"golden_angle"`
	// Turned is the equispaced baseline at its best turn. It is nil if the search was stopped.
	Turned *Compared `json:"equispaced_turned,omitempty"`
	// Covariance is what view covariance selection chooses. It is nil for an operator.
	Covariance *Compared `json:"covariance,omitempty"`
	// Band is an even spread over the allowed tilts. It is nil unless the search has a MaxTilt.
	Band *Compared `json:"band,omitempty"`
}

// record fills in what a search has found.
func (p *Plan) record(found engine.Placement, finished bool) {
	for _, o := range []*engine.Outcome{&found.Outcome, &found.Equispaced, &found.GoldenAngle, &found.Turned, &found.Covariance} {
		o.Design = p.study.withTilts(o.Design)
	}
	p.Vectors = nil
	for j, tilt := range found.Tilts {
		p.Vectors = append(p.Vectors, p.study.scanner.Vectors(found.Angles[j], tilt))
	}
	p.Finished, p.Evaluations, p.Scored = finished, found.Evaluations, newScored(found.Outcome)
	if found.Equispaced.Angles != nil {
		p.Baselines = &Baselines{*compared(found.Equispaced), *compared(found.GoldenAngle), compared(found.Turned), compared(found.Covariance), compared(found.Band)}
	}
	p.study.useRegularisation(found.Outcome)
	p.Settings = p.study.Settings
}

// compared returns nil for an outcome without views.
func compared(o engine.Outcome) *Compared {
	if o.Angles == nil {
		return nil
	}
	return &Compared{Scored: newScored(o)}
}

// The names of the design and its baselines in tables.
const (
	designRow     = "this design"
	equispacedRow = "equispaced"
	goldenRow     = "golden angle"
	bandRow       = "even over the tilts"
	turnedRow     = "equispaced, turned"
	covarianceRow = "view covariance"
)

type namedRow struct {
	name string
	*Compared
}

// rows returns the design, and then the baselines that it has.
func (p *Plan) rows() []namedRow {
	rows := []namedRow{{designRow, &p.Compared}}
	if b := p.Baselines; b != nil {
		rows = append(rows, namedRow{equispacedRow, &b.Equispaced}, namedRow{goldenRow, &b.GoldenAngle}, namedRow{bandRow, b.Band}, namedRow{turnedRow, b.Turned}, namedRow{covarianceRow, b.Covariance})
	}
	return slices.DeleteFunc(rows, func(row namedRow) bool { return row.Compared == nil })
}

// Save writes design.json, angles.csv, report.html and any order.csv and vectors.txt in a folder, or the design alone as a file whose name ends in .json.
// Of a plan that was stopped it writes only the design, and never in the place of a finished one.
func (p *Plan) Save(ctx context.Context, out string) error {
	if p.study == nil {
		return invalid("only a plan from NewPlan can be saved, as its report needs the images")
	}
	if p.stopped {
		return p.Settings.saveDesign(unfinishedOut(out), p)
	}
	if err := p.Settings.saveDesign(out, p); err != nil || !p.Settings.leads() || designPath(out) == out {
		return err
	}
	err := errors.Join(outfile.Save(filepath.Join(out, "angles.csv"), func(w io.Writer) error { return p.writeViews(w, spreadPlaces(len(p.Angles), len(p.Angles))) }), p.saveReport(ctx, filepath.Join(out, "report.html")))
	if err == nil && p.Order != nil {
		err = outfile.Save(filepath.Join(out, "order.csv"), func(w io.Writer) error { return p.writeViews(w, p.order) })
	}
	if err == nil && p.Vectors != nil {
		err = outfile.Save(filepath.Join(out, "vectors.txt"), p.writeVectors)
	}
	if err == nil {
		p.Settings.notice("Saved angles.csv and report.html beside it")
	}
	return err
}

// unfinishedOut keeps a search that was stopped from replacing a finished one's result.
func unfinishedOut(out string) string {
	path := designPath(out)
	if info, err := os.Stat(path); out != "" && err == nil && info.Mode().IsRegular() {
		if earlier, err := readDesign(path); err != nil || earlier.Finished {
			return strings.TrimSuffix(path, filepath.Ext(path)) + ".unfinished.json"
		}
	}
	return out
}

// writeViews writes the views at these places.
func (p *Plan) writeViews(w io.Writer, places []int) error {
	records := [][]string{{"angle", "weight", "tilt"}}
	for k, j := range places {
		records = append(records, []string{strconv.FormatFloat(p.Angles[j], 'f', -1, 64), strconv.FormatFloat(p.Weights[j], 'g', -1, 64)})
		if p.Tilts != nil {
			records[k+1] = append(records[k+1], strconv.FormatFloat(p.Tilts[j], 'f', -1, 64))
		}
	}
	if p.Tilts == nil {
		records[0] = records[0][:2]
	}
	return csv.NewWriter(w).WriteAll(records)
}

// writeVectors writes a line for each view, as numpy.loadtxt reads them.
func (p *Plan) writeVectors(w io.Writer) error {
	g, kind := p.study.scanner.Geometry(), "cone_vec: the source"
	if g.SourceToAxis == 0 {
		kind = "parallel3d_vec: the rays' direction"
	}
	text := fmt.Sprintf("# ASTRA's %s, the detector's middle, the next cell and the next row, for %d rows of %d cells\n", kind, g.Rows, g.Rays)
	for _, numbers := range p.Vectors {
		text += strings.Trim(fmt.Sprint(numbers), "[]") + "\n"
	}
	_, err := io.WriteString(w, text)
	return err
}
