package study

import (
	"cmp"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/input/option"
)

// Search describes a search for views. Its fields are named as those of Settings are.
//
// With Views alone it places that many, as the command's design does.
// With any of Candidates, Beta, Binary, Method and Refit it chooses among candidates, as select does.
type Search struct {
	Views      int      `json:"views,omitempty" topic:"search" is:"positive" arg:"K" help:"number of views"`
	Sectors    string   `json:"sectors,omitempty" topic:"search" arg:"LO:HI,..." help:"allow only the angles within these sectors, in degrees"`
	MaxTilt    float64  `json:"max-tilt,omitempty" topic:"placing" arg:"DEGREES" help:"with --volume, let each view tilt by up to this much to either side (default 0, which is the circle)"`
	Ordered    bool     `json:"ordered,omitempty" topic:"placing" help:"descend in ordered increments between the angles, as in the paper"`
	Candidates string   `json:"candidates,omitempty" topic:"selecting" arg:"LIST" help:"angles to choose from (default every degree, or all of an operator's views)"`
	Beta       float64  `json:"beta,omitempty" topic:"selecting" is:"positive" help:"the price β of a unit of weight"`
	Binary     bool     `json:"binary,omitempty" topic:"selecting" help:"keep every weight at 0 or 1"`
	Method     string   `json:"method,omitempty" topic:"selecting" help:"working-set; paper: projected Gauss-Newton from all the candidates; or covariance: view covariance selection, at once and without a reconstruction"`
	Refit      string   `json:"refit,omitempty" topic:"selecting" help:"budget, which keeps the sum of the squared weights; free; or none (default budget)"`
	Effort     float64  `json:"effort,omitempty" topic:"search" is:"positive" help:"the most work to spend, in cold evaluations of the risk (default 240, or 36 with --volume)"`
	Holdout    *float64 `json:"holdout" topic:"search" help:"share of the images kept out of the search, to score it on (default 0.2 from ten images up)"`

	Order  bool   `json:"-" flag:"order" topic:"search" help:"also order the views, so that a scan that stops early is still good (default only with copies)"`
	Out    string `json:"-" flag:"out" topic:"search" arg:"PATH" help:"save the design, its angles and a report in this folder, or the design alone in this .json file"`
	Resume bool   `json:"-" flag:"resume" topic:"search" help:"go on from the checkpoint that a stopped search left in --out"`

	// Progress, if not nil, is called after every evaluation of the search, the verdict and the order, from the caller's goroutine.
	Progress func(engine.Progress) `json:"-"`

	sectors    []engine.Sector
	candidates []float64
}

// The default holdout is this share, if there are at least that many images.
const usualHoldout, leastImagesToHoldOut = 0.2, 10

func (s *Search) selects() bool {
	return s.Candidates != "" || s.Beta != 0 || s.Binary || s.Method != "" || s.Refit != ""
}

// check checks what can be told before the images are read, and parses the lists.
func (s *Search) check(set *Settings) (err error) {
	if err := option.Of(s).CheckPositive(set.Given); err != nil {
		return err
	}
	switch {
	case !s.selects() && s.Views == 0:
		return invalid("design needs --views K, the number of views to place")
	case !(s.MaxTilt >= 0 && s.MaxTilt <= 90):
		return invalid("--max-tilt must be from 0 to 90 degrees, got %v", s.MaxTilt)
	case s.MaxTilt != 0 && (!set.Volume && set.Mount == "" && !set.Inspect || s.selects()):
		return invalid("--max-tilt is for design with --volume; candidates, and the views of images, are level")
	case set.searchesMount() && (s.selects() || set.Taken != "" || set.tunes() || set.Criterion != string(engine.Empirical)):
		return invalid("--mount %s is for design with the empirical criterion, and goes with neither --taken, which fixes the mount, nor an α or a λ that is auto", set.Mount)
	case set.Inspect && (s.selects() || s.Views+strings.Count(set.Taken, ",")+min(len(set.Taken), 1) < 3 && !strings.ContainsAny(set.Taken, ":@")):
		return invalid("--inspect is for design, and needs at least three views to locate the part")
	case !s.selects():
	case (s.Beta == 0) == (s.Views == 0):
		return invalid("select needs either --beta B or --views K")
	case s.Ordered:
		return invalid("--ordered is for placing views, and not for choosing among candidates")
	case set.AutoAlpha:
		return errAutoAlpha
	default:
		s.Method = cmp.Or(s.Method, string(engine.WorkingSet))
	}
	if s.sectors, err = scanner.ParseSectors(s.Sectors); err != nil {
		return err
	}
	s.candidates, err = set.flags().Numbers("candidates", s.Candidates)
	return cmp.Or(err, set.checkOut(s.Out))
}

// fitSearch fills in the defaults of a search that depend on the problem.
func (s *Study) fitSearch(q *Search) (err error) {
	switch {
	case s.Settings.Inspect:
		q.Holdout = new(0.0) // its search sees no copy
	case !s.method.Traits.OverImages && q.Holdout != nil && *q.Holdout != 0:
		s.Settings.notice("The %s risk is an expectation, and scores no images, so none are held out.", s.method.Traits.Label)
		q.Holdout = new(0.0)
	case q.Holdout != nil:
	case s.method.Traits.OverImages && (s.Source.Count >= leastImagesToHoldOut || s.images.HasCopies() && s.Source.Count > 1):
		q.Holdout = new(usualHoldout)
	default:
		q.Holdout = new(0.0)
	}
	if set := &s.Settings; set.Volume && set.TV == 0 && !set.tunes() && set.Alpha == DefaultSettings().Alpha {
		set.notice("At this α and without total variation, volumes take about ten times as long. --tv 0.3 suits parts, and --alpha 1 is as fast.")
	}
	if !q.selects() {
		if s.operator != nil {
			return invalid("design moves views along their derivative, which an operator from a file does not have; choose among its views with: select --views %d --binary", q.Views)
		}
		return nil
	}
	if q.Candidates == "" && q.sectors != nil && s.scanner != nil {
		q.Candidates = wholeCircle // the saved settings name the default
	}
	q.candidates, err = s.Candidates(q.Candidates, q.sectors != nil)
	if engine.Refit(q.Refit) == engine.FreeRefit && (s.method.Engine.Noise == 0 || s.method.Engine.NoiseModel == engine.Dose || s.method.Engine.Photons != 0 || s.method.Traits.Linear) {
		s.Settings.notice("Here larger weights always help, so the free refit has no minimum, and stops when the gains fade.")
	}
	return err
}
