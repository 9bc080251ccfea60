package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/locate"
	"github.com/oedbench/oedbench/engine/internal/measured"
	"github.com/oedbench/oedbench/engine/internal/mount"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Pose is how a part stands. A point p of its file, in mm, is at Rotation·p + Shift. The coordinates of a volume or a picture count from its middle.
type Pose struct {
	Rotation [3][3]float64 `json:"rotation"`
	Shift    [3]float64    `json:"shift"`
	// Error is about how far the part's rim may be from there.
	Error float64 `json:"pose_error"`
	// Misfit is the norm of what the part's own views miss of the data, over that of the data.
	Misfit float64 `json:"misfit"`
	// Reverse and Mirror are the scanner's, as the data demand them.
	Reverse    bool       `json:"reverse"`
	Mirror     bool       `json:"mirror"`
	Symmetries []Symmetry `json:"symmetries"`
}

// Symmetry is a turn that leaves the part as it is, so that the pose is undetermined by it. The axis is in the part's coordinates, and passes through its centre.
type Symmetry struct {
	Axis    [3]float64 `json:"axis"`
	Degrees float64    `json:"degrees"` // zero for any
}

// Location is a pose that was found. As JSON it is what Settings.Mount reads.
type Location struct {
	Header
	Pose
	Doubtful bool     `json:"doubtful"`
	Doubts   []string `json:"doubts"`
	// Hardening has a, b and c of the line integral aL + bL² + cL³ of a path L through the material.
	Hardening [3]float64 `json:"hardening"`

	// These are for a design. Angles are its views as this stage's readings, and Lean is the degrees from its mount's axis to the part's.
	Angles []float64 `json:"angles,omitempty"`
	Lean   *float64  `json:"lean,omitempty"`
	// PlannedGain and Gain are in dB over the design's equal steps: in its own mount, and with those readings in this pose. They are nil for a picture.
	PlannedGain *float64 `json:"planned_psnr_gain,omitempty"`
	Gain        *float64 `json:"psnr_gain,omitempty"`

	remarks []string
}

// comparison is a known part, ready for its scans.
type comparison struct {
	input    Input
	settings Settings
	Measurement
	drawing *drawing.Drawing
	plan    *stored.Design // may be nil
}

// newComparison reads the part, and any design.
func newComparison(part Input, settings Settings, m Measurement) (*comparison, error) {
	c := &comparison{input: part, settings: settings, Measurement: m}
	if m.Design != "" {
		saved, err := stored.ReadDesign(m.Design)
		if err != nil {
			return nil, err
		}
		c.plan = &saved
		if path, _ := part.(Path); population.IsPart(string(path)) {
			c.settings.Units = cmp.Or(settings.Units, saved.Text("units"))
		}
	}
	own := DefaultSettings()
	own.Units, own.Window, own.FlipY, own.Copies, own.Notice = c.settings.Units, settings.Window, settings.FlipY, new(0), settings.Notice
	own.Workers, own.Memory = settings.Workers, settings.Memory
	path, _ := part.(Path)
	array, _ := part.(*Array)
	isMesh := population.IsPart(string(path))
	own.Volume = isMesh || measured.HasRows(framesOf(string(path), array))
	s, err := openImages(part, own, population.ForImages)
	if err == nil && !isMesh {
		err = s.images.Prepare()
	}
	if err != nil {
		return nil, err
	}
	pixel := cmp.Or(settings.PixelSize, s.images.Origin.Spacing)
	if pixel == 0 {
		settings.notice("%s has no pixel size, so the scanner's lengths are taken to be in its pixels; otherwise give --pixel-size.", s.images.Origin.Name)
	}
	c.settings.Volume, c.settings.Given = own.Volume, append(slices.Clone(settings.Given), "volume")
	if c.settings.PixelSize = cmp.Or(pixel, 1); isMesh {
		c.settings.PixelSize = settings.PixelSize
	}
	c.drawing, err = s.images.Drawing(c.settings.PixelSize * s.images.Zoom)
	return c, err
}

// open reads a scan of the part. It also returns the scanner as it was given.
func (c *comparison) open(ctx context.Context, scan Input, settings Settings) (p locate.Problem, g scanner.Settings, _ error) {
	j, err := openScan(ctx, scan, settings, c.Measurement, true)
	if err != nil {
		return p, g, err
	}
	if j.scan.Scanner.Pitch == 0 && j.scan.Scanner.PixelSize == 0 {
		return p, g, invalid("locating a mesh needs the scanner's lengths in mm: give its file, or --pitch and for a cone --source-axis and --source-detector")
	}
	if err := j.scan.FitGeometry(ctx); err != nil {
		return p, g, err
	}
	p = locate.Problem{Drawing: c.drawing, Workers: j.scan.Workers}
	p.Set, p.Variants, err = j.scan.Radiographs(ctx)
	return p, j.scan.Scanner, err
}

// pose returns one that was found, in the user's coordinates. It also returns what the data demand of the scanner, if that differs from what was given.
func (c *comparison) pose(f *locate.Found, g scanner.Settings) (p Pose, demand string) {
	own := c.drawing.FromFile.Then(f.Pose)
	p = Pose{own.Rotation, rigid.Array(own.Shift), f.Error, f.Misfit, g.Reverse != (f.Variant&1 != 0), g.Mirror != (f.Variant&2 != 0), []Symmetry{}}
	for _, s := range f.Symmetries {
		p.Symmetries = append(p.Symmetries, Symmetry{rigid.Array(c.drawing.FromFile.Inverse().Apply(s.Axis)), s.Degrees})
	}
	return p, [...]string{
		1: fmt.Sprintf("The data demand the other sense of rotation: --reverse=%v.", p.Reverse),
		2: fmt.Sprintf("The data demand a detector whose cells run the other way: --mirror=%v.", p.Mirror),
		3: fmt.Sprintf("The data show the part's mirror image. Either it is of the other hand, or the scanner has --reverse=%v --mirror=%v.", p.Reverse, p.Mirror),
	}[f.Variant]
}

// Locate finds the pose of a known part from three or more radiographs. The part is a mesh or a volume, with a scan of views × rows × cells,
// or a picture with a sinogram. A pose that does not fit is an error.
//
// Of the measurement it uses what describes the data, and Out. Of the settings it uses the Scanner, Units, Window, FlipY and the resources.
// There PixelSize is that of the part's picture or volume.
func Locate(ctx context.Context, part, scan Input, settings Settings, m Measurement) (*Location, error) {
	if m.Out != "" {
		if err := stored.CheckOut(m.Out); err != nil {
			return nil, err
		}
	}
	c, err := newComparison(part, settings, m)
	if err != nil {
		return nil, err
	}
	problem, g, err := c.open(ctx, scan, c.settings)
	if err != nil {
		return nil, err
	}
	found, err := locate.Find(ctx, problem)
	if err != nil {
		return nil, err
	}
	r := &Location{Header: Header{stored.PoseFormat, stored.PoseVersion}, Doubts: append([]string{}, found.Doubts...), Hardening: [3]float64(found.Curve[1:])}
	var demand string
	if r.Pose, demand = c.pose(found, g); demand != "" {
		r.remarks = append(r.remarks, demand)
		settings.notice("%s", demand)
	}
	if found.Mismatch > locate.DoubtfulMismatch {
		r.Doubts = append(r.Doubts, fmt.Sprintf("The part's views miss %.2g %% of its shadow, by far more than noise or a workshop explain.", 100*found.Mismatch))
	}
	r.Doubtful = len(r.Doubts) > 0
	if g.Reverse = r.Reverse; c.plan != nil {
		err = c.carryOver(ctx, r, g)
	}
	if err == nil && m.Out != "" {
		err = r.Save(ctx, m.Out)
	}
	return r, err
}

// carryOver gives a location the design's views on this stage, and what they gain there.
func (c *comparison) carryOver(ctx context.Context, r *Location, g scanner.Settings) error {
	planned, err := c.plan.Mount()
	if err != nil {
		return err
	}
	// A symmetric part may stand as planned in another of its poses.
	for _, s := range r.Symmetries {
		turn := rigid.About(r3.Scale(s.Degrees, rigid.Vec(s.Axis)))
		if other := rigid.Rotation(r.Rotation).After(turn); rigid.Degrees(other.Up(), planned.Up()) < rigid.Degrees(rigid.Rotation(r.Rotation).Up(), planned.Up())-1 {
			centre := c.drawing.FromFile.Back().Move(c.drawing.Centre)
			r.Shift = rigid.Array(r3.Add(rigid.Vec(r.Shift), r3.Sub(rigid.Rotation(r.Rotation).Apply(centre), other.Apply(centre))))
			r.Rotation = other
		}
	}
	views := c.plan.Views()
	angles, lean := mount.Readings(views, c.plan.Stage(), planned.Rotation, r.Rotation, g.Orbit().Stage)
	if r.Angles, r.Lean = angles, &lean; !c.settings.Volume || c.plan.Baselines.Equispaced.Angles == nil {
		return nil
	}
	// A few copies on a coarse grid tell a gain to about a tenth of a decibel.
	set := DefaultSettings()
	set.Workers, set.Memory, set.Units, set.Volume, set.Copies, set.Size, set.Fine = c.settings.Workers, c.settings.Memory, c.settings.Units, true, new(4), min(c.plan.Images.Longest(), 48), true
	set.Mount = planned.String()
	s, _, err := openShared(c.input, set, &Views{Design: c.Design}, population.ForScoring)
	if err != nil {
		return err
	}
	x := hidden.Of(s.Problem).Averaged()
	score := func(r rigid.Rotation, d design.Design) (all []criterion.Findings) {
		if err == nil {
			o := design.Outcome{Design: d, Regularisation: design.Regularisation{Alpha: x.Alpha}}
			all, _, err = x.Mounted(stored.Mount{Rotation: r}.OfGrid(s.images.FromFile())).Scorer().Score(ctx, o)
		}
		return all
	}
	moved := views.Clone()
	for j, angle := range angles { // as readings of the design's own stage
		moved.Angles[j] = c.plan.Stage().Zero + c.plan.Stage().Sense()*g.Orbit().Theta(angle)
	}
	steps, ours, found := score(c.plan.Unmounted(), design.Design{Angles: c.plan.Baselines.Equispaced.Angles}), score(planned.Rotation, views), score(r.Rotation, moved)
	if err == nil {
		r.PlannedGain, r.Gain = new(judge.Decibels(ours, steps)), new(judge.Decibels(found, steps))
	}
	return exported(err)
}

// Save writes the location as pose.json in a folder, or as a file whose name ends in .json. A folder also gets any design's readings, as readings.csv.
func (r *Location) Save(_ context.Context, out string) error {
	if stored.DesignPath(out) == out {
		return outfile.Save(out, outfile.JSON(r))
	}
	err := outfile.Save(filepath.Join(out, stored.PoseName), outfile.JSON(r))
	if r.Angles != nil {
		err = errors.Join(err, outfile.Save(filepath.Join(out, "readings.csv"), report.ViewsAsCSV(design.Design{Angles: r.Angles})))
	}
	return err
}

// String returns what the command prints.
func (r *Location) String() string {
	lines := slices.Concat(r.lines(), r.remarks)
	if r.Doubtful {
		lines = slices.Concat([]string{"The pose is doubtful."}, r.Doubts, lines)
	}
	if r.Angles != nil {
		lines = append(lines, "The design's views on this stage: "+text.List(r.Angles, 8), fmt.Sprintf("The part leans by %.1f° from the design's mount.", *r.Lean))
	}
	if r.Gain != nil {
		lines = append(lines, fmt.Sprintf("Over equal steps, those views gain %.2f dB as the part stands, of the %.2f dB that were planned.", *r.Gain, *r.PlannedGain))
	}
	return strings.Join(lines, "\n") + "\n"
}

func (p Pose) lines() []string {
	lines := []string{fmt.Sprintf("A point p of the part stands at R·p + s, to about %.2g. Its own views miss the data by %.2g %%.", p.Error, 100*p.Misfit)}
	for k, row := range p.Rotation {
		lines = append(lines, fmt.Sprintf("  %s %9.6f %9.6f %9.6f    %s %9.4f", [3]string{"   ", "R =", "   "}[k], row[0], row[1], row[2], [3]string{"   ", "s =", "   "}[k], p.Shift[k]))
	}
	for _, s := range p.Symmetries {
		turn := "any turn"
		if s.Degrees != 0 {
			turn = fmt.Sprintf("a turn of %g°", s.Degrees)
		}
		lines = append(lines, fmt.Sprintf("The part is symmetric, so %s about its axis (%.3f, %.3f, %.3f) is undetermined.", turn, s.Axis[0], s.Axis[1], s.Axis[2]))
	}
	return lines
}
