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
	if bytes := each + x.tileBytes(s, storage); bytes > largeBuffers {
		memory.Hold(bytes)
	}
	guesses := forward.Truths(spread(images, maxGuesses))
	p.batches = newStaff(1+(spare-x.tileBytes(s, storage))/each, p.NewBatchReconstructor)
	if !forced {
		p.productsLeft = s.productsBeforeFactors(len(images), strength, accuracy.Loose)
	}
	iterations := batches(len(images)) * s.iterations(strength, accuracy.Loose)
	return p.PrepareBatches(ctx, objective, batch.Hints{Free: objective.Free(guesses), Iterations: iterations, Kernels: x.Kernels, Threads: x.Workers}, storage)
}

// expectsBatches reports whether a scanner's problem of that size will go to the batched solver, at the reporting accuracy and with weights of 1.
func (x *Experiment) expectsBatches(s size) bool {
	if !x.isPlainScan() {
		return false
	}
	return x.Solver == sparsekkt.Batched ||
		cmp.Or(x.Solver, sparsekkt.Auto) == sparsekkt.Auto && x.Constraints.Inequalities() > 0 && s.batchesPay(len(x.Images), 1/x.Alpha, false)
}
