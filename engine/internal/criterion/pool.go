package criterion

import (
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// pool is a design's scan, with the goroutines that reconstruct images from it.
type pool struct {
	*recon.Scan
	x    Empirical
	kept int // how many sets of reconstructions the caller holds

	// The batched or the primal solver takes the images first, if one was chosen. The solver of last resort takes the rest,
	// and is prepared when there are any. That is the interior point method, if it can solve the problem.
	batches, singles *workers
	batching         recon.Batching // of the primal solver; zero for the others
	// keepByGroup keeps a worker for each group, if they all fit in memory. Otherwise there is one for each goroutine.
	keepByGroup bool
	// productsLeft is how many more products a Jacobian should take from the batched solver.
	productsLeft float64
}

// workers are those of one solver.
type workers struct {
	fit    int // how many fit in memory, at least one
	create func(threads int) *recon.Reconstructor
	all    map[int]*worker // by goroutine; with keepByGroup, by the first image of their group
}

// worker is what one goroutine reconstructs with.
type worker struct {
	*recon.Reconstructor
	scratch [recon.GroupSize]recon.Solution // for solutions that are not kept
	at      []int                           // the group at which a Jacobian has linearized it
}

func (x Empirical) newPool(ctx context.Context, d design.Design, req design.Request) (*pool, error) {
	s, err := x.newScan(ctx, x, d, req)
	return &pool{Scan: s, x: x, kept: req.Kept, productsLeft: math.Inf(1)}, err
}

// prepare readies the solver that is to take the images.
func (p *pool) prepare(ctx context.Context, accuracy recon.Accuracy) error {
	if err := p.chooseSolver(ctx, accuracy, p.x.Images); err != nil || p.batches != nil {
		return err
	}
	return p.compile(ctx)
}

// compile prepares the solver of last resort, unless that is done.
func (p *pool) compile(ctx context.Context) error {
	if p.singles != nil {
		return nil
	}
	if p.x.needsPrimal() && !p.canFactor() {
		p.singles = newWorkers(1, func(threads int) *recon.Reconstructor { return p.NewPrimalReconstructor(threads, true, true) })
		return nil
	}
	x, size := p.x, p.storedSize()
	f := x.InteriorBytes(x.Acquisition, size)
	held := x.held(f, size, p.kept)
	if err := x.checkBytes(len(p.Angles)-p.Taken, held+f.Worker); err != nil {
		return err
	}
	if err := p.Compile(ctx, x.Memory-int64(held)); err != nil {
		return err
	}
	shared, solver, solution := p.System.Bytes()
	p.singles = newWorkers((float64(x.Memory)-held-shared)/(solver+2*solution), p.NewReconstructor)
	return nil
}

func newWorkers(fit float64, create func(threads int) *recon.Reconstructor) *workers {
	return &workers{int(min(max(fit, 1), 1<<30)), create, map[int]*worker{}}
}

// countProduct goes over to the interior point method once its factorizations pay, if one for each image fits in memory.
func (p *pool) countProduct(ctx context.Context) {
	p.productsLeft--
	if p.productsLeft >= 0 {
		return
	}
	p.productsLeft = math.Inf(1)
	if p.compile(ctx) == nil && p.singles.fit >= p.x.largestShare() {
		p.release()
	}
}

// groupSize returns how many of that many images go in one batch. Half a batch takes more than half the time,
// so it pays only if that gives idle cores work.
func (p *pool) groupSize(images int) int {
	if p.batching.Images > 0 && p.batching.Alone() {
		return 1
	}
	sharesWell := p.batching.Images > 0 && p.x.isLarge() // a batch among the cores
	if p.batching.Half || !sharesWell && images <= recon.GroupSize/2*min(p.x.Workers, p.batches.fit) {
		return recon.GroupSize / 2
	}
	return recon.GroupSize
}

// capacity returns how many images the pool works on at once.
func (p *pool) capacity() int {
	if p.batches != nil {
		return p.groupSize(1) * min(p.x.Workers, p.batches.fit)
	}
	return min(p.x.Workers, p.singles.fit)
}

// eachGroup runs a job for groups of the images at these places, in parallel. An image that a batch gives up on
// comes again, alone and with the solver of last resort. So do those at once for which isHard, if not nil, is true.
func (p *pool) eachGroup(ctx context.Context, places []int, isHard func(i int) bool, job func(w *worker, group []int) error) error {
	hard := places
	if p.batches != nil {
		easy := slices.DeleteFunc(slices.Clone(places), func(i int) bool { return isHard != nil && isHard(i) })
		solved := make([]bool, len(p.x.Images))
		err := p.run(ctx, p.batches, slices.Collect(slices.Chunk(easy, p.groupSize(len(easy)))), func(w *worker, group []int) error {
			err := job(w, group)
			for k, i := range group {
				solved[i] = err == nil && !w.GaveUp(k)
			}
			return err
		})
		if err != nil {
			return err
		}
		hard = slices.DeleteFunc(slices.Clone(places), func(i int) bool { return solved[i] })
	}
	if len(hard) == 0 {
		return nil
	}
	if err := p.compile(ctx); err != nil {
		return err
	}
	return p.run(ctx, p.singles, slices.Collect(slices.Chunk(hard, 1)), job)
}

// run hands the groups to a solver's workers. Cores that would be idle become threads of the solves.
func (p *pool) run(ctx context.Context, c *workers, groups [][]int, job func(w *worker, group []int) error) error {
	goroutines := min(p.x.Workers, c.fit, len(groups))
	keepByGroup := p.keepByGroup && len(groups) <= c.fit
	key := func(goroutine, k int) int {
		if keepByGroup {
			return groups[k][0]
		}
		return goroutine
	}
	for k := range groups {
		if at := key(k%goroutines, k); c.all[at] == nil {
			c.all[at] = new(worker)
		}
	}
	return parallel.For(ctx, goroutines, len(groups), func(goroutine, k int) error {
		w := c.all[key(goroutine, k)]
		if w.Reconstructor == nil {
			w.Reconstructor = c.create(p.x.Workers / goroutines)
		}
		return job(w, groups[k])
	})
}

// release ends the pool's use.
func (p *pool) release() {
	if p.batches == nil {
		return
	}
	for _, w := range p.batches.all {
		if w.Reconstructor != nil {
			w.Release()
		}
	}
	p.batches = nil
}

// vectorSums adds up one vector for each image: α, λ, the weights, and then the moves.
func (p *pool) vectorSums(parts []design.Vector) exact.Sums {
	sums := exact.New(2 + (1+p.Derivatives())*len(p.Angles))
	for _, part := range parts {
		sums.Add(0, part.Alpha, part.TV)
		sums.Add(2, part.Weights...)
		sums.Add(2+len(p.Angles), slices.Concat(part.Angles, part.Tilts, part.Banks)...)
	}
	return sums
}

// vector reads the totals of vectorSums, and leaves out the views that are taken.
func (p *pool) vector(totals []float64) design.Vector {
	v := p.ZeroVector()
	v.Alpha, v.TV = totals[0], totals[1]
	copy(v.Weights, totals[2:])
	for n, moves := range v.Moves() {
		copy(moves, totals[min(2+(1+n)*len(p.Angles), len(totals)):])
	}
	return p.WithoutTaken(v)
}
