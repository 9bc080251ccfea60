package paper

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/bench/sweep"
	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
)

// plan is the size of a run. Steps are in degrees.
type plan struct {
	Full                           bool
	Size, PhantomSize, BayesSize   int
	Count, Samples                 int
	Step, IdentityStep, SampleStep float64 // of the landscapes
	CandidateStep                  float64
	Alphas, Betas                  []float64
	Effort                         float64
	MaxViews                       int // a sweep of β ends with the first design that has more
}

func newPlan(full bool) plan {
	p := plan{
		Size: 40, PhantomSize: 40, BayesSize: 64, Count: 10, Samples: 5000,
		Step: 4.5, IdentityStep: 3, SampleStep: 9, CandidateStep: 1,
		Alphas: floats.LogSpan(make([]float64, 20), 1e-4, 1e3), Betas: []float64{10, 30, 100, 300, 1000}, Effort: 120, MaxViews: 25,
	}
	if full {
		p.Full, p.PhantomSize, p.Count, p.Samples = true, phantom.SheppLogan.DefaultSize(), 20, 1_000_000
		p.Step, p.IdentityStep, p.SampleStep = 1, 1, 1
		p.Betas, p.Effort, p.MaxViews = []float64{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000}, 0, 40
	}
	return p
}

// The constraints, as places in a row of results.
const (
	none = iota
	mass
	nonneg
	box
)

var (
	constraints = [...]string{none: "none", mass: "mass", nonneg: "nonneg", box: "box"}
	priors      = []phantom.Set{identity, phantom.Rectangles, phantom.SheppLogan}
)

// The experiments.
const (
	bayesPairs     = "bayes"
	empiricalPairs = "angles"
	alphaSweep     = "alpha"
	betaSweep      = "beta"
)

// identity stands for L = I among the sets whose covariance is a prior.
const identity phantom.Set = "identity"

// part holds every setting that a part's points depend on.
type part struct {
	Experiment string      `json:"experiment"`
	Set        phantom.Set `json:"set"`
	Constraint string      `json:"constraint"`
	Size       int         `json:"size"`
	Count      int         `json:"count"` // of the training images, or of a prior's sample
	Alpha      float64     `json:"alpha"`
	Noise      float64     `json:"noise"`
	Seed       uint64      `json:"seed"`
	Step       float64     `json:"step"`             // of the landscape or the candidates
	Values     []float64   `json:"values,omitempty"` // of α or β
	Effort     float64     `json:"effort,omitempty"`
	MaxViews   int         `json:"max_views,omitempty"`
	Angles     []float64   `json:"angles,omitempty"` // of the design in a sweep of α
}

func (p plan) bayesPart(prior phantom.Set) part {
	s := part{
		Experiment: bayesPairs, Set: prior, Constraint: constraints[none],
		Size: p.BayesSize, Count: p.Samples, Alpha: 1, Seed: engine.DefaultSettings().Seed, Step: p.SampleStep,
	}
	if prior == identity {
		s.Count, s.Step = 0, p.IdentityStep
	}
	return s
}

func (p plan) empiricalPart(experiment string, set phantom.Set, constraint string) part {
	d := engine.DefaultSettings()
	s := part{
		Experiment: experiment, Set: set, Constraint: constraint,
		Size: p.Size, Count: p.Count, Alpha: d.Alpha, Noise: d.Noise, Seed: d.Seed, Step: p.Step,
	}
	if set == phantom.SheppLogan {
		s.Size = p.PhantomSize
	}
	switch experiment {
	case alphaSweep:
		s.Values = p.Alphas
	case betaSweep:
		s.Step, s.Values, s.Effort, s.MaxViews = p.CandidateStep, p.Betas, p.Effort, p.MaxViews
	}
	return s
}

func (s part) name() string { return fmt.Sprintf("%s-%s-%s", s.Experiment, s.Set, s.Constraint) }

func (s part) grid() (angles []float64) {
	for i := 0.0; i*s.Step < 180; i++ {
		angles = append(angles, i*s.Step)
	}
	return angles
}

// problem returns the part's problem with its training images.
func (s part) problem(workers int) (_ *engine.Problem, images *mat.Dense, err error) {
	settings := engine.DefaultSettings()
	settings.Unit = 1 // the built-in sets range from 0 to 1
	settings.Alpha, settings.Noise, settings.Seed, settings.Workers = s.Alpha, s.Noise, s.Seed, workers
	if s.Experiment == bayesPairs {
		settings.Criterion, settings.Sigma = engine.Bayes, 1
		if s.Set != identity {
			settings.Prior = engine.StreamedPrior(s.Count, func(dst []float64, i int) error { return s.Set.Draw(dst, s.Size, s.Seed, i) })
		}
		images = mat.NewDense(1, s.Size*s.Size, nil) // the Bayes risk scores none
	} else if images, err = s.Set.Images(s.Size, s.Count, s.Seed); err != nil {
		return nil, nil, err
	}
	if settings.Constraint, err = engine.ParseConstraint(s.Constraint); err != nil {
		return nil, nil, err
	}
	scanner, err := tomo.NewParallel(s.Size, s.Size, 0)
	if err != nil {
		return nil, nil, err
	}
	p, err := engine.New(scanner, images, settings)
	return p, images, err
}

// sweep returns the part's points, and how many they are at most.
func (s part) sweep(ctx context.Context, p *engine.Problem) (iter.Seq2[sweep.Point, error], int) {
	grid := s.grid()
	switch s.Experiment {
	case alphaSweep:
		return sweep.Alpha(ctx, p, engine.Design{Angles: s.Angles}, s.Values), len(s.Values)
	case betaSweep:
		return sweep.Beta(ctx, p, engine.Selection{Candidates: grid, Refit: engine.FreeRefit, Effort: s.Effort}, s.Values), len(s.Values)
	}
	return sweep.Angles(ctx, p, grid), len(grid) * (len(grid) + 1) / 2
}

// point is a design with its risk. Parameter is α or β.
type point struct {
	Parameter float64   `json:"parameter,omitempty"`
	Angles    []float64 `json:"angles"`
	Weights   []float64 `json:"weights,omitempty"`
	Risk      float64   `json:"risk"`
}

func (p point) views() float64 { return float64(len(p.Angles)) }

// ranked returns the points from the least risk up.
func ranked(points []point) []point {
	return slices.SortedStableFunc(slices.Values(points), func(a, b point) int { return cmp.Compare(a.Risk, b.Risk) })
}
