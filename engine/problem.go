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
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/cluster/team"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Problem is a forward model with training images. It is safe for concurrent
// use, unless it came from Warm or Distribute.
type Problem struct {
	model        Model
	rays, pixels int
	rows         int // of the user's matrix of images
	set          Settings
	images       []image
	kernels      *kernel.Set
	constraints  constraints
	prior        *lazyPrior
	deviation    float64 // of the noise

	viewRows, viewEntries int // bounds on a view's size
	cachedViews           map[float64]*csr.Matrix
	independentEqualities func() *csr.Matrix

	team   team.Team
	owners []int // the rank of each image; nil if there is one rank
	warm   bool
	latest *trial // of a warm problem
}

// image is a true image with its row in the user's matrix, which selects its noise.
type image struct {
	row   int
	truth []float64
}

// New returns the problem of measuring images, one in each row, with a model.
// The images are not copied, and must not change while the problem is in use.
func New(model Model, images *mat.Dense, settings Settings) (*Problem, error) {
	if model == nil || images == nil || images.IsEmpty() {
		return nil, invalid("a problem needs a model and at least one image")
	}
	p := &Problem{model: model}
	var err error
	if p.set, err = settings.resolved(); err != nil {
		return nil, err
	}
	count, pixels := images.Dims()
	if p.rays, p.pixels = model.Dims(); p.pixels != pixels || p.rays < 1 {
		return nil, invalid("the model's views are %d×%d, but the images have %d pixels", p.rays, p.pixels, pixels)
	}
	for i := range count {
		truth := images.RawRowView(i)
		if j := slices.IndexFunc(truth, outOfRange); j >= 0 {
			return nil, invalid("pixel %d of image %d is %v", j, i, truth[j])
		}
		p.images = append(p.images, image{i, truth})
	}
	p.rows = count
	if err := cmp.Or(p.checkMask(), p.checkSimulation()); err != nil {
		return nil, err
	}
	p.kernels, _ = kernel.Named(p.set.Kernels)
	if p.constraints, err = p.newConstraints(); err != nil {
		return nil, err
	}
	p.independentEqualities = sync.OnceValue(func() *csr.Matrix { return independentRows(p.constraints.ce) })
	if err := p.measureSparsity(); err != nil {
		return nil, err
	}
	if err := p.train(); err != nil {
		return nil, err
	}
	return p, nil
}

// train sets what depends on the training images: the prior and the noise level.
func (p *Problem) train() (err error) {
	if err := p.planPrior(); err != nil {
		return err
	}
	if err := p.checkMemory(1, 0); err != nil {
		return err
	}
	p.deviation, err = p.noiseDeviation()
	return err
}

// Split sets aside a share of the images, at least one and chosen by the seed,
// to score a design on. Both parts get the noise level and the prior of the training part.
func (p *Problem) Split(share float64) (training, heldOut *Problem, err error) {
	if !(share > 0 && share < 1) {
		return nil, nil, invalid("the held-out share must be above 0 and below 1, got %v", share)
	}
	count := max(1, int(math.Round(share*float64(len(p.images)))))
	if count >= len(p.images) {
		return nil, nil, invalid("holding out %v of %d images leaves none to train on", share, len(p.images))
	}
	order := rand.New(stream(p.set.Seed, splitStream, 0, 0)).Perm(len(p.images))
	training, heldOut = p.subset(order[count:]), p.subset(order[:count])
	if err := p.team.Agree(training.train()); err != nil {
		return nil, nil, err
	}
	heldOut.deviation, heldOut.prior = training.deviation, training.prior
	return training, heldOut, nil
}

// subset returns the problem of the images at these places, in their old order.
func (p *Problem) subset(places []int) *Problem {
	sub := *p
	sub.images, sub.latest = nil, nil
	for _, i := range slices.Sorted(slices.Values(places)) {
		sub.images = append(sub.images, p.images[i])
	}
	sub.deal()
	return &sub
}

// First returns the problem of p's first n images, at least one, with p's noise and prior.
func (p *Problem) First(n int) *Problem { return p.subset(upTo(min(max(n, 1), len(p.images)))) }

// Indices lists the problem's images, by their rows in the matrix given to New.
func (p *Problem) Indices() []int {
	rows := make([]int, len(p.images))
	for i, im := range p.images {
		rows[i] = im.row
	}
	return rows
}

// Warm returns a copy of p that starts each evaluation from the reconstructions
// of the one before. That is several times faster for nearby designs, as an
// optimiser visits them, and changes the results only within the solver's
// tolerance. The copy is for one goroutine at a time.
func (p *Problem) Warm() *Problem {
	warm := *p
	warm.warm, warm.latest = true, nil
	return &warm
}
