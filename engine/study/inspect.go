package study

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/inspect"
	"github.com/oedbench/oedbench/engine/internal/locate"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/imagefile"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// The outcomes of an inspection.
const (
	Passed     = "passed"
	HasDefects = "defects"
	CannotTell = "cannot_tell"
)

// Defect is a place where a part differs from its drawing.
type Defect struct {
	Position     []float64 `json:"position"` // in the part's own coordinates: x, y and z, or for a picture x and y
	Kind         string    `json:"kind"`     // "missing" or "excess"
	Volume       float64   `json:"volume"`   // for a picture, the area
	Diameter     float64   `json:"diameter"` // of a ball of that volume
	Significance float64   `json:"significance"`
}

// Examination is the inspection of one scan.
type Examination struct {
	Scan    string   `json:"scan"`
	Outcome string   `json:"outcome"`
	Reasons []string `json:"reasons"` // why it is CannotTell
	// Defects has the most significant first. It lists what was found whatever the outcome.
	Defects []Defect `json:"defects"`
	*Pose            // nil if none fits

	// SmallestVoid is the diameter of that which would have been found, nine times out of ten, in 95 % of the material.
	SmallestVoid float64 `json:"smallest_void,omitempty"`
	DefectSize   float64 `json:"defect_size"`
	Tolerance    float64 `json:"tolerance"`
	// Threshold is the least significance of a defect, in standard deviations. Noise reaches it in the share FalseAlarms of the sound parts.
	Threshold   float64 `json:"threshold,omitempty"`
	FalseAlarms float64 `json:"false_alarm_rate"`

	// Difference is the part less its drawing, from −1 to 1, on a grid of that Shape about the middle of the drawing's box. It is nil without a pose.
	Difference []float64 `json:"-"`
	Shape      []int     `json:"shape,omitempty"`
	PixelSize  float64   `json:"pixel_size,omitempty"`

	page report.Examination
}

// Inspector compares scans with one part. It is safe for concurrent use.
type Inspector struct {
	comparison *comparison
	part       *inspect.Part
	defectSize float64
	notices    []string
}

// NewInspector reads the part. Its arguments are those of Locate, but it saves nothing, and of the settings it uses DefectSize and Tolerance too.
func NewInspector(part Input, settings Settings, m Measurement) (_ *Inspector, err error) {
	if err := option.Of(&settings).CheckPositive(settings.Given); err != nil {
		return nil, err
	}
	in := new(Inspector)
	if in.comparison, err = newComparison(part, keepingNotices(settings, &in.notices), m); err != nil {
		return nil, err
	}
	c := in.comparison
	if c.settings.Notice = settings.Notice; c.plan != nil {
		planned := func(name string) float64 { v, _ := strconv.ParseFloat(c.plan.Text(name), 64); return v }
		settings.DefectSize, settings.Tolerance = cmp.Or(settings.DefectSize, planned("defect-size")), cmp.Or(settings.Tolerance, planned("tolerance"))
	}
	in.part, in.defectSize = inspect.NewPart(c.drawing, settings.Tolerance), cmp.Or(settings.DefectSize, design.ThreeDigits(2*c.drawing.Radius/25))
	return in, nil
}

// Inspect locates the part in a scan, and finds where it differs. It passes no part that it could not see well enough.
// A scan that can't be read is an error, and one that the part does not fit gives CannotTell.
func (in *Inspector) Inspect(ctx context.Context, scan Input) (*Examination, error) {
	path, _ := scan.(Path)
	r := &Examination{Scan: cmp.Or(string(path), "an array"), Reasons: []string{}, Defects: []Defect{}, DefectSize: in.defectSize, Tolerance: in.part.Tolerance, FalseAlarms: inspect.FalseAlarms}
	r.page = report.Examination{Name: filepath.Base(r.Scan), Notices: slices.Clone(in.notices), Part: in.part}
	problem, g, err := in.comparison.open(ctx, scan, keepingNotices(in.comparison.settings, &r.page.Notices))
	if err != nil {
		return nil, err
	}
	found, err := locate.Find(ctx, problem)
	if errors.Is(err, engine.ErrInvalid) {
		r.Outcome, r.Reasons = CannotTell, []string{"The part was not located: " + err.Error() + "."}
		return r, nil
	} else if err != nil {
		return nil, err
	}
	pose, demand := in.comparison.pose(found, g)
	if r.Pose, r.Reasons = &pose, append(r.Reasons, found.Doubts...); demand != "" {
		problem.Views, r.Reasons = problem.Variants[found.Variant], append(r.Reasons, demand)
	}
	budget, _ := memory.Budget(in.comparison.settings.Memory) // opening the scan has checked it
	if r.page.Result, err = in.part.Inspect(ctx, problem.Set, found, engine.Settings{Workers: problem.Workers, Memory: budget}); err != nil {
		return nil, err
	}
	r.page.Views = problem.Set
	r.record(in.part, r.page.Result)
	return r, nil
}

func (r *Examination) record(part *inspect.Part, found inspect.Result) {
	r.SmallestVoid, r.Threshold, r.Reasons = design.ThreeDigits(found.SmallestVoid), design.ThreeDigits(found.Threshold), append(r.Reasons, found.Reasons...)
	r.Difference, r.Shape, r.PixelSize = found.Difference, part.Grid.Sides(), part.Grid.Pixel
	for _, d := range found.Defects {
		at, kind := rigid.Array(part.FromFile.Back().Move(d.Position)), "excess"
		if d.Volume < 0 {
			kind = "missing"
		}
		r.Defects = append(r.Defects, Defect{at[:part.Grid.Axes()], kind, math.Abs(d.Volume), part.Diameter(math.Abs(d.Volume)), d.Significance})
	}
	switch {
	case len(r.Reasons) > 0:
		r.Outcome = CannotTell
	case len(r.Defects) > 0:
		r.Outcome = HasDefects
	case r.SmallestVoid > r.DefectSize:
		r.Outcome = CannotTell
		r.Reasons = append(r.Reasons, fmt.Sprintf("No defect was found, but a void of the --defect-size %g could have been missed. More views, more photons or design --inspect would help.", r.DefectSize))
	default:
		r.Outcome = Passed
	}
}

// verdict returns the outcome in sentences.
func (r *Examination) verdict() []string {
	lines := []string{map[string]string{Passed: "Passed: no defect was found.", HasDefects: "Found " + text.Count(len(r.Defects), "defect") + ".", CannotTell: "Cannot tell."}[r.Outcome]}
	if lines = append(lines, r.Reasons...); r.Pose == nil {
		return lines
	}
	return append(lines,
		fmt.Sprintf("In %g %% of the material, a void of diameter %.3g would have been found nine times out of ten.", 100*inspect.Covered, r.SmallestVoid),
		fmt.Sprintf("A defect needs %.3g standard deviations, for surfaces within %g of the drawing. Noise gives that in %g %% of the sound parts.", r.Threshold, r.Tolerance, 100*r.FalseAlarms))
}

func (r *Examination) table() [][]string {
	rows := [][]string{{"defect", "kind", "x", "y", "z", "volume", "diameter", "significance"}}
	for k, d := range r.Defects {
		row := []string{strconv.Itoa(k + 1), d.Kind}
		for _, v := range append(slices.Clone(d.Position), 0)[:3] {
			row = append(row, strconv.FormatFloat(v, 'g', 5, 64))
		}
		rows = append(rows, append(row, fmt.Sprintf("%.3g", d.Volume), fmt.Sprintf("%.3g", d.Diameter), fmt.Sprintf("%.1f", d.Significance)))
	}
	return rows
}

// String returns what the command prints.
func (r *Examination) String() string {
	b := bytes.NewBufferString(strings.Join(r.verdict(), "\n") + "\n")
	if len(r.Defects) > 0 {
		b.WriteByte('\n')
		text.Table(b, r.table())
	}
	return b.String()
}

// Save writes inspection.json, defects.csv and report.html in a folder. With a pose it also writes difference.nii and smallest-void.nii.
func (r *Examination) Save(_ context.Context, out string) error {
	page := r.page
	page.Verdict, page.Table = r.verdict(), r.table()
	err := errors.Join(
		outfile.Save(filepath.Join(out, "inspection.json"), outfile.JSON(r)),
		outfile.Save(filepath.Join(out, "defects.csv"), report.WriteTable(page.Table)),
		outfile.Save(filepath.Join(out, "report.html"), page.Sheet().Write),
	)
	for name, values := range map[string][]float64{"difference.nii": page.Difference, "smallest-void.nii": page.Voids} {
		if values != nil {
			err = errors.Join(err, imagefile.Images{Shape: r.Shape, Values: values, Voxel: r.PixelSize}.Save(filepath.Join(out, name)))
		} else if errOld := os.Remove(filepath.Join(out, name)); !errors.Is(errOld, fs.ErrNotExist) { // it would be taken for this scan's
			err = errors.Join(err, errOld)
		}
	}
	return err
}
