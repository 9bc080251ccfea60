package engine

import (
	"cmp"
	"fmt"
	"math"
	"sort"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Memory is checked twice: roughly before the views are built, and exactly
// before the factors are allocated, once the solver has seen their pattern.

// measureSparsity bounds the size of a view.
func (p *Problem) measureSparsity() error {
	if m, ok := p.model.(sparsityBounded); ok {
		p.viewRows, p.viewEntries = m.Sparsity()
		return nil
	}
	view, err := fetch(p.model, p.model.View, p.referenceAngles()[0])
	if err == nil {
		p.viewRows, p.viewEntries = p.rays, len(view.Ind)
	}
	return err
}

// heldBytes is the engine's own memory for k views and that many kept sets of reconstructions.
func (p *Problem) heldBytes(k, kept int) float64 { return p.footprint(k, kept, 1).held }

// footprint is the memory of an evaluation: the engine's own, and the least for one solver.
type footprint struct{ held, solver float64 }

// footprint estimates it for images that are scaled to the given share of their pixels.
func (p *Problem) footprint(k, kept int, share float64) footprint {
	k += len(p.set.Taken)
	n, inequalities := share*float64(p.pixels), share*float64(p.constraints.inequalities())
	m, entries := math.Sqrt(share)*float64(k)*float64(p.viewRows), share*float64(k)*float64(p.viewEntries)
	solution := 8*(n+m) + 16*inequalities
	if p.set.Criterion == Bayes {
		solution = 0
	}
	// The views, their derivatives and M take 16 bytes an entry.
	f := footprint{
		held:   3*(16*entries+8*float64(k)*float64(p.rays)) + 32*float64(k)*p.simulationEntries() + share*p.prior.bytes + 8*n*float64(len(p.images)) + float64(kept*p.largestShare())*solution,
		solver: 26*entries + 280*(n+m) + 100*inequalities,
	}
	switch coupled := entries*entries/n > m*m/8; {
	case p.set.Criterion == Bayes:
		f.solver = 26*entries + posteriorBytes(m, n, p.usesPixels(m, n))
	case p.set.Solver == sparsekkt.Dense:
		f.solver += 2 * dense.LowerBytes(n)
	case coupled && p.set.Solver == sparsekkt.Schur:
		f.solver += dense.LowerBytes(m)
	case coupled && p.set.Prior.recipe != nil:
		f.solver += min(dense.LowerBytes(m), 2*dense.LowerBytes(n))
	case coupled:
		f.solver += min(dense.LowerBytes(m), 54*entries+1000*m) // the iterative solver's
	}
	return f
}

// CheckMemory tells at once whether the risk and its gradient fit in the memory
// budget for that many views. The error gives the estimate, and what would fit.
func (p *Problem) CheckMemory(views int) error { return p.checkMemory(max(views, 1), 0) }

// checkMemory refuses a design of k views that would not fit with even one solver.
func (p *Problem) checkMemory(k, kept int) error {
	need := func(k int, share float64) float64 {
		f := p.footprint(k, kept, share)
		return f.held + f.solver
	}
	err := p.checkBytes(k, need(k, 1))
	if err == nil {
		return nil
	}
	var fits []string
	if views := sort.Search(k, func(i int) bool { return need(i+1, 1) > float64(p.set.Memory) }); views > 0 {
		fits = append(fits, fmt.Sprintf("up to %s", english.Plural(views, "view", "")))
	}
	side := int(math.Sqrt(float64(p.pixels)))
	if size := sort.Search(side, func(i int) bool { return need(k, float64((i+1)*(i+1))/float64(p.pixels)) > float64(p.set.Memory) }); size > 1 {
		fits = append(fits, fmt.Sprintf("images of about %d×%[1]d", size))
	}
	return invalid("%w; what would fit: %s", err, cmp.Or(strings.Join(fits, ", or "), "nothing"))
}

func (p *Problem) checkBytes(k int, need float64) error {
	if need > float64(p.set.Memory) {
		return invalid("not enough memory: the problem (pixels: %d, images: %d, views: %d) needs about %s, and the budget is %s",
			p.pixels, len(p.images), k, memory.Format(need), memory.Format(float64(p.set.Memory)))
	}
	return nil
}

// affordableSolvers is how many solvers of a system fit beside the held bytes: from one, to one for each image of a rank.
func (p *Problem) affordableSolvers(system *sparsekkt.System, held float64) int {
	shared, solver, solution := system.Bytes()
	fit := (float64(p.set.Memory) - held - shared) / (solver + 2*solution)
	return int(max(1, min(fit, float64(p.largestShare()))))
}
