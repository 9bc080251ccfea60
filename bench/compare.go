package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Comparison is how one run differs from an earlier one.
type Comparison struct {
	Changes []Change `json:"changes"`
	// OnlyOld and OnlyNew name the cases that the other run lacks.
	OnlyOld []string `json:"only_old"`
	OnlyNew []string `json:"only_new"`
	// Warnings are reasons why the runs may not be comparable.
	Warnings    []string `json:"warnings"`
	Regressions int      `json:"regressions"`
}

// Change is how the time of one case changed.
type Change struct {
	Name string `json:"name"`
	// Old and New are the samples' geometric means, and Change is New/Old − 1.
	Old    float64 `json:"old_seconds"`
	New    float64 `json:"new_seconds"`
	Change float64 `json:"change"`
	// Interval holds the bounds of Change. It is nil if a run has only one sample.
	Interval []float64 `json:"interval"`
	// Verdict is "same" for a change within the threshold. A larger one is "slower"
	// or "faster" if its whole interval is beyond the threshold, and otherwise "unclear".
	Verdict string `json:"verdict"`
}

const (
	// familyErrorRate is the chance that any of a comparison's intervals excludes the true change.
	familyErrorRate = 0.05
	// runToRun is the deviation between two runs that their samples can't show, as from the layout of memory.
	runToRun = 0.02
)

// Compare compares the cases that two runs share. The threshold is the share,
// such as 0.05, by which a case may be slower without counting as a regression.
//
// The intervals are Welch's, on the logarithms of the samples, and hold for all
// the cases together with 95 % confidence. Each is widened by as much as the
// machine's own speed differed between the runs.
func Compare(old, next *Report, threshold float64) (Comparison, error) {
	if !(threshold >= 0) || math.IsInf(threshold, 0) {
		return Comparison{}, invalid("the threshold must be finite and not negative")
	}
	if err := cmp.Or(old.check(), next.check()); err != nil {
		return Comparison{}, err
	}
	c := Comparison{OnlyOld: []string{}, OnlyNew: []string{}, Warnings: differences(old, next)}
	var pairs [][2]Case
	for _, before := range old.Cases {
		if i := next.index(before.Name); i >= 0 {
			pairs = append(pairs, [2]Case{before, next.Cases[i]})
		} else {
			c.OnlyOld = append(c.OnlyOld, before.Name)
		}
	}
	for _, after := range next.Cases {
		if old.index(after.Name) < 0 {
			c.OnlyNew = append(c.OnlyNew, after.Name)
		}
	}
	if pairs == nil {
		return Comparison{}, invalid("the runs have no case in common; run the same suites with the same size, views and count")
	}
	for _, pair := range pairs {
		change := compareCase(pair[0], pair[1], familyErrorRate/float64(len(pairs)), threshold)
		c.Changes = append(c.Changes, change)
		if change.Verdict == "slower" {
			c.Regressions++
		}
	}
	if slices.ContainsFunc(c.Changes, func(c Change) bool { return c.Interval == nil }) {
		c.Warnings = append(c.Warnings, "cases with one sample can't be judged; take more repeats")
	}
	return c, nil
}

func (r *Report) index(name string) int {
	return slices.IndexFunc(r.Cases, func(c Case) bool { return c.Name == name })
}

func compareCase(old, next Case, errorRate, threshold float64) Change {
	meanOld, varOld := stat.MeanVariance(logs(old.Seconds), nil)
	meanNew, varNew := stat.MeanVariance(logs(next.Seconds), nil)
	shift, nOld, nNew := meanNew-meanOld, float64(len(old.Seconds)), float64(len(next.Seconds))
	c := Change{Name: old.Name, Old: math.Exp(meanOld), New: math.Exp(meanNew), Change: math.Expm1(shift), Verdict: "unclear"}
	if math.Abs(c.Change) <= threshold {
		c.Verdict = "same"
	}
	if min(nOld, nNew) < 2 {
		return c
	}
	a, b := varOld/nOld, varNew/nNew
	variance := a + b + runToRun*runToRun
	freedom := min(variance*variance/(a*a/(nOld-1)+b*b/(nNew-1)), 1000)
	half := distuv.StudentsT{Sigma: math.Sqrt(variance), Nu: freedom}.Quantile(1 - errorRate/2)
	drift := 0.0
	if len(old.Reference) > 0 && len(next.Reference) > 0 {
		drift = stat.Mean(logs(next.Reference), nil) - stat.Mean(logs(old.Reference), nil)
	}
	lo, hi := shift-half-max(drift, 0), shift+half-min(drift, 0)
	c.Interval = []float64{math.Expm1(lo), min(math.Expm1(hi), math.MaxFloat64)}
	switch {
	case c.Interval[0] > threshold:
		c.Verdict = "slower"
	case c.Interval[1] < -threshold:
		c.Verdict = "faster"
	}
	return c
}

func differences(old, next *Report) []string {
	warnings := []string{}
	note := func(what string, before, after any) {
		if before != after {
			warnings = append(warnings, fmt.Sprintf("the runs differ in %s: %#v, then %#v", what, before, after))
		}
	}
	m, n, s, t := old.Machine, next.Machine, old.Settings, next.Settings
	note("the processor", m.CPU, n.CPU)
	note("the cores", m.Cores, n.Cores)
	note("the system", m.OS+"/"+m.Arch, n.OS+"/"+n.Arch)
	note("the Go version", m.Go, n.Go)
	note("the back end", m.Backend, n.Backend)
	note("OpenBLAS", m.OpenBLAS, n.OpenBLAS)
	note("the images", s.Source, t.Source)
	note("the count", s.Count, t.Count)
	note("the size", s.Size, t.Size)
	note("the views", s.Views, t.Views)
	note("the seed", fmt.Sprint(s.Seed), fmt.Sprint(t.Seed))
	note("the workers", s.Workers, t.Workers)
	note("the memory budget", s.Memory, t.Memory)
	note("the ranks", old.Transport, next.Transport)
	note("the solver", s.Solver, t.Solver)
	note("the time of a sample", s.Time.String(), t.Time.String())
	if !old.Finished || !next.Finished {
		warnings = append(warnings, "a run is unfinished")
	}
	return warnings
}
