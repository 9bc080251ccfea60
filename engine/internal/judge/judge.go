// Package judge scores a search's result on images that it has not seen: the verdict, and what an inspector asks.
package judge

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/verdict"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/cluster/team"
)

// Judge has the images to judge on.
type Judge struct {
	Population *population.Population
	// Finer is the scanner on the population's finer grid, or nil.
	Finer *tomo.Scanner
	// Shown is the held-out images, or else the training images. Every rank has them all.
	Shown *criterion.Experiment
	Team  team.Team
	// HeldOutOriginals is what the population's HoldOut has returned.
	HeldOutOriginals []int
}

// effort is how much is spent on judging images, or volumes.
type effort struct {
	// turned is the number of fresh copies at each turn of an inspection.
	// unturned is that without a turn, if there is memory for it, as each copy has few defects.
	turned, unturned int
	// fixed gives the verdict exactly turned fresh copies, and not as many as it needs.
	fixed bool
	// shown is how many images a report shows.
	shown int
}

func (j Judge) effort() effort {
	return [...]effort{
		2: {turned: 16, unturned: 64, shown: 3},
		// Volumes take long. One has so many voxels and defects that its copies differ little, and half a batch will do.
		3: {turned: 8, unturned: 8, fixed: true, shown: 1},
	}[j.Population.Shape.Axes()]
}

// Verdict is one with what else was found out.
type Verdict struct {
	verdict.Verdict
	FineGrid   bool        // its data came from a finer grid
	Inspection *Inspection // nil without copies
	// Originals is the number of objects that the copies are of, held out or not. It is zero without copies.
	Originals int
	// The risks on the held-out images, with the search's own data.
	Risk          float64
	BaselineRisks map[string]float64
}

// Best returns the baseline of any kind that the design gains least over.
func (v *Verdict) Best() search.Kind {
	return search.Best(v.Baselines, func(q verdict.Quality) float64 { return -q.Ratio.Mean })
}

func (j Judge) originals() int {
	if !j.Population.HasCopies() {
		return 0
	}
	return max(1, len(slices.Compact(slices.Sorted(slices.Values(j.Population.Originals())))))
}

// judged returns the experiment that a result of that many views is judged on: with data from the finer grid, if there is one and it fits in memory.
func (j Judge) judged(x *criterion.Experiment, views int) (_ *criterion.Experiment, isFine bool) {
	x = new(*x)
	if j.Finer == nil || !x.Kind.OverImages {
		return x, false
	}
	images := j.Population.Finer.Images
	if images == nil {
		images = j.Population.FinerRows(x.Indices())
	}
	simulated, err := x.WithSimulation(j.Finer, images)
	if err != nil || j.checkMemory(simulated, views) != nil {
		return x, j.Population.Fine
	}
	return simulated, true
}

// CheckMemory tells before a search whether its result of that many views can be judged.
func (j Judge) CheckMemory(views int) error { return j.checkMemory(j.Shown, views) }

// checkMemory goes by a batch of fresh images, if there are any.
func (j Judge) checkMemory(x *criterion.Experiment, views int) error {
	if !j.Population.HasFresh() {
		return x.CheckMemory(views, 0)
	}
	x = x.WithImages(slices.Repeat(x.Images[:1], j.effort().turned))
	x.Stored += x.FurtherBytes(j.effort().turned)
	return x.CheckMemory(views, 1)
}

// Verdict judges a result on this rank's share of the held-out images, and on fresh ones. If only the inspection fails, it returns the rest with that error.
func (j Judge) Verdict(ctx context.Context, heldOut *criterion.Experiment, found search.Result) (_ *Verdict, err error) {
	v := &Verdict{BaselineRisks: map[string]float64{}}
	judged, isFine := j.judged(heldOut, len(found.Angles))
	if v.Verdict, err = verdict.Judge(ctx, judged, found, j.evidence(heldOut)); err != nil {
		return nil, err
	}
	v.FineGrid, v.Originals = isFine, j.originals()
	if held := len(j.HeldOutOriginals); held > 0 {
		v.Needed = (v.Needed*held + v.Images - 1) / v.Images // it counts originals
	}
	risk := func(o design.Outcome, q verdict.Quality) (float64, error) {
		if isFine == j.Population.Fine && heldOut.Kind.OverImages {
			return q.Risk, nil // the verdict's data are the search's
		}
		return riskOf(ctx, heldOut, o)
	}
	v.Risk, err = risk(found.Outcome, v.Design)
	for kind, baseline := range search.InOrder(found.Baselines) {
		if err == nil {
			v.BaselineRisks[kind.Key], err = risk(baseline, v.Baselines[kind.Key])
		}
	}
	if err != nil {
		return nil, err
	}
	if j.Population.HasCopies() {
		v.Inspection, err = j.inspect(ctx, judged, found, v)
	}
	return v, err
}

func riskOf(ctx context.Context, x *criterion.Experiment, o design.Outcome) (float64, error) {
	at, err := x.At(o.Regularisation)
	if err != nil {
		return 0, err
	}
	t, err := at.Criterion().Evaluate(ctx, o.Design, design.Request{Compared: true})
	if err != nil {
		return 0, err
	}
	return t.Risk, nil
}

// BestTurn returns the equispaced baseline at its best turn, and like the others at its own best α and λ if those are tuned.
func BestTurn(ctx context.Context, training *engine.Problem, placed engine.Placement, tuning engine.Tuning) (engine.Outcome, error) {
	turned, err := training.BestTurn(ctx, placed)
	if err != nil || tuning == (engine.Tuning{}) || slices.Equal(turned.Angles, placed.Equispaced.Angles) {
		return turned, err
	}
	from, _ := training.At(turned) // as BestTurn has used it
	tuned, err := from.Tune(ctx, turned.Design, tuning)
	if err == nil && tuned.Risk > turned.Risk {
		return turned, nil
	}
	return tuned, err
}
