package main

import (
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// problemFlags are the flags that define a problem. Those with a JSON key
// change the result, and are saved with it under their flag's name.
type problemFlags struct {
	Constraint string  `json:"constraint"`
	Alpha      float64 `json:"alpha"`
	Barrier    float64 `json:"barrier,omitempty"`
	Noise      float64 `json:"noise"`
	Seed       uint64  `json:"seed"`
	Window     string  `json:"window,omitempty"`
	Size       int     `json:"size,omitempty"`
	Count      int     `json:"count,omitempty"`
	Rays       int     `json:"rays,omitempty"`

	Criterion    string  `json:"criterion"`
	Sigma        float64 `json:"sigma"`
	NoiseModel   string  `json:"noise-model"`
	Prior        string  `json:"prior,omitempty"`
	PriorSamples int     `json:"prior-samples,omitempty"`
	Mean         string  `json:"mean,omitempty"`
	Operator     string  `json:"operator,omitempty"`
	RowsPerView  int     `json:"rows-per-view,omitempty"`
	Ce           string  `json:"ce,omitempty"`
	CeRight      string  `json:"ce-rhs,omitempty"`
	Ci           string  `json:"ci,omitempty"`
	CiRight      string  `json:"ci-rhs,omitempty"`

	geometryFlags
	Variable string `json:"variable,omitempty"`
	Axis     string `json:"axis,omitempty"`
	Taken    string `json:"taken,omitempty"`
	Mask     string `json:"mask,omitempty"`
	Fine     bool   `json:"fine,omitempty"`

	autoAlpha, mayTuneAlpha bool
	workers                 int
	memory, solver, kernels string
	backend                 string // what kernels stands for
	set                     *pflag.FlagSet
}

// addSolverFlags adds the flags that say how an image is reconstructed.
func addSolverFlags(cmd *cobra.Command) *problemFlags {
	defaults, s := engine.DefaultSettings(), cmd.Flags()
	f := &problemFlags{set: s, Alpha: defaults.Alpha}
	s.SortFlags = false
	s.StringVar(&f.Constraint, "constraint", defaults.Constraint.String(), "none, mass, nonneg, box, or several with commas")
	s.StringVar(&f.Prior, "prior", "", "identity, gradient, sample, or a file that holds L (default identity)")
	s.StringVar(&f.Mean, "mean", "", "the prior's mean μ: a number or a file (default 0, or the sample's)")
	s.Var(alphaValue{f}, "alpha", "weight α of the prior")
	s.Float64Var(&f.Barrier, "barrier", 0, "barrier τ (default 1e-4·α² while searching, 1e-8·α² for reported risks)")
	s.IntVar(&f.workers, "workers", 0, "goroutines to use; the result is the same (default all cores)")
	s.StringVar(&f.memory, "memory", "", "memory `BUDGET`, such as 2GiB (default 80 % of the machine's or its cgroup's)")
	s.StringVar(&f.solver, "solver", "auto", "KKT solver: auto, schur, dense or iterative")
	s.StringVar(&f.kernels, "kernels", "auto", "back end: auto, avx512, avx2, go, gonum, or in its build netlib")
	return f
}

// addProblemFlags adds those, and the flags that say how images are read, scanned and scored.
func addProblemFlags(cmd *cobra.Command) *problemFlags {
	defaults, s, f := engine.DefaultSettings(), cmd.Flags(), addSolverFlags(cmd)
	s.StringVar(&f.Criterion, "criterion", string(defaults.Criterion), "empirical, or bayes, which implies --constraint none")
	s.Float64Var(&f.Sigma, "sigma", defaults.Sigma, "for bayes: the noise's standard deviation is 1/σ")
	s.IntVar(&f.PriorSamples, "prior-samples", 0, "take the sample prior from this many further images of the built-in set")
	s.Float64Var(&f.Noise, "noise", defaults.Noise, "noise, as a fraction of the RMS of the 0° views")
	s.StringVar(&f.NoiseModel, "noise-model", string(defaults.NoiseModel), "weighted, for d = p(At + ε), or dose, for d = pAt + ε")
	s.Uint64Var(&f.Seed, "seed", defaults.Seed, "seed of the noise, the built-in sets, the held-out images and the search")
	s.StringVar(&f.Window, "window", "", "values `LO:HI` that map to 0 and 1, or none (default the stack's least and greatest)")
	s.IntVar(&f.Size, "size", 0, "resample so that the longer side has this many pixels")
	s.IntVar(&f.Count, "count", 0, "use only the first images (default all, or 20 of a built-in set)")
	s.IntVar(&f.Rays, "rays", 0, "rays in a view (default enough to cover the diagonal)")
	s.StringVar(&f.Operator, "operator", "", "use the matrix in this `FILE` (.mtx, .npz, .npy or .mat) instead of the scanner")
	s.IntVar(&f.RowsPerView, "rows-per-view", 0, "rows of the operator in each view; 1 weighs single measurements")
	s.StringVar(&f.Ce, "ce", "", "`FILE` with the matrix of equalities Ce·f = ce")
	s.StringVar(&f.CeRight, "ce-rhs", "", "`FILE` with ce: one vector, or one for each image (default Ce times the true image)")
	s.StringVar(&f.Ci, "ci", "", "`FILE` with the matrix of inequalities Ci·f ≥ ci")
	s.StringVar(&f.CiRight, "ci-rhs", "", "`FILE` with ci: one vector, or one for each image (default 0)")
	s.StringVar(&f.Variable, "variable", "", "the `NAME` of the images' array, in a .mat or .npz file that holds several")
	s.StringVar(&f.Axis, "axis", "", "the `AXIS` of a 3-D array that counts the images: first or last")
	f.addGeometry(s, "side of the input's pixels, in the unit of the other lengths (default 1)")
	s.StringVar(&f.Taken, "taken", "", "`LIST` of angles that were measured already, and come before the design's")
	s.StringVar(&f.Mask, "mask", "", "an image that weighs the pixels' errors, or circle for the inscribed one")
	s.BoolVar(&f.Fine, "fine", false, "simulate the data on a finer grid: the input's own if --size shrinks it, or else one of half the pixel size")
	return f
}

// settings checks the flags, and puts the memory budget in force.
func (f *problemFlags) settings(c *console) (s engine.Settings, err error) {
	names := append([]string{"barrier", "size", "count", "rays", "workers", "sigma", "prior-samples", "rows-per-view"}, positiveLengths...)
	if err := requirePositive(f.set, names...); err != nil {
		return s, err
	}
	s = engine.Settings{
		Alpha: f.Alpha, Barrier: f.Barrier, Noise: f.Noise, Seed: f.Seed, Workers: f.workers, Memory: c.availableMemory(),
		Criterion: engine.Criterion(f.Criterion), Sigma: f.Sigma, NoiseModel: engine.NoiseModel(f.NoiseModel),
		Solver: sparsekkt.Method(f.solver), Kernels: f.kernels,
	}
	kernels, err := kernel.Named(f.kernels)
	if err != nil {
		return s, usage("%w", err)
	}
	f.backend = kernels.Name
	if f.set.Changed("memory") {
		bytes, err := humanize.ParseBytes(f.memory)
		if err != nil || bytes == 0 || bytes > math.MaxInt64 {
			return s, usage("--memory must be a size such as 2GiB or 500MB, got %q", f.memory)
		}
		s.Memory = int64(bytes)
	}
	memory.Limit(s.Memory)
	return s, nil
}

// requirePositive checks those of the named flags that were given. Their zero means "not given" further on.
func requirePositive(set *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if !set.Changed(name) || set.Lookup(name).Value.Type() == "string" {
			continue
		}
		text := set.Lookup(name).Value.String()
		if v, _ := strconv.ParseFloat(text, 64); !(v > 0 && v <= math.MaxFloat64) {
			return usage("--%s must be positive and finite, got %s", name, text)
		}
	}
	return nil
}

// parseInterval reads a flag's LO:HI.
func parseInterval(flag, text string) (lo, hi float64, err error) {
	first, second, _ := strings.Cut(text, ":")
	lo, errLo := strconv.ParseFloat(strings.TrimSpace(first), 64)
	hi, errHi := strconv.ParseFloat(strings.TrimSpace(second), 64)
	if errLo != nil || errHi != nil || !(lo < hi) || math.IsInf(lo, 0) || math.IsInf(hi, 0) {
		return 0, 0, usage("--%s must be LO:HI, two finite numbers with LO below HI, got %q", flag, text)
	}
	return lo, hi, nil
}
