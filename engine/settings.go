package engine

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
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
	// Barrier is τ. Zero means 1e-4·α²·Unit² inside searches, and 1e-8·α²·Unit² for every risk that is returned.
	Barrier float64
	// Unit is the size of the images' values, which the default barrier and the verdict go by.
	// Zero means their range; under Box, the next power of two, and at most 1.
	Unit float64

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

// resolved checks the settings, fills in the defaults, and finds the criterion.
func (s Settings) resolved() (Settings, criterion.Kind, error) {
	kind, err := criterion.Named(string(s.Criterion))
	if err != nil {
		return s, kind, err
	}
	if !kind.UsesSigma {
		s.Sigma = cmp.Or(s.Sigma, 1)
	}
	err = s.check(kind.Traits)
	s.Workers = min(cmp.Or(s.Workers, runtime.GOMAXPROCS(0)), maxWorkers)
	s.Memory = cmp.Or(s.Memory, memory.Available())
	return s, kind, err
}

func (s Settings) check(traits criterion.Traits) error {
	hasInequalities := s.Constraint&(Nonneg|Box) != 0 || s.Inequalities.Matrix != nil || s.Lower != nil || s.Upper != nil
	switch {
	case !slices.Contains([]NoiseModel{"", Weighted, Dose}, s.NoiseModel):
		return invalid("unknown noise model %q: choose %s or %s", s.NoiseModel, Weighted, Dose)
	case s.Constraint > Nonneg|Box|Mass:
		return invalid("unknown constraint %#x", uint(s.Constraint))
	case traits.Linear && hasInequalities:
		return invalid("the %s criterion can't take inequalities: with them the reconstruction is not linear in the data, "+
			"so its expected error has no closed form; use the empirical criterion, or the constraint none or mass", traits.Name)
	case traits.Linear && (s.Solver == sparsekkt.Iterative || s.Solver == sparsekkt.Batched):
		return invalid("the %s criterion needs a factorization, so it can't use the %s solver", traits.Name, s.Solver)
	case slices.ContainsFunc(s.Taken, check.NotFinite):
		return invalid("the views that are taken must have finite angles")
	case s.Workers < 0:
		return invalid("the number of workers must not be negative, got %d", s.Workers)
	case s.Memory < 0:
		return invalid("the memory budget must not be negative, got %d", s.Memory)
	}
	if err := (sparsekkt.Options{Method: s.Solver, Kernels: s.Kernels}).Check(); err != nil {
		return invalid("%w", err)
	}
	return cmp.Or(check.Positive("alpha", s.Alpha), check.Positive("sigma", s.Sigma), check.NotNegative("the barrier", s.Barrier), check.NotNegative("the noise", s.Noise),
		check.NotNegative("the unit", s.Unit))
}

// experiment returns the part of an experiment that resolved settings give as they stand.
func (s Settings) experiment(model Model) criterion.Experiment {
	kernels, _ := kernel.Named(s.Kernels)
	return criterion.Experiment{
		Acquisition: forward.Acquisition{Model: forward.FromMatrices(model), Taken: s.Taken, Noise: forward.Noise{Seed: s.Seed, Dose: s.NoiseModel == Dose}},
		Method:      recon.Method{Mean: s.Mean, Alpha: s.Alpha, Barrier: s.Barrier, Solver: s.Solver, Kernels: kernels, Workers: s.Workers},
		Mask:        s.Mask, Sigma: s.Sigma, Memory: s.Memory,
	}
}
