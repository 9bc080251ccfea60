package sparsekkt

import (
	"math"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/runs"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// vector has a value for each variable, x, and for each row of B, y.
type vector struct{ all, x, y []float64 }

// newVector leaves zero padding behind y, as the kernels need it.
func (s *System) newVector() vector {
	all := make([]float64, s.n+s.b.Rows(), s.n+dense.Padded(s.b.Rows()))
	return vector{all, all[:s.n:s.n], all[s.n:]}
}

// A factorization solves the Newton system for one diagonal, approximately.
// Solving changes only the workspace, so goroutines may share one.
type factorization interface {
	// factor reports whether it succeeded.
	factor(w *workspace, diagonal vector, reg regularisation) bool
	// solve sets dst to K⁻¹rhs.
	solve(w *workspace, dst, rhs vector)
}

// workspace is one goroutine's scratch.
type workspace struct {
	b       *runs.Work
	scratch []float64
	phases  *phase.Labels
	done    <-chan struct{} // of the running solve's context

	// An iterative solve ends when ‖error‖ ≤ accuracy·‖step‖, or ‖residual‖ ≤ goal.
	accuracy, goal float64
}

func (w *workspace) cancelled() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// kkt solves the Newton systems
//
//	K = ⎡ D   Bᵀ ⎤
//	    ⎣ B  −E  ⎦
//
// to full accuracy, by refining the answers of a factorization.
//
// D is α²LᵀL + P, plus coef²·λ/s on the diagonal for every simple inequality.
// E is diagonal. It is 1 in the rows of M, whose unknown y is the misfit Mx − d;
// s/λ in those of Cᵢ; and 0 in those of Cₑ. There y is minus the multiplier.
// Eliminating the misfit would give the Hessian MᵀM + D. Keeping it keeps the
// right sides small, and with them the cancellation in the Schur complement.
type kkt struct {
	sys *System
	workspace
	factors  factorization
	diagonal vector         // of D and of E, set by the caller
	reg      regularisation // set by the caller, except boost, which factor sets

	precise        bool          // preciseFactors stand in for factors
	preciseFactors factorization // nil until a solve needs them

	factored       vector // the diagonal that factors was made for
	valid          bool
	exact          bool // the factors need no refinement for that diagonal
	stale          bool // the diagonal has moved since
	factorizations int

	refinement
}

const (
	// A diagonal entry this large takes its variable or row out of the system.
	removed = 1e60

	greatestBoost = 1e8
)

func newKKT(s *System) *kkt {
	k := &kkt{
		sys: s, reg: regularisation{balance: 1},
		workspace: workspace{b: s.products.NewWork(), scratch: make([]float64, max(s.strategy.scratchSize, s.hessian.prior.ScratchSize()))},
		diagonal:  s.newVector(), factored: s.newVector(),
		refinement: newRefinement(s),
	}
	if !s.sharesFactors() {
		k.factors = s.strategy.newFactorization()
	}
	return k
}

// prepare factors K for the current diagonal, and reports whether it succeeded.
// It keeps the old factors if no entry has changed by more than the fraction drift.
// Each sweep of refinement then multiplies the error by about drift, and costs far less than factoring.
func (k *kkt) prepare(drift float64, during phase.Phase) bool {
	defer k.phases.Enter(during)
	if k.sys.sharesFactors() && !k.precise {
		shared := &k.sys.shared
		shared.Do(func() {
			k.factors = k.sys.strategy.newFactorization()
			if k.factor() {
				shared.factors = k.factors
			}
		})
		k.factors = shared.factors
		return k.factors != nil
	}
	if k.sys.strategy.method == Iterative || k.precise {
		drift = 0 // a sweep of refinement costs more than a new preconditioner, or has too few digits
	}
	if k.valid && within(k.diagonal.all, k.factored.all, drift) {
		k.stale = drift > 0
		return true
	}
	return k.factor()
}

func (k *kkt) factor() bool {
	copy(k.factored.all, k.diagonal.all)
	k.valid, k.stale = false, false
	limit := greatestBoost
	if k.precise {
		limit /= preciseDual // as far as with 16 digits
	}
	for boost := 1.0; boost <= limit && !k.valid; boost *= 100 {
		k.reg.boost = boost
		k.factorizations++
		k.phases.Enter(phase.Assemble)
		k.valid = k.current().factor(&k.workspace, k.factored, k.reg)
		k.exact = k.reg.boost == 1 && k.sys.hessian.definite && k.sys.firstGeneral() == k.sys.b.Rows()
	}
	return k.valid
}

// current returns the factors in use.
func (k *kkt) current() factorization {
	if k.precise {
		return k.preciseFactors
	}
	return k.factors
}

func within(a, b []float64, fraction float64) bool {
	for i, v := range a {
		if !(math.Abs(v-b[i]) <= fraction*b[i]) {
			return false
		}
	}
	return true
}

// solveOnce sets dst ≈ K⁻¹rhs, without refinement. Only the iterative solver uses accuracy and goal.
func (k *kkt) solveOnce(dst, rhs vector, accuracy, goal float64) {
	k.accuracy, k.goal = accuracy, goal
	k.current().solve(&k.workspace, dst, rhs)
}
