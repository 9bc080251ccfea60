package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/engine"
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

	// Progress, if not nil, is called after every evaluation, from the caller's goroutine.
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
	case s.MaxTilt != 0 && (!set.Volume || s.selects()):
		return invalid("--max-tilt is for design with --volume; candidates, and the views of images, are level")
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
	if s.sectors, err = parseSectors(s.Sectors); err != nil {
		return err
	}
	s.candidates, err = set.list("candidates", s.Candidates)
	return cmp.Or(err, set.checkOut(s.Out))
}

// NewPlan searches for views on most of the images, judges them on the rest, and saves them if the search has an Out.
// There it also keeps a checkpoint while it runs.
//
// A plan may come with an error. If ctx ends, it is the best design so far, which is not Finished, or has no Verdict yet.
func NewPlan(ctx context.Context, input Input, settings Settings, search Search) (*Plan, error) {
	p, training, heldOut, err := newPlan(input, settings, &search)
	if err != nil {
		return nil, err
	}
	s := p.study
	checkpoint, journal, err := s.openCheckpoint(&search)
	if err != nil {
		return nil, err
	}

	found, err := p.run(ctx, training, journal, checkpoint.tick)
	if !errors.Is(err, engine.ErrInvalid) {
		checkpoint.save()
	}
	if found.Angles == nil {
		return nil, err
	}
	finished := err == nil
	if finished {
		found.Turned, err = s.bestTurn(ctx, training, found)
	}
	p.record(found, finished)
	if heldOut != nil && err == nil {
		err = p.judge(ctx, heldOut, found)
	}
	if err == nil && (search.Order || s.hasCopies() && !slices.Contains(settings.Given, "order")) {
		p.order, err = training.Order(ctx, found.Outcome)
		for _, j := range p.order {
			p.Order = append(p.Order, p.Angles[j])
		}
	}

	p.stopped = err != nil
	if search.Out != "" {
		err = cmp.Or(p.Save(ctx, search.Out), err)
	}
	if err == nil {
		checkpoint.remove()
	}
	return p, err
}

// newPlan completes a search, and returns its plan without a design, and the problems as split gives them.
func newPlan(input Input, settings Settings, search *Search) (p *Plan, training, heldOut *engine.Problem, err error) {
	if err := search.check(&settings); err != nil {
		return nil, nil, nil, err
	}
	s, err := open(input, settings, search.candidates, forSearch)
	if err == nil {
		err = cmp.Or(s.fitSearch(search), s.checkCoverage(search.possibleViews()))
	}
	if err != nil {
		return nil, nil, nil, err
	}
	p = &Plan{Header: Header{designFormat, designVersion}, Images: s.Source, PixelSize: s.pixelSize(), Detector: s.detector, Backend: s.backend, Search: *search, study: s}
	training, heldOut, err = p.split()
	return p, training, heldOut, err
}

// bestTurn returns the equispaced baseline at its best turn, and like the other baselines at its own best α and λ if those are tuned.
func (s *Study) bestTurn(ctx context.Context, training *engine.Problem, found engine.Placement) (engine.Outcome, error) {
	turned, err := training.BestTurn(ctx, found)
	if err != nil {
		return engine.Outcome{}, err
	}
	if !s.Settings.tunes() || slices.Equal(turned.Angles, found.Equispaced.Angles) {
		return turned, nil
	}
	from, err := training.At(turned)
	if err != nil {
		return engine.Outcome{}, err
	}
	tuned, err := from.Tune(ctx, turned.Design, s.Settings.tuning())
	if err == nil && tuned.Risk > turned.Risk {
		return turned, nil
	}
	return tuned, err
}

// fitSearch fills in the defaults of a search that depend on the problem.
func (s *Study) fitSearch(search *Search) (err error) {
	switch {
	case !s.traits.OverImages && search.Holdout != nil && *search.Holdout != 0:
		s.Settings.notice("The %s risk is an expectation, and scores no images, so none are held out.", s.traits.Label)
		search.Holdout = new(0.0)
	case search.Holdout != nil:
	case s.traits.OverImages && (s.Source.Count >= leastImagesToHoldOut || s.hasCopies() && s.Source.Count > 1):
		search.Holdout = new(usualHoldout)
	default:
		search.Holdout = new(0.0)
	}
	if set := &s.Settings; set.Volume && set.TV == 0 && !set.tunes() && set.Alpha == DefaultSettings().Alpha {
		set.notice("At this α and without total variation, volumes take about ten times as long. --tv 0.3 suits parts, and --alpha 1 is as fast.")
	}
	if !search.selects() {
		if s.operator != nil {
			return invalid("design moves views along their derivative, which an operator from a file does not have; choose among its views with: select --views %d --binary", search.Views)
		}
		return nil
	}
	if search.Candidates == "" && search.sectors != nil && s.scanner != nil {
		search.Candidates = wholeCircle // the saved settings name the default
	}
	search.candidates, err = s.Candidates(search.Candidates, search.sectors != nil)
	if engine.Refit(search.Refit) == engine.FreeRefit && (s.engine.Noise == 0 || s.engine.NoiseModel == engine.Dose || s.engine.Photons != 0 || s.traits.Linear) {
		s.Settings.notice("Here larger weights always help, so the free refit has no minimum, and stops when the gains fade.")
	}
	return err
}

// split returns this rank's share of the images to search on, and of those that are held out, or nil.
func (p *Plan) split() (training, heldOut *engine.Problem, err error) {
	s := p.study
	training, p.HoldoutImages = s.Problem, []int{}
	if share := *p.Search.Holdout; share != 0 {
		if training, heldOut, err = s.Problem.Split(share); err != nil {
			return nil, nil, fmt.Errorf("--holdout: %w", err)
		}
		p.HoldoutImages = s.placesOf(heldOut.Indices())
	}
	p.shown = cmp.Or(heldOut, training)
	if training, err = s.distribute(training); err == nil {
		heldOut, err = s.distribute(heldOut)
	}
	return training, heldOut, err
}

// run runs the engine's search. It calls tick after every evaluation.
func (p *Plan) run(ctx context.Context, training *engine.Problem, journal *engine.Checkpoint, tick func()) (engine.Placement, error) {
	s := p.Search
	progress := func(now engine.Progress) {
		p.convergence = append(p.convergence, now.Risk)
		tick()
		if s.Progress != nil {
			s.Progress(now)
		}
	}
	if !s.selects() {
		return training.Place(ctx, engine.Search{
			Views: s.Views, Sectors: s.sectors, Ordered: s.Ordered, MaxTilt: s.MaxTilt, TuneAlpha: p.study.Settings.AutoAlpha, TuneTV: p.study.Settings.AutoTV,
			Defects: p.study.defectsOf(training), Effort: s.Effort, Progress: progress, Checkpoint: journal,
		})
	}
	found, err := training.Select(ctx, engine.Selection{
		Candidates: s.candidates, Sectors: s.sectors, Beta: s.Beta, Views: s.Views, Binary: s.Binary, TuneTV: p.study.Settings.AutoTV,
		Method: engine.SelectMethod(s.Method), Refit: engine.Refit(s.Refit), Effort: s.Effort, Progress: progress, Checkpoint: journal,
	})
	p.Beta, p.Objective = &found.Beta, &found.Objective
	return found.Placement, err
}
