// Package study runs whole jobs, as the command, the C library and Python do.
//
// [NewPlan] reads images, windows them, holds some out, searches for views, judges the result and saves it.
// [Risk] scores a given design, and [Reconstruct] reconstructs measured data. Each result is the command's JSON object.
// [Open] stops at the engine's problem, for work of your own.
//
// Errors name settings as the command's flags, and match engine.ErrInvalid if the input is to blame.
package study

import (
	"cmp"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/inspect"
	"github.com/oedbench/oedbench/engine/internal/method"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Study is a problem as an input and the settings describe it.
type Study struct {
	Problem  *engine.Problem `json:"-"`
	Model    engine.Model    `json:"-"` // a *tomo.Scanner, or an *engine.Operator
	Source   Source          `json:"images"`
	Settings Settings        `json:"settings"` // with the defaults that depend on the input filled in

	method method.Method
	images *population.Population

	// Either the built-in scanner, or a user's operator.
	scanner, finer *tomo.Scanner // the second is on the images' finer grid, or nil
	detector       *Detector     // nil unless the settings have Cells
	operator       *engine.Operator

	part    *drawing.Drawing // nil until it is needed
	mount   *rigid.Pose      // of the grid on the stage; nil if it stands as it is
	station *inspect.Station // nil unless the settings have Inspect
}

// Open reads the input, and builds its problem, at the settings' own α.
func Open(input Input, settings Settings) (*Study, error) {
	s, _, err := OpenViews(input, settings, nil)
	return s, err
}

// OpenViews is Open for a design that is given too, unless views is nil. A saved design brings its settings along.
func OpenViews(input Input, settings Settings, views *Views) (*Study, engine.Design, error) {
	if settings.AutoAlpha {
		return nil, engine.Design{}, errAutoAlpha
	}
	if settings.AutoTV {
		return nil, engine.Design{}, invalid("--tv auto: only design, select, risk and reconstruct can tune λ; give a number")
	}
	return openShared(input, settings, views, population.ForScoring)
}

var errAutoAlpha = invalid("--alpha auto: only design, risk and reconstruct can tune α; among weighted views only weight/α matters")

// openShared is OpenViews for any α. The ranks share all the images.
func openShared(input Input, settings Settings, views *Views, purpose population.Purpose) (s *Study, d engine.Design, err error) {
	var saved stored.Design
	if views != nil {
		d, err = views.read(&settings, input, &saved)
	}
	if err == nil && settings.searchesMount() {
		err = invalid("--mount %s: only design searches for the mount; give its saved plan", settings.Mount)
	}
	if err == nil {
		s, err = open(input, settings, d.Angles, purpose)
	}
	if err == nil && views != nil {
		saved.QuestionAxes(s.images.Origin, settings.Notice)
		d, err = s.completeDesign(d, views)
	}
	if err == nil {
		s.Problem, err = s.distribute(s.Problem)
	}
	if err != nil {
		return nil, d, err
	}
	return s, d, nil
}

// open builds the problem of all the images. names, if not nil, are angles that
// the user gave, which may name the views of an operator that has no angles of its own.
func open(input Input, settings Settings, names []float64, purpose population.Purpose) (*Study, error) {
	s, err := openImages(input, settings, purpose)
	if err != nil {
		return nil, err
	}
	err = runSteps(
		s.checkScanner,
		s.prepareImages,
		s.loadConstraints,
		s.loadPrior,
		s.loadTaken,
		s.loadMask,
		func() error { return s.buildModel(names) },
		s.loadMaterial,
		s.buildProblem,
		func() error { return s.questionPhotons(names) },
	)
	return s, err
}

// runSteps runs one after the other, until one fails.
func runSteps(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Study) prepareImages() error {
	err := s.images.Prepare()
	s.Settings.Copies, s.Settings.Play, s.Settings.Defects = s.images.Copies, s.images.Play, s.images.Defects
	s.Source = newSource(s.images)
	return err
}

func (s *Study) loadConstraints() error {
	if err := s.method.LoadConstraints(s.images); err != nil {
		return err
	}
	return s.method.ChooseConstraint(&s.Settings.Constraint)
}

func (s *Study) loadPrior() error {
	set := &s.Settings
	if set.PriorSamples != 0 {
		set.Prior = cmp.Or(set.Prior, "sample")
	}
	return s.method.LoadPrior(set.Prior, set.PriorSamples, method.Pixels(s.images), s.images)
}

func (s *Study) loadMask() (err error) {
	s.method.Engine.Mask, err = s.method.Matrices.Mask(method.Pixels(s.images))
	return err
}

// checkScanner refuses one that can't be, before any pixel is read or drawn.
func (s *Study) checkScanner() error {
	if s.method.Own.Operator != nil {
		return nil
	}
	if s.Settings.RowsPerView != 0 || s.method.Own.Theta != nil {
		return invalid("--rows-per-view and the views' names belong to --operator; the built-in scanner has --rays")
	}
	_, _, err := s.newScanner(nil)
	return err
}

func (s *Study) newScanner(notices text.Notices) (*tomo.Scanner, *scanner.Detector, error) {
	p := s.images
	of := scanner.Images{Shape: p.Shape, Spacing: p.Origin.Spacing, Zoom: p.Zoom, IsMesh: p.IsMesh(), Mounted: s.Settings.Mount != ""}
	if given, err := stored.ParseMount(s.Settings.Mount); err == nil {
		s.mount = new(given.OfGrid(p.FromFile()))
		of.Shift = r3.Norm(s.mount.Shift)
	}
	return scanner.Settings(s.Settings.Scanner).Simulate(of, s.Settings.Rays, s.Settings.Rows, notices)
}

// buildModel makes the scanner, or cuts the user's matrix into views. names are as in open.
func (s *Study) buildModel(names []float64) (err error) {
	set := &s.Settings
	if s.method.Own.Operator == nil {
		return s.buildScanner()
	}
	if set.Rays != 0 || set.Fine || set.Scanner != (Scanner{}) {
		return invalid("--rays, --fine and the scanner's lengths belong to the built-in scanner, and not to an operator")
	}
	s.operator, err = s.method.Own.Model(s.images.Shape, set.RowsPerView, names, set.Arrays["theta"] != nil, set.Notice)
	s.Model = s.operator
	return err
}

// buildScanner also sets up the simulation on a finer grid, if the images have one.
func (s *Study) buildScanner() error {
	set, p := &s.Settings, s.images
	model, detector, err := s.newScanner(set.Notice)
	switch {
	case err != nil || s.mount == nil:
	case p.Purpose == population.ForProjecting:
		model = project.Mounted(model, *s.mount)
	default:
		model = project.Stood(model, *s.mount)
	}
	if err == nil {
		err = p.Refine(set.tunes(), !set.flags().IsGiven("fine"))
	}
	s.Model, s.scanner, s.detector, set.Fine = model, model, (*Detector)(detector), p.Fine
	if err != nil || p.Finer.Shape.Count() == 0 {
		return err
	}
	if s.finer, err = model.Refined(p.Finer.Shape.Height, p.Finer.Shape.Width); err != nil {
		return invalid("%w", err)
	}
	if set.Fine {
		s.method.Engine.Simulation = engine.Simulation{Model: s.finer, Images: p.Finer.Images}
	}
	return nil
}

func (s *Study) buildProblem() (err error) {
	s.method.FitImages(s.images, s.Settings.AutoTV)
	if s.Settings.Inspect {
		return s.buildInspection()
	}
	s.Problem, err = s.method.NewProblem(s.Model, s.images)
	return err
}

// questionPhotons says if photons override the noise, and if some rays of these views get almost none.
func (s *Study) questionPhotons(angles []float64) error {
	set := &s.Settings
	if set.Photons != 0 && (set.flags().IsGiven("noise") && set.Noise != 0 || set.NoiseModel != "dose" && set.flags().IsGiven("noise-model")) {
		set.notice("--photons sets the noise, so --noise and --noise-model play no part.")
	}
	return scanner.QuestionPhotons(hidden.Of(s.Problem).Acquisition, s.images.Images, angles, set.Photons, set.Notice)
}

// distribute returns this rank's share of a problem, which may be nil.
func (s *Study) distribute(p *engine.Problem) (*engine.Problem, error) {
	if p == nil || s.Settings.team().Size() == 1 {
		return p, nil
	}
	return p.Distribute(s.Settings.Ranks)
}

// useRegularisation records the α and λ that a result was found with, so that its saved settings repeat it.
func (s *Study) useRegularisation(r design.Regularisation) {
	s.Settings.Alpha, s.Settings.TV = r.Alpha, r.TV
	if s.Settings.tunes() && s.Settings.Noise == 0 && s.Settings.Photons == 0 && !s.Settings.Fine {
		s.Settings.notice("Without noise a smaller α or λ nearly always does better. Set --noise to your scanner's for a value that means something.")
	}
}

// pixelSize is that of the reconstruction's grid, or zero for an operator.
func (s *Study) pixelSize() float64 {
	if s.scanner == nil {
		return 0
	}
	return s.scanner.Geometry().PixelSize
}
