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
	"fmt"
	"math"
	"runtime"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Study is a problem as an input and the settings describe it.
type Study struct {
	Problem  *engine.Problem `json:"-"`
	Model    engine.Model    `json:"-"` // a *tomo.Scanner, or an *engine.Operator
	Source   Source          `json:"images"`
	Settings Settings        `json:"settings"` // with the defaults that depend on the input filled in

	engine  engine.Settings
	traits  criterion.Traits
	backend string // what Settings.Kernels stands for

	purpose              purpose
	origin               Origin
	source               *stack.Source                              // the input, before it is decoded; nil once the study is open
	reopen               func(stack.Options) (*stack.Source, error) // the input with other options; may be nil
	survey               *stack.Survey
	places               []int // of each image in the input
	images               *stack.Stack
	unresampled          *stack.Stack      // the input's own grid, or a coarser one if that is too large, or images if none is needed
	zoom                 float64           // the side of a pixel of images, in the input's pixels
	span                 float64           // of the windowed values, before they were resampled
	fine                 engine.Simulation // zero if there is no finer grid
	fineWidth, fineDepth int
	solid                *part.Solid  // of a mesh, or nil
	grid                 part.Grid    // of a mesh's images, and of copies
	copies               *part.Copies // what makes the images of a mesh, or the copies; otherwise nil
	defects              [][]int      // by copy, the pixels that they have changed
	outline              []float64    // the mean of the images before any copies, for a volume along its axis; nil until it is needed
	priorMatrix          *sparse.CSR  // the user's L, or nil

	// Either the built-in scanner, or a user's matrix with the angles of its views, if it has any.
	scanner  *tomo.Scanner
	detector *Detector // nil unless the settings have Cells
	matrix   *sparse.CSR
	theta    []float64
	operator *engine.Operator
}

// purpose is what a study is made for, which decides what it keeps of the images.
type purpose int

const (
	forScoring    purpose = iota
	forSearch             // without empty images, and with a finer grid for the verdict
	forProjecting         // nothing is reconstructed
	forImages             // no problem is built
)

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
	return openShared(input, settings, views, forScoring)
}

var errAutoAlpha = invalid("--alpha auto: only design, risk and reconstruct can tune α; among weighted views only weight/α matters")

// openShared is OpenViews for any α. The ranks share all the images.
func openShared(input Input, settings Settings, views *Views, purpose purpose) (s *Study, d engine.Design, err error) {
	if views != nil {
		d, err = views.read(&settings, input)
	}
	if err == nil {
		s, err = open(input, settings, d.Angles, purpose)
	}
	if err == nil && views != nil {
		d.Angles, err = s.givenAngles(d.Angles, views)
	}
	if err == nil && views != nil {
		d = s.withTilts(d)
		err = s.checkCoverage(d)
	}
	if err == nil {
		s.Problem, err = s.distribute(s.Problem)
	}
	if err != nil {
		return nil, d, err
	}
	return s, d, nil
}

// newStudy checks the settings that need no input, and hands them to the engine.
func newStudy(set Settings) (*Study, error) {
	if err := set.readScannerFile(); err != nil {
		return nil, err
	}
	kind, errKind := criterion.Named(set.Criterion)
	kernels, errKernels := kernel.Named(set.Kernels)
	budget, errBudget := memory.Budget(set.Memory)
	if err := cmp.Or(option.Of(&set).CheckPositive(set.Given), errKind, errKernels, errBudget, set.markArrays()); err != nil {
		return nil, invalid("%w", err)
	}
	return &Study{Settings: set, traits: kind.Traits, backend: kernels.Name, engine: engine.Settings{
		Alpha: set.Alpha, Barrier: set.Barrier, Noise: set.Noise, Seed: set.Seed, Workers: set.Workers, Memory: budget,
		Criterion: engine.Criterion(set.Criterion), Sigma: set.Sigma, NoiseModel: engine.NoiseModel(set.NoiseModel),
		Solver: sparsekkt.Method(set.Solver), Kernels: set.Kernels,
		TV: set.TV, TVSmoothing: set.TVSmoothing, Attenuation: set.Attenuation, Photons: set.Photons,
	}}, nil
}

// open builds the problem of all the images. names, if not nil, are angles that
// the user gave, which may name the views of an operator that has no angles of its own.
func open(input Input, settings Settings, names []float64, purpose purpose) (*Study, error) {
	s, err := newStudy(settings)
	if err != nil {
		return nil, err
	}
	s.purpose = purpose
	for _, step := range []func() error{
		func() error { return s.read(input) }, s.prepareImages, s.makeCopies,
		s.loadConstraints, s.alignRightSides, s.chooseConstraint, s.loadPrior, s.loadTaken, s.loadMask,
		func() error { return s.buildModel(names) },
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s.source, s.reopen = nil, nil // they may hold the caller's array
	s.announceRanks()
	if s.Source.Window != nil {
		// The window has set the unit. Only images that fill at most half of it need a smaller one.
		s.engine.Unit = math.Exp2(math.Ceil(math.Log2(cmp.Or(s.span, 1))))
	}
	s.setVariation()
	if s.Problem, err = engine.New(s.Model, s.images.Images, s.engine); err != nil {
		return nil, err
	}
	return s, s.questionPhotons(names)
}

func (s *Study) workers() int { return cmp.Or(s.engine.Workers, runtime.GOMAXPROCS(0)) }

// announceRanks says how the work is shared.
func (s *Study) announceRanks() {
	size, remark := s.Settings.team().Size(), ""
	switch {
	case size == 1:
		return
	case !s.traits.OverImages:
		remark = fmt.Sprintf(" The %s risk is no sum over images, so more ranks are no faster.", s.traits.Label)
	case size > s.Source.Count:
		remark = fmt.Sprintf(" With %s, some stay idle.", text.Count(s.Source.Count, "image"))
	}
	s.Settings.notice("%d MPI ranks; the first has %s.%s", size, text.Count(s.workers(), "worker"), remark)
}

// distribute returns this rank's share of a problem, which may be nil.
func (s *Study) distribute(p *engine.Problem) (*engine.Problem, error) {
	if p == nil || s.Settings.team().Size() == 1 {
		return p, nil
	}
	return p.Distribute(s.Settings.Ranks)
}

// useRegularisation records the α and λ that a result was found with, so that its saved settings repeat it.
func (s *Study) useRegularisation(o engine.Outcome) {
	s.Settings.Alpha, s.Settings.TV = o.Alpha, o.TV
	if s.Settings.tunes() && s.Settings.Noise == 0 && s.Settings.Photons == 0 && !s.Settings.Fine {
		s.Settings.notice("Without noise a smaller α or λ nearly always does better. Set --noise to your scanner's for a value that means something.")
	}
}
