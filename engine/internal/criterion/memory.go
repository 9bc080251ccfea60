package criterion

import (
	"cmp"
	"fmt"
	"math"
	"sort"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/batch"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Memory is checked twice: roughly before the views are built, and exactly
// before the factors are allocated, once the solver has seen their pattern.

// size is that of an evaluation's linear algebra.
type size struct {
	views, pixels, rows, entries, inequalities float64
	share                                      float64 // of the images' own pixels

	// For the solvers that work on tiles: the batched one, or else the primal one.
	batched, primal bool
	grid            tiled.Grid
	depth           int
	simulatedPixels float64
	isVolume        bool
	narrow          bool // a batch of volumes has at most eight
	measured        bool // as in Experiment
}

// footprinter is a criterion that knows its memory.
type footprinter interface {
	// footprint returns the bytes of one image's solution, and the least that a solver needs.
	footprint(size) (solution, solver float64)
}

// sizeOf returns the size for k views, with the images scaled to a share of their pixels.
func (x *Experiment) sizeOf(k int, share float64) size {
	views := float64(k + len(x.Taken))
	s := size{
		views: views, share: share, pixels: share * float64(x.Model.Pixels), rows: math.Sqrt(share) * views * float64(x.Model.Rows),
		entries: share * views * float64(x.Model.Entries), inequalities: share * float64(x.Constraints.Inequalities()),
	}
	if x.Model.Volumes != nil {
		s.isVolume, s.narrow, s.measured, s.rows = true, true, x.Measured, math.Cbrt(share*share)*views*float64(x.Model.Rays)
	}
	if x.Simulation != nil {
		s.simulatedPixels = share * float64(x.Simulation.Pixels)
	}
	if x.Model.Tiles != nil {
		s.grid, s.depth = x.Model.Tiles.Shape()
		s.grid.Height = int(math.Ceil(share * float64(s.grid.Height)))
	}
	return s
}

// estimate returns the memory for k views and that many kept sets of reconstructions: the engine's own, and the least
// for one solver. The images are scaled to the given share of their pixels.
func (x *Experiment) estimate(c footprinter, k, kept int, share float64) (held, solver float64) {
	s := x.sizeOf(k, share)
	s.batched, s.primal = x.needsPrimal(), x.needsPrimal()
	held, solver = x.estimateFor(c, s, kept)
	if _, reconstructs := c.(Empirical); reconstructs && !s.primal && x.expectsBatches(s) {
		s.batched = true
		if otherHeld, other := x.estimateFor(c, s, kept); otherHeld+other < held+solver || x.Solver == sparsekkt.Batched {
			return otherHeld, other
		}
	}
	return held, solver
}

func (x *Experiment) estimateFor(c footprinter, s size, kept int) (held, solver float64) {
	solution, solver := c.footprint(s)
	held = s.share*x.Prior.Bytes + 8*s.pixels*float64(len(x.Images)) + float64(kept*x.largestShare())*solution
	if s.isVolume {
		return held + 8*s.simulatedPixels*float64(len(x.Images)), solver
	}
	if s.batched && !s.primal {
		held += s.sharedBatchBytes()
	}
	if !s.batched || x.Model.Tiles == nil {
		// The views, their derivatives and M take 16 bytes an entry each.
		held += 3*(16*s.entries+8*s.views*float64(x.Model.Rays)) + 32*s.views*x.SimulationEntries()
	}
	return held, solver
}

// CheckMemory refuses a design of k views that would not fit with even one solver, and says what would.
func (x *Experiment) CheckMemory(c footprinter, k, kept int) error {
	need := func(k int, share float64) float64 {
		held, solver := x.estimate(c, k, kept, share)
		return held + solver
	}
	err := x.checkBytes(k, need(k, 1))
	if err == nil {
		return nil
	}
	var fits []string
	budget, pixels := float64(x.Memory), float64(x.Model.Pixels)
	if views := sort.Search(k, func(i int) bool { return need(i+1, 1) > budget }); views > 0 {
		fits = append(fits, fmt.Sprintf("up to %s", english.Plural(views, "view", "")))
	}
	axes, own, format := 2.0, math.Sqrt(pixels), "images of about %d×%[1]d"
	if v := x.Model.Volumes; v != nil {
		axes, own, format = 3, float64(max(v.Sides()[0], v.Sides()[1], v.Sides()[2])), "volumes whose longest side is about %d"
	}
	if side := sort.Search(int(own), func(i int) bool { return need(k, math.Pow(float64(i+1)/own, axes)) > budget }); side > 1 {
		fits = append(fits, fmt.Sprintf(format, side))
	}
	return fault.Invalid("%w; what would fit: %s", err, cmp.Or(strings.Join(fits, ", or "), "nothing"))
}

func (x *Experiment) checkBytes(k int, need float64) error {
	if need > float64(x.Memory) {
		return fault.Invalid("not enough memory: the problem (pixels: %d, images: %d, views: %d) needs about %s, and the budget is %s",
			x.Model.Pixels, len(x.Images), k, memory.Format(need), memory.Format(float64(x.Memory)))
	}
	return nil
}

// batchBytes is the memory of one worker of the batched solver, for a problem of that many images.
func (s size) batchBytes(images int) float64 {
	return lanesFor(images)*(112*s.pixels+200*s.rows+16*s.simulatedPixels) + 24*float64(s.depth)*s.pixels
}

func lanesFor(images int) float64 {
	if images <= recon.GroupSize/2 {
		return recon.GroupSize / 2
	}
	return recon.GroupSize
}

// primalBytes is batchBytes for the primal solver.
func (s size) primalBytes(images, axes int) float64 {
	lanes := lanesFor(images)
	if images <= mostAlone {
		lanes = 1
	}
	switch {
	case s.narrow && lanes > 1:
		lanes = recon.GroupSize / 2
		fallthrough
	case s.isVolume && !s.measured:
		return lanes * (primal.Bytes(s.pixels, s.rows, axes) + 36*s.pixels + 100*s.rows)
	case s.isVolume:
		return lanes * (primal.Bytes(s.pixels, s.rows, axes) + 40*s.rows)
	}
	own := primal.Bytes(s.pixels, s.rows, axes) + 44*s.pixels + 100*s.rows
	return lanes*own + lanesFor(images)*(8*max(s.pixels, s.simulatedPixels)+80*s.rows) + 24*float64(s.depth)*s.pixels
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
