package criterion

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/batch"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/sparsekkt"
)

// The choice between the batched solver and the interior point method goes by the problem alone,
// and never by the workers or the ranks, whose number must not change a result.

// maxGuesses is the number of images from which the shared preconditioner learns where the bounds hold.
const maxGuesses = 16

// chooseSolver prepares the batched solver for these images, if that is asked for or expected to be faster.
func (p *pool) chooseSolver(ctx context.Context, accuracy recon.Accuracy, images []forward.Image) error {
	x, forced := p.x, p.x.Solver == sparsekkt.Batched
	if !forced && (cmp.Or(x.Solver, sparsekkt.Auto) != sparsekkt.Auto || x.Constraints.Inequalities() == 0) {
		return nil
	}
	objective, suits := p.Objective(accuracy.Barrier)
	if !suits {
		if forced && objective.Curvature == nil {
			return fault.Invalid("the batched solver needs a diagonal prior, such as the identity, and no constraints but bounds: use auto")
		}
		return nil
	}
	grid, depth, err := p.Shape(ctx, x.Workers)
	if err != nil {
		return err
	}
	s := x.sizeOf(len(p.Angles)-len(p.Taken), 1)
	s.grid, s.depth, s.batched = grid, depth, true
	strength := floats.Norm(p.Weights, 2) / math.Sqrt(float64(len(p.Weights))) / x.Alpha
	held, each := x.estimateFor(x, s, p.kept)
	if !forced && (held+each > float64(x.Memory) || !s.batchesPay(len(images), strength, accuracy.Loose)) {
		return nil
	}
	if err := x.checkBytes(len(p.Angles)-len(p.Taken), held+each); err != nil {
		return err
	}
	// The weights take what memory one worker leaves, as tracing them anew costs more than further workers gain.
	storage, spare := tiled.Both, float64(x.Memory)-held-each
	for storage < tiled.Nothing && x.tileBytes(s, storage) > spare {
		storage++
	}
	var guesses [][]float64
	for _, i := range scattered(len(images))[:min(len(images), maxGuesses)] {
		guesses = append(guesses, images[i].Truth)
	}
	p.batches = newStaff(1+(spare-x.tileBytes(s, storage))/each, p.NewBatchReconstructor)
	iterations := batches(len(images)) * s.iterations(strength, accuracy.Loose)
	return p.PrepareBatches(ctx, objective, batch.Hints{Free: objective.Free(guesses), Iterations: iterations, Kernels: x.Kernels, Threads: x.Workers}, storage)
}

// expectsBatches reports whether a scanner's problem of that size will go to the batched solver, at the reporting accuracy and with weights of 1.
func (x *Experiment) expectsBatches(s size) bool {
	c := x.Constraints
	if x.Model.Tiles == nil || !x.Prior.Identity || c.Ce.Rows() > 0 || c.Ci.Rows() > 0 {
		return false
	}
	return x.Solver == sparsekkt.Batched ||
		cmp.Or(x.Solver, sparsekkt.Auto) == sparsekkt.Auto && c.Inequalities() > 0 && s.batchesPay(len(x.Images), 1/x.Alpha, false)
}

// Up to these nanoseconds the interior point method is kept, as it has more digits: for a result that users are given, and for one of a search's hundreds of trials.
const quickResult, quickTrial = 3e7, 2e6

// iterations estimates those of a batch. strength is the views' weight over α, with which the root of the condition of S grows.
// It is fitted to noisy images with much air, which take twice as many as a head.
func (s size) iterations(strength float64, loose bool) float64 {
	if loose {
		return 10 + strength*(4+0.7*s.views)
	}
	return 10 + strength*(13+8*s.views)
}

// batches returns the cost of that many images, in whole batches.
func batches(images int) float64 {
	const narrow = 0.6
	if last := images % recon.GroupSize; last > 0 && last <= recon.GroupSize/2 {
		return float64(images/recon.GroupSize) + narrow
	}
	return math.Ceil(float64(images) / recon.GroupSize)
}

// batchesPay compares the solvers' times for that many images.
// The constants are nanoseconds on one AVX2 core, fitted to phantoms and polygons of 16² to 128² pixels with 1 to 30 views.
func (s size) batchesPay(images int, strength float64, loose bool) bool {
	n, m, count := s.pixels, s.rows, float64(images)
	steps, quick := 13.0, quickResult
	if loose {
		steps, quick = 5, quickTrial
	}
	direct := m*m*m/120 + 0.35*s.entries*s.entries/n
	iterative := 130*s.entries + 1.3*s.entries*s.entries/n
	interior := 80*s.entries + count*steps*(min(direct, iterative)+4*s.entries+110*n)

	if s.iterations(strength, loose) > float64(batch.MaxIterations(int(s.views))) {
		return false
	}
	weights, iterations := s.views*float64(s.depth*s.grid.Slots()), batches(images)*s.iterations(strength, loose)
	nodes := batch.Nodes(s.views, m, weights, iterations)
	batched := 10*weights + nodes*nodes*nodes/15 + iterations*(0.9*weights+25*n+50*m+0.4*nodes*nodes+3000)
	// The fewer the images, the less their iterations can be foreseen.
	return (1.2+1.5/count)*batched < interior && interior > quick
}

// batchBytes is the memory of one worker of the batched solver, for a problem of that many images.
func (s size) batchBytes(images int) float64 {
	lanes := float64(recon.GroupSize)
	if images <= recon.GroupSize/2 {
		lanes /= 2
	}
	return lanes*(112*s.pixels+200*s.rows+16*s.simulatedPixels) + 24*float64(s.depth)*s.pixels
}

// sharedBatchBytes is the memory that those workers share, but for the weights of the views.
func (s size) sharedBatchBytes() float64 {
	nodes := batch.Nodes(s.views, s.rows, s.views*float64(s.depth)*s.pixels, math.Inf(1))
	return 100*s.pixels + 200*s.rows + 20*nodes*nodes + 30*s.views*min(s.pixels, 32*nodes)
}

// tileBytes is the memory of those weights: the views, their copies with the design's weights, and the derivatives.
func (x *Experiment) tileBytes(s size, storage tiled.Storage) float64 {
	each := 2 * storage.Bytes(s.grid, s.depth)
	if storage == tiled.Both {
		each += storage.Bytes(s.grid, s.depth) * (1 + 2*s.simulatedPixels/s.pixels)
	}
	return s.views * each
}
