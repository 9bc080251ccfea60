package study

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/inspect"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Detection is how Inspector fares on simulated radiographs of fresh copies.
type Detection struct {
	Sizes  []float64 `json:"sizes"` // the voids' diameters; the middle one is the settings' DefectSize
	Copies int       `json:"copies"`
	Design Detected  `json:"design"`
	// Equispaced has equal steps in the plan's mount. AsGiven has them with the part as it was given, and is nil unless the mount was searched for.
	Equispaced *Detected `json:"equispaced,omitempty"`
	AsGiven    *Detected `json:"as_given,omitempty"`
}

// Detected is one design's part of that.
type Detected struct {
	Found       []float64 `json:"found"`        // the share of the voids of each size
	FalseAlarms float64   `json:"false_alarms"` // the share of the sound parts that have one
}

func (d *Detection) report() *report.Detection {
	r := &report.Detection{Sizes: d.Sizes, Copies: d.Copies}
	for k, own := range []*Detected{&d.Design, d.Equispaced, d.AsGiven} {
		if own != nil {
			r.Labels, r.Rows = append(r.Labels, []string{"this design", "equal steps", "equal steps, mounted as given"}[k]), append(r.Rows, inspect.Detection(*own))
		}
	}
	return r
}

// usualPhotons is about what a flat panel counts in one exposure.
const usualPhotons = 20000

// completeInspection checks the settings of a design for one, and gives them their defaults.
func (s *Settings) completeInspection(input Input, purpose population.Purpose) error {
	flags := s.flags()
	if s.Inspect = s.Inspect && purpose != population.ForImages && purpose != population.ForProjecting; !s.Inspect {
		if (s.DefectSize != 0 || s.Tolerance != 0) && (purpose == population.ForSearch || purpose == population.ForScoring) {
			return invalid("--defect-size and --tolerance are for a design with --inspect")
		}
		return nil
	}
	for _, name := range []string{"criterion", "prior", "mean", "operator", "lower", "upper", "ce", "ci", "noise", "noise-model", "mask"} {
		if flags.IsGiven(name) {
			return invalid("--inspect has the drawing as its prior and its bounds, and the noise of --photons, so it can't go with --%s", name)
		}
	}
	if s.DefectSize == 0 || s.tunes() || s.Constraint != "" && s.Constraint != "box" {
		return invalid("--inspect needs --defect-size, the diameter of the voids to find; it takes no other --constraint, and no α or λ that is auto")
	}
	if s.Photons == 0 {
		s.Photons = usualPhotons
		s.notice("Without --photons, a cell is taken to count %d through air.", usualPhotons)
	}
	path, _ := input.(Path)
	s.Volume, s.Fine = s.Volume || population.IsPart(string(path)), true
	return nil
}

// buildInspection builds the problem of the copies' differences from their drawing, and the station that inspects them.
func (s *Study) buildInspection() error {
	set, e, g := &s.Settings, &s.method.Engine, s.scanner.Geometry()
	values, fine := s.images.Flawless()
	if values == nil {
		return invalid("--inspect needs one part, as a mesh, a volume or a picture, and --copies of it")
	}
	d, err := s.drawing()
	if err != nil {
		return err
	}
	if set.Attenuation == 0 {
		set.Attenuation = design.ThreeDigits(1.5 / d.Radius)
		set.notice("Without --material or --attenuation, the attenuation is taken to be %g, as for a well-chosen voltage.", set.Attenuation)
	}
	s.station = &inspect.Station{Part: inspect.NewPart(d, set.Tolerance), Attenuation: set.Attenuation, Void: set.DefectSize, Taken: e.Taken, Seed: set.Seed, Workers: cmp.Or(set.Workers, runtime.GOMAXPROCS(0))}
	s.placeDetector(d)

	// The photons are those of the detector's own cells, and a simulated ray is as wide as a voxel.
	across := float64(s.images.Shape.Axes() - 1)
	e.Attenuation, e.Photons = set.Attenuation, s.station.Photons*math.Pow(g.Pitch/s.station.Orbit.Pitch, across)
	const usualViews = 4
	set.TV = cmp.Or(set.TV, design.ThreeDigits(inspect.TV(1/(e.Attenuation*g.PixelSize*math.Sqrt(e.Photons)), usualViews)))
	e.TV, set.Tolerance = set.TV, s.station.Tolerance
	if s.Problem, err = s.method.NewProblem(s.Model, s.images); err != nil {
		return err
	}
	x := hidden.Of(s.Problem) // which nobody else has yet
	*x = *x.Against(physics.Drawing{Image: physics.Image{Truth: values, Object: fine}, Tolerance: set.Tolerance / g.PixelSize})
	return s.station.Prepare()
}

// placeDetector gives the station the part of the detector that the part can reach. Without a pitch, a void is three cells across.
func (s *Study) placeDetector(d *drawing.Drawing) {
	const most = 700 // cells across, as measured views are binned
	g, station := scanner.Settings(s.Settings.Scanner), s.station
	g.Pitch = cmp.Or(g.Pitch, s.Settings.DefectSize/3*g.Magnification())
	reach := 1.03 * (d.Radius + r3.Norm(d.Centre) + r3.Norm(s.pose().Shift))
	if g.SourceAxis != 0 {
		sine := reach / g.SourceAxis
		reach /= math.Sqrt(max(1-sine*sine, 0.25))
	}
	needed := 2 * int(min((reach*g.Magnification()+math.Hypot(g.Offset, g.OffsetUp))/g.Pitch+2, 1<<24))
	station.Detector = radiograph.Detector{Rows: 1, Cells: min(needed, cmp.Or(g.Cells, needed))}
	bin := (station.Cells + most - 1) / most
	if station.Cells /= bin; s.Settings.Volume {
		station.Rows = max(1, min(needed, cmp.Or(s.Settings.Rows*min(g.Cells, 1), needed))/bin)
	}
	g.Pitch *= float64(bin)
	station.Orbit, station.Photons = g.Orbit(), s.Settings.Photons*math.Pow(float64(bin), float64(s.images.Shape.Axes()-1))
}

// detect returns how a design fares in a pose.
func (s *Study) detect(ctx context.Context, pose rigid.Pose, d design.Design) (*Detected, error) {
	found, err := s.station.Trials(ctx, pose, d)
	return new(Detected(found)), err
}

// placeForInspection searches for the views that miss the fewest voids. The risks of its result are those shares.
func (j *planner) placeForInspection(ctx context.Context) (search.Result, error) {
	placer, err := j.placer(j.MaxTilt, judge.SearchStage)
	if err != nil {
		return search.Result{}, err
	}
	visibility := j.station.Visibility(j.pose())
	visibility.Initial = j.mounts.Best.Design
	return placer.Run(ctx, visibility)
}

// planInspection takes the steps of a plan for one, after its mount is chosen. They are too quick for a checkpoint.
func (j *planner) planInspection(ctx context.Context) (*Plan, error) {
	found, err := j.placeForInspection(ctx)
	if err != nil {
		return nil, err
	}
	j.tracker.Enter(judge.VerdictStage)
	steps := found.Baselines[search.Equispaced].Design
	detection := &Detection{Sizes: j.station.Sizes(), Copies: inspect.TrialCopies}
	own, err := j.detect(ctx, j.pose(), found.Design)
	if detection.Design = *own; err == nil {
		detection.Equispaced, err = j.detect(ctx, j.pose(), steps)
	}
	if err == nil && j.mounts.Given.Angles != nil {
		detection.AsGiven, err = j.detect(ctx, rigid.Still, steps)
	}
	scorer := hidden.Of(j.training).Scorer()
	score := func(o design.Outcome) design.Outcome {
		if o.Regularisation = (design.Regularisation{Alpha: j.Settings.Alpha, TV: j.Settings.TV}); err == nil {
			_, o.Risk, err = scorer.Score(ctx, o)
		}
		return o
	}
	found.Outcome = score(found.Outcome)
	for kind, baseline := range search.InOrder(found.Baselines) {
		found.Baselines[kind.Key] = score(baseline)
	}
	if err != nil {
		return nil, exported(err)
	}
	p := j.plan
	if p.record(found, nil); j.Settings.Volume && p.Tilts == nil {
		p.Tilts = make([]float64, len(p.Angles))
	}
	// The trials have about 120 voids of the size, so a gain below this may be chance.
	const leastGain = 0.05
	usual := cmp.Or(detection.AsGiven, detection.Equispaced)
	p.Verdict = &Verdict{Images: detection.Copies, Outcome: engine.NoGain, Detection: detection, Originals: 1}
	if own.Found[1] > usual.Found[1]+leastGain {
		p.Verdict.Outcome, p.Verdict.Real = engine.RealGain, true
	}
	p.Settings, p.Finished = j.Settings, true
	if err = j.recordMount(); err == nil && j.Out != "" {
		j.tracker.Enter(judge.ReportStage)
		err = p.Save(ctx, j.Out)
	}
	return p, err
}
