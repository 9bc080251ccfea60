package criterion

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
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
func (p *pool) chooseSolver(ctx context.Context, accuracy recon.Accuracy, images []physics.Image) error {
	x, forced := p.x, p.x.Solver == sparsekkt.Batched
	if x.needsPrimal() {
		if p.factorsPay() {
			return nil
		}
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
	f := recon.BatchedBytes(x.Model, s, len(x.Images))
	if !forced && (!p.fits(f, s) || !cost(s).batchesPay(len(images), strength, accuracy.Loose)) {
		return nil
	}
	storage, err := p.startBatches(f, s, p.NewBatchReconstructor)
	if err != nil {
		return err
	}
	guesses := physics.Truths(spread(images, maxGuesses))
	if !forced {
		p.productsLeft = cost(s).productsBeforeFactors(len(images), strength, accuracy.Loose)
	}
	iterations := batches(len(images)) * cost(s).iterations(strength, accuracy.Loose)
	return p.PrepareBatches(ctx, objective, batch.Hints{Free: objective.Free(guesses), Iterations: iterations, Kernels: x.Kernels, Threads: x.Workers}, storage)
}

// strength is the RMS of the views' weights, over α.
func (p *pool) strength() float64 {
	return floats.Norm(p.Weights, 2) / math.Sqrt(float64(len(p.Weights))) / p.x.Alpha
}

func (x *Experiment) choosesSolver() bool { return cmp.Or(x.Solver, sparsekkt.Auto) == sparsekkt.Auto }

// needsPrimal reports whether the images are for the primal solver: it alone has total variation, and needs no stored views.
func (x *Experiment) needsPrimal() bool { return x.Variation.Weight != 0 || x.Model.IsVolume() }

// WorkShare returns about the work of a cold solve to some digits, as a share of one to all of them.
func (x *Experiment) WorkShare(digits recon.Digits) float64 {
	if digits == recon.AllDigits || !x.needsPrimal() {
		return 1
	}
	return recon.RoughShare
}

func (p *pool) storedSize() project.Size {
	return p.Model.StoredSize(p.x.sizeOf(len(p.Angles)-p.Taken, 1))
}

// canFactor reports whether the interior point method can take the images of the primal solver: it has no total variation, and needs memory for the views.
func (p *pool) canFactor() bool {
	s := p.storedSize()
	return p.x.Variation.Weight == 0 && p.fits(p.x.InteriorBytes(p.x.Acquisition, s), s)
}

// factorsPay reports whether it should take them at once. Without total variation the primal solver's iterations grow with the strength, and its own don't.
func (p *pool) factorsPay() bool {
	return p.x.choosesSolver() && p.strength() > greatStrength && p.canFactor() && cost(p.storedSize()).beatsPrimal(p.strength())
}

// batching returns the one that takes the least memory.
func (x *Experiment) batching() recon.Batching {
	return recon.Batching{Images: len(x.Images), Volumes: x.Model.IsVolume(), Half: true, SolveOnly: x.SolveOnly}
}

// preparePrimal makes the primal solver the one that takes the images first.
func (p *pool) preparePrimal(ctx context.Context) error {
	x := p.x
	s, err := p.tiledSize(ctx)
	if err != nil {
		return err
	}
	// Half batches are a little slower on one core. But they give each core one of its own, which for small images is faster than sharing one.
	whole, isShared := x.batching(), x.Workers > 1 && !x.isLarge() && len(x.Images) <= recon.GroupSize/2*x.Workers
	whole.Half = false
	p.batching = x.batching()
	if !isShared && p.fits(x.PrimalBytes(x.Model, s, whole), s) {
		p.batching = whole
	}
	create := func(threads int) *recon.Reconstructor { return p.NewPrimalReconstructor(threads, whole.Alone(), false) }
	storage, err := p.startBatches(x.PrimalBytes(x.Model, s, p.batching), s, create)
	if err != nil {
		return err
	}
	return p.PreparePrimal(ctx, storage)
}

// tiledSize returns the size of the scan, for a solver of batches.
func (p *pool) tiledSize(ctx context.Context) (s project.Size, err error) {
	s = p.x.sizeOf(len(p.Angles)-p.Taken, 1)
	s.Grid, s.RaysPerTile, err = p.TileShape(ctx)
	return s, err
}

// fits reports whether there is memory for one worker of a solver.
func (p *pool) fits(f recon.Footprint, s project.Size) bool {
	return p.x.held(f, s, p.kept)+f.Worker <= float64(p.x.Memory)
}

// startBatches shares the memory between such a solver's workers and the tiles, and returns how to store those.
func (p *pool) startBatches(f recon.Footprint, s project.Size, create func(threads int) *recon.Reconstructor) (tiled.Storage, error) {
	least := p.x.held(f, s, p.kept) + f.Worker
	if err := p.x.checkBytes(len(p.Angles)-p.Taken, least); err != nil {
		return 0, err
	}
	// The tiles take what memory one worker leaves, as tracing them anew costs more than further workers gain.
	storage, spare := tiled.Both, float64(p.x.Memory)-least
	for storage < tiled.Nothing && s.TileBytes(storage) > spare {
		storage++
	}
	if bytes := f.Worker + s.TileBytes(storage); bytes > largeBuffers {
		memory.Hold(bytes)
	}
	p.batches = newWorkers(1+(spare-s.TileBytes(storage))/f.Worker, create)
	if p.batches.fit <= 4*p.x.Workers {
		recon.KeepIdleFor(p.batches.fit, f.Worker)
	}
	return storage, nil
}

// expectsBatches reports whether a scanner's problem of that size will go to the batched solver, at the reporting accuracy and with weights of 1.
func (x *Experiment) expectsBatches(s project.Size) bool {
	if !x.isPlainScan() {
		return false
	}
	return x.Solver == sparsekkt.Batched ||
		x.choosesSolver() && x.Constraints.Inequalities() > 0 && cost(s).batchesPay(len(x.Images), 1/x.Alpha, false)
}
