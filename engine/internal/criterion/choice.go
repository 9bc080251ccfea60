package criterion

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/batch"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// The choice between the batched solver and the interior point method goes by the problem alone,
// and never by the workers or the ranks, whose number must not change a result.

// maxGuesses is the number of images from which the shared preconditioner learns where the bounds hold.
const maxGuesses = 16

// From this many bytes, an evaluation takes so long that collecting its garbage often costs nothing.
const largeBuffers = 256 << 20

// chooseSolver prepares the batched solver for these images, if that is asked for or expected to be faster.
func (p *pool) chooseSolver(ctx context.Context, accuracy recon.Accuracy, images []forward.Image) error {
	x, forced := p.x, p.x.Solver == sparsekkt.Batched
	if x.needsPrimal() {
		return p.preparePrimal(ctx)
	}
	if !forced && (!x.choosesSolver() || x.Constraints.Inequalities() == 0) {
		return nil
	}
	objective, suits := p.Objective(accuracy.Barrier)
	if !suits {
		if forced && objective.Curvature == nil {
			return fault.Invalid("the batched solver needs a diagonal prior, such as the identity, and no constraints but bounds: use auto")
		}
		return nil
	}
	s, err := p.tiledSize(ctx)
	if err != nil {
		return err
	}
	strength := p.strength()
	held, each := x.estimateFor(x, s, p.kept)
	if !forced && (held+each > float64(x.Memory) || !s.batchesPay(len(images), strength, accuracy.Loose)) {
		return nil
	}
	storage, err := p.hireBatches(s, p.NewBatchReconstructor)
	if err != nil {
		return err
	}
	guesses := forward.Truths(spread(images, maxGuesses))
	if !forced {
		p.productsLeft = s.productsBeforeFactors(len(images), strength, accuracy.Loose)
	}
	iterations := batches(len(images)) * s.iterations(strength, accuracy.Loose)
	return p.PrepareBatches(ctx, objective, batch.Hints{Free: objective.Free(guesses), Iterations: iterations, Kernels: x.Kernels, Threads: x.Workers}, storage)
}

// strength is the RMS of the views' weights, over α.
func (p *pool) strength() float64 {
	return floats.Norm(p.Weights, 2) / math.Sqrt(float64(len(p.Weights))) / p.x.Alpha
}

func (x *Experiment) choosesSolver() bool { return cmp.Or(x.Solver, sparsekkt.Auto) == sparsekkt.Auto }

// needsPrimal reports whether only the primal solver can reconstruct the images.
func (x *Experiment) needsPrimal() bool { return x.Variation.Weight != 0 || x.Model.Volumes != nil }

// mostAlone is the most images of a problem that the primal solver takes one at a time. Eight lanes cost about as much as three images alone.
const mostAlone = cone.MostAlone

// preparePrimal makes the primal solver the one that takes the images first.
func (p *pool) preparePrimal(ctx context.Context) error {
	s, err := p.tiledSize(ctx)
	if err != nil {
		return err
	}
	s.primal, p.alone = true, len(p.x.Images) <= mostAlone
	if x := p.x; s.isVolume {
		s.narrow = false
		held, wide := x.estimateFor(x, s, p.kept)
		// Half batches are a little slower on one core. But they give each core one of its own, which is faster than sharing one.
		s.narrow = x.Workers > 1 && len(x.Images) <= recon.GroupSize/2*x.Workers || held+wide > float64(x.Memory)
		p.narrow = s.narrow
	}
	storage, err := p.hireBatches(s, func(threads int) *recon.Reconstructor { return p.NewPrimalReconstructor(threads, p.alone, false) })
	if err != nil {
		return err
	}
	return p.PreparePrimal(ctx, storage)
}

// tiledSize returns the size of the scan, for a solver that works on tiles.
func (p *pool) tiledSize(ctx context.Context) (s size, err error) {
	s = p.x.sizeOf(len(p.Angles)-len(p.Taken), 1)
	s.batched = true
	s.grid, s.depth, err = p.Shape(ctx, p.x.Workers)
	return s, err
}

// hireBatches shares the memory between such a solver's workers and the views' weights, and returns how to store those.
func (p *pool) hireBatches(s size, hire func(threads int) *recon.Reconstructor) (tiled.Storage, error) {
	x := p.x
	held, each := x.estimateFor(x, s, p.kept)
	if err := x.checkBytes(len(p.Angles)-len(p.Taken), held+each); err != nil {
		return 0, err
	}
	// The weights take what memory one worker leaves, as tracing them anew costs more than further workers gain.
	storage, spare := tiled.Both, float64(x.Memory)-held-each
	for storage < tiled.Nothing && x.tileBytes(s, storage) > spare {
		storage++
	}
	if bytes := each + x.tileBytes(s, storage); bytes > largeBuffers {
		memory.Hold(bytes)
	}
	p.batches = newStaff(1+(spare-x.tileBytes(s, storage))/each, hire)
	return storage, nil
}

// expectsBatches reports whether a scanner's problem of that size will go to the batched solver, at the reporting accuracy and with weights of 1.
func (x *Experiment) expectsBatches(s size) bool {
	if !x.isPlainScan() {
		return false
	}
	return x.Solver == sparsekkt.Batched ||
		x.choosesSolver() && x.Constraints.Inequalities() > 0 && s.batchesPay(len(x.Images), 1/x.Alpha, false)
}
