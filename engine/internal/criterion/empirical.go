package criterion

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Empirical is half the mean squared error of the training images' reconstructions.
// An experiment has these reconstructions whichever criterion it is scored by.
type Empirical struct{ *Experiment }

var empiricalKind = Kind{
	Traits{Name: "empirical", Label: "training", OverImages: true},
	func(x *Experiment) Criterion { return Empirical{x} },
}

// resolutionShare is the share of the images' energy ½‖t − μ‖² below which a gain fits the noise and the pixel grid.
const resolutionShare = 3e-5

// Info describes the criterion to a search.
func (x Empirical) Info() design.Info {
	energy, unknown, masked := 0.0, make([]float64, x.Model.Pixels), make([]float64, x.Model.Pixels)
	for _, im := range x.Images {
		copy(unknown, im.Truth)
		if x.Mean != nil {
			floats.Sub(unknown, x.Mean)
		}
		energy += floats.Dot(unknown, x.Mask.times(masked, unknown)) / float64(2*len(x.Images))
	}
	info := x.info(resolutionShare * energy)
	if x.needsPrimal() && x.MayTakeFirstOrder(x.Model) {
		info.Error, info.Races, info.IsLarge = recon.FirstOrderError, true, x.isLarge()
	}
	return info
}

// Scores returns the candidates' scores at a trial with adjoints.
func (x Empirical) Scores(ctx context.Context, t *design.Trial, candidates design.Design) ([]float64, error) {
	sums, err := x.scoreSums(ctx, t, candidates)
	return meanScores(x.Share.total(sums, err, "scores", t.Design))
}

// Reconstructions returns those of a trial that kept them, one in each row. The rows of other ranks are zero.
func (x Empirical) Reconstructions(t *design.Trial) *mat.Dense {
	images := mat.NewDense(len(x.Images), x.Model.Pixels, nil)
	for _, i := range x.ownImages() {
		images.SetRow(i, stateOf(t).solutions[i].X)
	}
	return images
}

// footprint is that of the solver that is expected to take the images, or of the interior point method if that needs less.
func (x Empirical) footprint(s project.Size, kept int) recon.Footprint {
	if x.needsPrimal() {
		return x.PrimalBytes(x.Model, s, x.batching())
	}
	interior := x.InteriorBytes(x.Acquisition, s)
	if !x.expectsBatches(s) {
		return interior
	}
	batched := recon.BatchedBytes(x.Model, s, len(x.Images))
	if x.Solver == sparsekkt.Batched || x.held(batched, s, kept)+batched.Worker < x.held(interior, s, kept)+interior.Worker {
		return batched
	}
	return interior
}

// isLarge reports whether Newton's method would take a good part of a plan's time.
func (x *Experiment) isLarge() bool { return x.Model.Pixels >= 1<<14 }

// Start returns a design that a search should descend from too. It may have no views.
func (x Empirical) Start() design.Design { return x.FirstDesign }
