package engine

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Settings say how images are measured and reconstructed, and what may be spent
// on it. Start from DefaultSettings.
type Settings struct {
	// Criterion is the risk to compute and to minimise. Empty means Empirical.
	Criterion Criterion
	// Sigma is σ, for the Bayes criterion: the noise's standard deviation is 1/σ.
	Sigma float64

	Constraint Constraint
	// Equalities and Inequalities add Cₑf = cₑ and Cᵢf ≥ cᵢ to Constraint.
	Equalities, Inequalities Linear

	// Lower and Upper, if not nil, add a bound for each pixel. It may be infinite.
	Lower, Upper []float64

	// Taken lists views of weight 1 that were measured already. They come before
	// those of every design, which then says only what to add.
	Taken []float64
	// Mask, if not nil, weighs each pixel's squared error in the risk.
	Mask []float64
	// Simulation, if not zero, makes the data on a finer grid.
	Simulation Simulation

	// Prior gives L in the term ½α²‖L(f − μ)‖². The zero value is the identity.
	Prior Prior
	// Mean is μ. Nil means that of a sample prior, and zero for the others.
	Mean []float64
	// Alpha is α, the weight of the prior. It is positive.
	Alpha float64
	// Barrier is τ. Zero means 1e-4·α² inside searches, and 1e-8·α² for every risk that is returned.
	Barrier float64

	// Noise is the noise's standard deviation, as a fraction of the RMS of the
	// training images' views at 0°.
	Noise float64
	// NoiseModel says how the noise depends on the weights. Empty means Weighted.
	NoiseModel NoiseModel
	// Seed selects the noise, the held-out images and the searches' random starts.
	Seed uint64

	// Workers bounds the number of goroutines; zero means all cores. Results
	// are the same, bit for bit, for every value.
	Workers int
	// Memory is a budget in bytes; zero means most of the machine's or its cgroup's.
	// A tight budget uses fewer workers. A problem that can't fit is refused.
	Memory int64
	// Solver and Kernels are the Method and the Kernels of sparsekkt.Options.
	Solver  sparsekkt.Method
	Kernels string
}

// Criterion names a risk.
type Criterion string

// The criteria.
const (
	// Empirical is half the mean squared norm of the training images' errors.
	Empirical Criterion = "empirical"
	// Bayes is its expectation under Dose noise, for images drawn from
	// N(μ, (LᵀL)⁻¹/(ασ)²). It allows equalities, but no inequalities.
	Bayes Criterion = "bayes"
)

// NoiseModel names what a view with the weight p measures of an image t.
type NoiseModel string

// The noise models.
const (
	Weighted NoiseModel = "weighted" // p(At + ε): the weight is trust in the view
	Dose     NoiseModel = "dose"     // pAt + ε: the weight's square is the view's exposure
)

// DefaultSettings returns the empirical risk with box constraints, α = 0.1 and 0.1 % of noise.
func DefaultSettings() Settings {
	return Settings{Criterion: Empirical, Sigma: 1, Constraint: Box, Alpha: 0.1, Noise: 0.001, NoiseModel: Weighted, Seed: 1}
}

// maxWorkers is more than any machine has cores.
const maxWorkers = 4096

// resolved checks the settings, and fills in the defaults.
func (s Settings) resolved() (Settings, error) {
	s.Criterion, s.NoiseModel = cmp.Or(s.Criterion, Empirical), cmp.Or(s.NoiseModel, Weighted)
	switch {
	case s.Criterion != Empirical && s.Criterion != Bayes:
		return s, invalid("unknown criterion %q: choose %s or %s", s.Criterion, Empirical, Bayes)
	case s.NoiseModel != Weighted && s.NoiseModel != Dose:
		return s, invalid("unknown noise model %q: choose %s or %s", s.NoiseModel, Weighted, Dose)
	case s.Constraint > Nonneg|Box|Mass:
		return s, invalid("unknown constraint %#x", uint(s.Constraint))
	case s.Criterion == Bayes && (s.Constraint&(Nonneg|Box) != 0 || s.Inequalities.Matrix != nil || s.Lower != nil || s.Upper != nil):
		return s, invalid("the bayes criterion can't take inequalities: with them the reconstruction is not linear in the data, " +
			"so its expected error has no closed form; use the empirical criterion, or the constraint none or mass")
	case s.Criterion == Bayes && s.Solver == sparsekkt.Iterative:
		return s, invalid("the bayes criterion needs a factorization, so it can't use the iterative solver")
	case slices.ContainsFunc(s.Taken, notFinite):
		return s, invalid("the views that are taken must have finite angles")
	case s.Workers < 0:
		return s, invalid("the number of workers must not be negative, got %d", s.Workers)
	case s.Memory < 0:
		return s, invalid("the memory budget must not be negative, got %d", s.Memory)
	}
	if s.Criterion != Bayes && s.Sigma == 0 {
		s.Sigma = 1
	}
	err := cmp.Or(checkPositive("alpha", s.Alpha), checkPositive("sigma", s.Sigma), checkNotNegative("the barrier", s.Barrier), checkNotNegative("the noise", s.Noise))
	if err != nil {
		return s, err
	}
	if err := (sparsekkt.Options{Method: s.Solver, Kernels: s.Kernels}).Check(); err != nil {
		return s, invalid("%w", err)
	}
	s.Workers = min(cmp.Or(s.Workers, runtime.GOMAXPROCS(0)), maxWorkers)
	if s.Memory == 0 {
		s.Memory = memory.Available()
	}
	return s, nil
}

func checkPositive(name string, v float64) error {
	if !(v >= 1/maxMagnitude && v <= maxMagnitude) {
		return invalid("%s must be positive, from %g to %g, got %v", name, 1/maxMagnitude, maxMagnitude, v)
	}
	return nil
}

func checkNotNegative(name string, v float64) error {
	if !(v >= 0 && v <= maxMagnitude) {
		return invalid("%s must be from 0 to %g, got %v", name, maxMagnitude, v)
	}
	return nil
}

func (s Settings) reportBarrier() float64 { return cmp.Or(s.Barrier, 1e-8*s.Alpha*s.Alpha) }
func (s Settings) searchBarrier() float64 { return cmp.Or(s.Barrier, 1e-4*s.Alpha*s.Alpha) }
