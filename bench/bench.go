// Package bench times the engine, checks every answer that it times, and
// compares and profiles runs.
//
// Its functions use the process's clock, memory statistics and profiler, so
// nothing else should run beside them.
package bench

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Options describe a run. The zero value times the built-in phantom on one worker.
type Options struct {
	// Source names the images. Without Images it is a built-in set, and empty means "phantom".
	Source string `json:"source"`
	// Images has values from 0 to 1, and in each row a row-major image that is Width wide.
	Images *mat.Dense `json:"-"`
	Width  int        `json:"-"`
	// Count is the number of images. Zero means 20, or 8 in the quick suite, or all if there are fewer.
	Count int `json:"count"`
	// Size is the longer side of an image, and Views the number of views, where a
	// case does not set its own. Zero means the images' own size, and 5 views.
	Size  int `json:"size"`
	Views int `json:"views"`
	// Volume makes Profile take cubes with copies of the built-in part, in a cone beam, in the place of the images. Run has a suite for those.
	Volume bool `json:"-"`
	// These are for Profile too. TV is the weight of the total variation; zero means none, or 0.3 for volumes.
	// MaxTilt tilts a volume's views by that many degrees to either side in turn. Plan profiles a whole plan, whose views may tilt that far.
	TV, MaxTilt float64 `json:"-"`
	Plan        bool    `json:"-"`

	// These are as in engine.Settings, except that zero Workers means one, and
	// all cores for the scaling in workers.
	Seed    uint64           `json:"seed"`
	Workers int              `json:"workers"`
	Memory  int64            `json:"memory"`
	Solver  sparsekkt.Method `json:"solver"`
	Kernels string           `json:"kernels"`

	// Filter, if not nil, keeps the cases whose names match, and those that they are measured against.
	Filter *regexp.Regexp `json:"-"`
	// Repeats is the number of samples of a case. Zero means 6, or as few as 2 for cases that take minutes.
	Repeats int `json:"repeats"`
	// Time is the least that a sample or a profile takes. Zero means 50 ms for a sample, and 2 s for a profile.
	Time time.Duration `json:"time_ns"`
	// Ranks are the groups of processes for the suite "ranks" to time: those that hold
	// this process, by rising size. The last holds all, and rank 0 is in every one. All
	// call Run, and only rank 0 gets a report. Nil means a goroutine for each core.
	Ranks []engine.Reducer `json:"-"`
	// Progress, if not nil, is told the share that is done, and what comes next.
	Progress func(done float64, next string) `json:"-"`
}

// complete checks the options, and fills in the defaults that all the suites share.
func (o Options) complete() (Options, error) {
	if min(o.Count, o.Size, o.Views, o.Workers, o.Repeats) < 0 || o.Time < 0 || o.Memory < 0 {
		return o, invalid("the count, size, views, workers, memory, repeats and time may not be negative")
	}
	// The suites multiply these, which must not overflow.
	if most := max(o.Count, o.Size, o.Views, o.Workers); most > 1e8 {
		return o, invalid("the count, size, views and workers may be at most 100 million, got %d", most)
	}
	if err := (sparsekkt.Options{Method: o.Solver, Kernels: o.Kernels}).Check(); err != nil {
		return o, invalid("%w", err)
	}
	if err := checkRanks(o.Ranks); err != nil {
		return o, err
	}
	if o.Images == nil {
		o.Source = cmp.Or(o.Source, string(phantom.SheppLogan))
		if !slices.Contains(phantom.Sets(), phantom.Set(o.Source)) {
			return o, invalid("there are no images, and %q is not a built-in set", o.Source)
		}
		o.Size = cmp.Or(o.Size, phantom.Set(o.Source).DefaultSize())
	} else {
		count, pixels := o.Images.Dims()
		if o.Width < 1 || pixels == 0 || pixels%o.Width != 0 {
			return o, invalid("images of %d pixels can't have the width %d", pixels, o.Width)
		}
		if o.Count > count {
			return o, invalid("%d images are asked for, but there are %d", o.Count, count)
		}
		o.Size = cmp.Or(o.Size, max(o.Width, pixels/o.Width))
	}
	o.Views, o.Memory = cmp.Or(o.Views, 5), cmp.Or(o.Memory, memory.Available())
	o.Solver, o.Kernels = cmp.Or(o.Solver, sparsekkt.Auto), cmp.Or(o.Kernels, "auto")
	if o.Progress == nil {
		o.Progress = func(float64, string) {}
	}
	return o, nil
}

// A suite lists groups of cases. Listing them does no work.
type suite struct {
	name   string
	groups func(w workload, quick bool) []group
}

var suites = []suite{
	{"kernels", kernelGroups}, {"kkt", kktGroups}, {"batch", batchGroups}, {"risk", riskGroups},
	{"search", searchGroups}, {"scaling", scalingGroups}, {"ranks", rankGroups}, {"targets", targetGroups}, {"volumes", volumeGroups},
	{"plans", planGroups},
}

// Run runs the named suites: kernels, kkt, batch, risk, search, scaling, ranks, targets, volumes, plans,
// or quick, which is a part of each but ranks, volumes and plans, and the default.
//
// Bad options, and a case that would not fit in the memory budget, are refused
// before any case runs, with an error that matches engine.ErrInvalid. After a
// wrong answer, any other failure or the end of ctx, Run returns the cases that
// it has measured together with the error.
func Run(ctx context.Context, o Options, names ...string) (r *Report, err error) {
	if o, err = o.complete(); err != nil {
		return nil, err
	}
	o.Time = cmp.Or(o.Time, 50*time.Millisecond)
	o.Volume, o.TV, o.MaxTilt, o.Plan = false, 0, 0, false // which are for Profile
	if len(names) == 0 {
		names = []string{"quick"}
	}
	ranks := new(rankDriver)
	if o.Ranks != nil || slices.Contains(names, "ranks") || slices.Contains(names, "volumes") {
		ranks = newRankDriver(ctx, o)
		if ranks.all().Rank() != 0 {
			return nil, ranks.serve(ctx)
		}
		defer func() { err = cmp.Or(err, ranks.stop()) }()
	}
	groups, err := plan(o, names, ranks)
	if err != nil {
		return nil, err
	}
	r = &Report{Format: reportFormat, Version: reportVersion, Started: time.Now().UTC().Truncate(time.Second),
		Machine: thisMachine(o.Kernels), Suites: names, Settings: o, Cases: []Case{}}
	if slices.Contains(names, "ranks") {
		r.Transport = map[bool]string{true: "processes", false: "goroutines"}[o.Ranks != nil]
	}
	for i := 0; i < len(groups) && err == nil; i++ {
		o.Progress(float64(i)/float64(len(groups)), groups[i][0].Name)
		var cases []Case
		cases, err = groups[i].measure(ctx, o)
		r.Cases, groups[i] = append(r.Cases, cases...), nil // frees the memory that its cases share
	}
	r.Finished = err == nil
	r.derive()
	return r, err
}

// plan lists the groups to run, and makes sure that they fit.
func plan(o Options, names []string, ranks *rankDriver) (groups []group, _ error) {
	for _, name := range names {
		before := len(groups)
		for _, s := range suites {
			if quick := name == "quick"; quick || name == s.name {
				w := newWorkload(o, quick)
				w.driver = ranks
				groups = append(groups, s.groups(w, quick)...)
			}
		}
		if len(groups) == before {
			return nil, invalid("unknown suite %q: choose quick, kernels, kkt, batch, risk, search, scaling, ranks, targets, volumes or plans", name)
		}
	}
	groups = keep(groups, o.Filter)
	if len(groups) == 0 {
		return nil, invalid("the filter %q matches no case of %s", o.Filter, strings.Join(names, ", "))
	}
	for _, j := range slices.Concat(groups...) {
		if err := j.fits(); err != nil {
			return nil, fmt.Errorf("%s: %w", j.Name, err)
		}
	}
	return groups, nil
}

// keep returns, once each, the cases that match and those that they are measured against.
func keep(groups []group, filter *regexp.Regexp) (kept []group) {
	wanted := map[string]bool{}
	for _, j := range slices.Concat(groups...) {
		if filter == nil || filter.MatchString(j.Name) {
			wanted[j.Name], wanted[j.Baseline], wanted[j.peak] = true, true, true
			wanted[streamName] = wanted[streamName] || j.bytes > 0
		}
	}
	for _, g := range groups {
		var left group
		for _, j := range g {
			if wanted[j.Name] {
				left, wanted[j.Name] = append(left, j), false
			}
		}
		if left != nil {
			kept = append(kept, left)
		}
	}
	return kept
}

// backend returns the kernels of a name that has been checked.
func backend(name string) *kernel.Set {
	set, _ := kernel.Named(name)
	return set
}

func invalid(format string, args ...any) error { return fault.Invalid(format, args...) }
