// Package paper runs the experiments in section 5 of Ruthotto, Chung and Chung,
// "Optimal Experimental Design for Constrained Inverse Problems" (2018), and
// checks the paper's claims against them.
package paper

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/output/atomicfile"
)

// Options describe a run. Only Dir is required.
type Options struct {
	// Dir gets index.html, and the finished parts in its folder "parts".
	Dir string
	// Full asks for the paper's grids, which take hours, instead of coarse ones, which take minutes.
	Full bool
	// Workers is as in engine.Settings.
	Workers int
	// Progress, if not nil, is called after every point, with the part's name and its least risk so far.
	Progress func(engine.Progress)
	// Notice, if not nil, is told of each saved part that can't be used.
	Notice func(string)
}

// Run computes the parts that Dir lacks, writes the page, and returns its
// findings. A run that was stopped goes on with its first unfinished part, and
// gives the same result. An error matches engine.ErrInvalid if Dir can't be
// written, or holds parts in a newer format.
func Run(ctx context.Context, o Options) ([]Finding, error) {
	return newPlan(o.Full).run(ctx, o)
}

func (p plan) run(ctx context.Context, o Options) ([]Finding, error) {
	if o.Dir == "" {
		return nil, fault.Invalid("the paper's experiments need a folder")
	}
	r := &runner{Options: o, plan: p, store: store(filepath.Join(o.Dir, "parts"))}
	if err := r.store.open(); err != nil {
		return nil, fault.Invalid("%v", err)
	}
	index := filepath.Join(o.Dir, "index.html")
	if err := atomicfile.Check(index); err != nil {
		return nil, fault.Invalid("%v", err)
	}
	all, err := r.results(ctx)
	if err != nil {
		return nil, err
	}
	page, err := newPage(ctx, p, all)
	if err != nil {
		return nil, err
	}
	return page.findings(), atomicfile.Write(index, page.write)
}

// result is a finished part.
type result struct {
	part
	points []point // in a sweep of α or β, from the largest down
}

// row holds the results of one experiment on one set, by constraint.
type row [len(constraints)]result

func (r row) set() string { return string(r[none].Set) }

// results are those of a whole run. The rows go by set.
type results struct {
	bayes                []result
	pairs, alphas, betas []row
	galleries            []gallery
}

type runner struct {
	Options
	plan  plan
	store store
	done  int // parts
}

func (r *runner) results(ctx context.Context) (all results, err error) {
	all.bayes = make([]result, len(priors))
	for i, prior := range priors {
		if all.bayes[i], err = r.loadOrCompute(ctx, r.plan.bayesPart(prior)); err != nil {
			return all, err
		}
	}
	for _, set := range phantom.Sets() {
		var pairs, alphas, betas row
		for c, constraint := range constraints {
			if pairs[c], err = r.loadOrCompute(ctx, r.plan.empiricalPart(empiricalPairs, set, constraint)); err != nil {
				return all, err
			}
			atBest := r.plan.empiricalPart(alphaSweep, set, constraint)
			atBest.Angles = ranked(pairs[c].points)[0].Angles
			if alphas[c], err = r.loadOrCompute(ctx, atBest); err != nil {
				return all, err
			}
			if betas[c], err = r.loadOrCompute(ctx, r.plan.empiricalPart(betaSweep, set, constraint)); err != nil {
				return all, err
			}
		}
		g, err := newGallery(ctx, betas, r.Workers)
		if err != nil {
			return all, err
		}
		all.pairs, all.alphas, all.betas = append(all.pairs, pairs), append(all.alphas, alphas), append(all.betas, betas)
		all.galleries = append(all.galleries, g)
	}
	return all, nil
}

// loadOrCompute loads a part, or computes and saves it.
func (r *runner) loadOrCompute(ctx context.Context, p part) (result, error) {
	defer func() { r.done++ }()
	points, err := r.store.load(p)
	if err == nil {
		return result{p, points}, nil
	}
	if !errors.Is(err, fs.ErrNotExist) && r.Notice != nil {
		r.Notice(fmt.Sprintf("Computing %s again: %v", r.store.path(p), err))
	}
	if points, err = r.compute(ctx, p); err != nil {
		return result{}, fmt.Errorf("%s: %w", p.name(), err)
	}
	return result{p, points}, r.store.save(p, points)
}

func (r *runner) compute(ctx context.Context, p part) (points []point, _ error) {
	problem, _, err := p.problem(r.Workers)
	if err != nil {
		return nil, err
	}
	const sweepsInACell = 3
	parts, least := len(priors)+sweepsInACell*len(phantom.Sets())*len(constraints), math.Inf(1)
	path, total := p.sweep(ctx, problem)
	for found, err := range path {
		if err != nil {
			return nil, err
		}
		points, least = append(points, point{found.Parameter, found.Angles, found.Weights, found.Risk}), min(least, found.Risk)
		if r.Progress != nil {
			r.Progress(engine.Progress{Stage: p.name(), Done: (float64(r.done) + float64(len(points))/float64(total)) / float64(parts), Risk: least})
		}
		if p.Experiment == betaSweep && len(found.Angles) > p.MaxViews {
			break
		}
	}
	return points, nil
}

// commonBetas returns how many values of β, from the largest down, all the row's sweeps have reached.
func (r row) commonBetas() int {
	return len(slices.MinFunc(r[:], func(a, b result) int { return len(a.points) - len(b.points) }).points)
}

// lastCommonDesigns returns the designs at the least β that all the row's sweeps have reached.
func (r row) lastCommonDesigns() (designs [len(constraints)]point) {
	for c := range r {
		designs[c] = r[c].points[r.commonBetas()-1]
	}
	return designs
}
