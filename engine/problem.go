// Package engine finds the few views from which a set of training images is
// reconstructed best.
//
// For a design with the angles θⱼ and weights pⱼ, each image t is measured as
// dⱼ = pⱼ(A(θⱼ)t + εⱼ), and reconstructed by a constrained quadratic program.
// Any linear inverse problem fits: an "image" is a vector of unknowns, and an
// "angle" any number that selects a set of measurements from a [Model].
// The risk is half the mean squared norm of the errors. A [Problem] computes the
// risk and its exact derivatives, and searches for designs that lower it.
//
// The method is that of Ruthotto, Chung and Chung, "Optimal Experimental Design
// for Constrained Inverse Problems" (2018).
package engine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
)

// Problem is a forward model with training images. It is safe for concurrent
// use, unless it came from Warm or Distribute.
type Problem struct {
	x    criterion.Experiment
	kind criterion.Kind
	rows int // of the user's matrix of images

	// The noise's deviation and the prior are made from these, again for each set of training images.
	noise   float64
	prior   Prior
	photons float64 // if not zero, they have set the noise instead

	blocks map[int]int // for held-out images that are neighbours: by row, the block that each is in

	warm   bool
	latest *design.Trial // of a warm problem
}

// New returns the problem of measuring images, one in each row, with a model.
// The images are not copied, and must not change while the problem is in use.
func New(model Model, images *mat.Dense, settings Settings) (*Problem, error) {
	return newProblem(model, images, settings, false)
}

// newProblem is New. measured is as in criterion.Experiment.
func newProblem(model Model, images *mat.Dense, settings Settings, measured bool) (*Problem, error) {
	if model == nil || images == nil || images.IsEmpty() {
		return nil, invalid("a problem needs a model and at least one image")
	}
	set, kind, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	count, pixels := images.Dims()
	p := &Problem{kind: kind, rows: count, noise: set.Noise, prior: set.Prior, photons: set.Photons, x: set.experiment(model)}
	p.x.Measured = measured
	if p.x.Model.Volumes != nil {
		if err := set.checkVolumes(kind.Traits); err != nil {
			return nil, err
		}
	}
	if m := p.x.Model; m.Pixels != pixels || m.Rays < 1 {
		return nil, invalid("the model's views are %d×%d, but the images have %d pixels", m.Rays, m.Pixels, pixels)
	}
	for i := range count {
		truth := images.RawRowView(i)
		if j := slices.IndexFunc(truth, check.OutOfRange); j >= 0 {
			return nil, invalid("pixel %d of image %d is %v", j, i, truth[j])
		}
		p.x.Images = append(p.x.Images, forward.Image{Row: i, Truth: truth})
	}
	p.x.Unit = cmp.Or(set.Unit, unitOf(images, set.Constraint))
	if err := cmp.Or(p.x.Mask.Check(pixels), checkMean(set.Mean, pixels), p.simulate(set.Simulation)); err != nil {
		return nil, err
	}
	if p.x.Constraints, err = set.constraints(pixels, count, p.x.Model.Volumes != nil); err != nil {
		return nil, err
	}
	if p.x.Variation, err = set.variation(&p.x); err != nil {
		return nil, err
	}
	if err := p.x.Model.MeasureSparsity(); err != nil {
		return nil, err
	}
	if err := p.train(); err != nil {
		return nil, err
	}
	return p, nil
}

// unitOf returns the default of Settings.Unit.
func unitOf(images *mat.Dense, c Constraint) float64 {
	lo, hi := mat.Min(images), mat.Max(images)
	unit := cmp.Or(hi-lo, math.Abs(hi), 1)
	if c&Box != 0 {
		return min(1, math.Exp2(math.Ceil(math.Log2(unit))))
	}
	return unit
}

// train sets what depends on the training images: the prior and the noise level.
func (p *Problem) train() (err error) {
	if p.x.Prior, err = p.prior.plan(&p.x); err != nil {
		return err
	}
	if err := p.CheckMemory(1); err != nil || p.photons != 0 {
		return err
	}
	return p.x.SetNoiseLevel(p.noise, p.x.Images)
}

// clone returns a copy to change. It has nothing to start warm from.
func (p *Problem) clone() *Problem {
	other := *p
	other.latest = nil
	return &other
}

// subset returns the problem of the images at these places, in their old order.
func (p *Problem) subset(places []int) *Problem {
	sub := p.clone()
	sub.x.Images = nil
	for _, i := range slices.Sorted(slices.Values(places)) {
		sub.x.Images = append(sub.x.Images, p.x.Images[i])
	}
	sub.x.Share = criterion.NewShare(p.x.Share.Team, len(places))
	return sub
}

// First returns the problem of p's first n images, at least one, with p's noise and prior.
func (p *Problem) First(n int) *Problem {
	places := make([]int, min(max(n, 1), len(p.x.Images)))
	for i := range places {
		places[i] = i
	}
	return p.subset(places)
}

// Indices lists the problem's images, by their rows in the matrix given to New.
func (p *Problem) Indices() []int {
	rows := make([]int, len(p.x.Images))
	for i, im := range p.x.Images {
		rows[i] = im.Row
	}
	return rows
}

// Warm returns a copy of p that starts each evaluation from the reconstructions
// of the one before. That is several times faster for nearby designs, as an
// optimiser visits them, and changes the results only within the solver's
// tolerance. The copy is for one goroutine at a time.
func (p *Problem) Warm() *Problem {
	warm := p.clone()
	warm.warm = true
	return warm
}

// Rough returns a copy of p whose risks may have only about four digits. That is enough to compare designs,
// and saves nearly half of the time for volumes and with total variation.
func (p *Problem) Rough() *Problem {
	rough := p.clone()
	rough.x.Rough = true
	return rough
}

// WithAlpha returns a copy of p with another α. The copy of a Warm problem
// starts from the same reconstructions.
func (p *Problem) WithAlpha(alpha float64) (*Problem, error) {
	if err := check.Positive("alpha", alpha); err != nil {
		return nil, err
	}
	other := *p
	other.x.Alpha = alpha
	return &other, nil
}

// WithTV is WithAlpha for λ, in a problem that has total variation.
func (p *Problem) WithTV(tv float64) (*Problem, error) {
	if p.x.Variation.Weight == 0 {
		return nil, errNoVariation
	}
	if err := check.Positive("the weight of the total variation", tv); err != nil {
		return nil, err
	}
	other := *p
	other.x.Variation.Weight = tv
	return &other, nil
}

var errNoVariation = invalid("the problem has no total variation: give it a weight in the settings")

// At returns a copy of p with an outcome's α, and with its λ unless that is zero.
func (p *Problem) At(o Outcome) (*Problem, error) {
	at, err := p.WithAlpha(o.Alpha)
	if err != nil || o.TV == 0 {
		return at, err
	}
	return at.WithTV(o.TV)
}

// Simulation makes the data with another model, from other images: the same
// objects on a finer grid. Data from the very matrix that reconstructs them
// have no error of discretisation, which flatters some angles. The zero value is no simulation.
type Simulation struct {
	// Model has the rays of the problem's. The angles' gradient needs both to be Differentiable.
	Model Model
	// Images has a row for each of the problem's: those given to New, or after Split only its own.
	Images *mat.Dense
}

// WithSimulation returns a copy of p whose data come from s. The noise stays as it is.
func (p *Problem) WithSimulation(s Simulation) (*Problem, error) {
	other := p.clone()
	return other, other.simulate(s)
}

// simulate checks a simulation, and makes it the problem's.
func (p *Problem) simulate(s Simulation) error {
	switch {
	case s.Model == nil && s.Images == nil:
		p.x.Simulation = nil
		return nil
	case s.Model == nil || s.Images == nil:
		return invalid("a simulation needs a model and images")
	case !p.kind.OverImages:
		return invalid("the %s criterion simulates no data, so it can't use a finer grid", p.kind.Name)
	}
	model := forward.FromMatrices(s.Model).Using(p.x.Kernels)
	if (model.Volumes == nil) != (p.x.Model.Volumes == nil) {
		return invalid("of a simulation and its problem, either both are of volumes, or neither")
	}
	rows, cols := s.Images.Dims()
	if model.Rays != p.x.Model.Rays || cols != model.Pixels || rows != p.rows && rows != len(p.x.Images) {
		return invalid("the simulation has %d×%d views and %d images of %d pixels, but the problem has %d rays and %d images",
			model.Rays, model.Pixels, rows, cols, p.x.Model.Rays, p.rows)
	}
	p.x.Images = slices.Clone(p.x.Images)
	for i, im := range p.x.Images {
		row := im.Row
		if rows != p.rows {
			row = i
		}
		p.x.Images[i].Object = s.Images.RawRowView(row)
		if j := slices.IndexFunc(p.x.Images[i].Object, check.OutOfRange); j >= 0 {
			return invalid("pixel %d of the simulation's image %d is %v", j, im.Row, s.Images.At(row, j))
		}
	}
	p.x.Simulation = &model
	return nil
}
