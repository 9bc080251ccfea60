package criterion

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/random"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// bayes is the expected error. With K⁻¹ the inverse of MᵀM + α²LᵀL on the null
// space of the equalities, the posterior's covariance is K⁻¹/σ², and
//
//	R = tr K⁻¹/(2σ²),    ∂R/∂pⱼ = −pⱼ‖AⱼK⁻¹‖²/σ²,    ∂R/∂θⱼ = −pⱼ²⟨A′ⱼK⁻¹, AⱼK⁻¹⟩/σ².
//
// A mask weighs the pixels in the trace and in those norms.
type bayes struct{ *Experiment }

var bayesKind = Kind{
	Traits{Name: "bayes", Label: "Bayes", Linear: true, UsesSigma: true},
	func(x *Experiment) Criterion { return bayes{x} },
}

// probes is the number of random vectors g from which Scores estimates
// ‖AK⁻¹‖², as the mean of ‖AK⁻¹g‖². Scores only propose moves.
const probes = 32

// Evaluate computes all of the risk on every rank, as it is no sum over images.
func (x bayes) Evaluate(ctx context.Context, d design.Design, req design.Request) (*design.Trial, error) {
	t, err := x.expect(ctx, d, req)
	return t, x.Share.Agree(err, d)
}

func (x bayes) expect(ctx context.Context, d design.Design, req design.Request) (*design.Trial, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	s, err := x.newScan(ctx, x, d, req)
	if err == nil {
		err = s.Store(ctx, x.Workers)
	}
	if err != nil {
		return nil, err
	}
	phases.Enter(phase.Factor)
	k, err := x.newPosterior(ctx, s)
	if err != nil {
		return nil, err
	}
	phases.Enter(phase.Adjoint)
	variance := 1 / (x.Sigma * x.Sigma)
	t := &design.Trial{Design: d.Clone(), Risk: variance * k.trace() / 2, Work: 1}
	if req.Gradient {
		g, err := k.norms(ctx)
		if err != nil {
			return nil, err
		}
		floats.Scale(-variance, g.Angles)
		// Multiplying α and all the weights by c divides the risk by c².
		g.Alpha = -2 * t.Risk / x.Alpha
		for j, weight := range s.Weights {
			if weight > 0 {
				g.Weights[j] *= -variance / weight
				g.Alpha -= weight * g.Weights[j] / x.Alpha
			}
		}
		t.Gradient = s.WithoutTaken(g)
	}
	var z [][]float64
	for i := 0; req.Adjoints && i < probes; i++ {
		rng, g := random.Stream(x.Noise.Seed, random.Probe, i, 0), make([]float64, x.Model.Pixels)
		for j := range g {
			g[j] = math.Copysign(math.Sqrt(variance/2), rng.NormFloat64())
		}
		z = append(z, k.mul(x.Mask.rootTimes(g)))
	}
	t.State = &state{e: z, z: z}
	return t, nil
}

func (x bayes) Scores(ctx context.Context, t *design.Trial, candidates []float64) ([]float64, error) {
	sums, err := x.scoreSums(ctx, t, candidates)
	return meanScores(sums.Floats(), x.Share.Agree(err))
}

func (x bayes) Info() design.Info { return x.info(0) }

func (x bayes) footprint(s size) (solution, solver float64) {
	return 0, 26*s.entries + posteriorBytes(s.rows, s.pixels, x.usesPixels(s.rows, s.pixels))
}

// posterior is K⁻¹, in one of two forms.
type posterior interface {
	trace() float64
	// norms returns ‖pⱼAⱼK⁻¹‖² as Weights, and ⟨pⱼA′ⱼK⁻¹, pⱼAⱼK⁻¹⟩ as Angles.
	norms(ctx context.Context) (design.Vector, error)
	mul(v []float64) []float64
}

// storedScan is what both forms are built from: a scan, with the matrices of its views.
type storedScan struct {
	x                  *Experiment
	scan               *recon.Scan
	views, derivatives []*csr.Matrix
	rays, pixels       int
	held               float64 // the bytes that the engine holds beside the posterior
}

// checkBytes refuses a posterior of that many bytes if it does not fit in memory.
func (s *storedScan) checkBytes(bytes float64) error {
	return s.x.checkBytes(len(s.views), s.held+bytes)
}

// newPosterior works with the rays or with the pixels, whichever are fewer.
func (x bayes) newPosterior(ctx context.Context, scan *recon.Scan) (posterior, error) {
	views, errViews := scan.Matrices()
	derivatives, errDerivatives := scan.DerivativeMatrices()
	if err := cmp.Or(errViews, errDerivatives); err != nil {
		return nil, err
	}
	held, _ := x.estimate(x, len(views), 0, 1)
	s := &storedScan{x.Experiment, scan, views, derivatives, x.Model.Rays, x.Model.Pixels, held}

	equalities := x.Constraints.IndependentEqualities()
	rows, pixels := float64(equalities.Rows()), float64(s.pixels)
	for j, view := range views {
		for i := range s.rays {
			if scan.Weights[j] > 0 && view.Ptr[i] < view.Ptr[i+1] {
				rows++
			}
		}
	}
	if !scan.Precision.Definite() && x.Solver == sparsekkt.Schur {
		return nil, fault.Invalid("the prior's L lacks full rank, so the bayes criterion needs the dense solver")
	}
	byPixels := x.usesPixels(rows, pixels) || !scan.Precision.Definite()
	if err := s.checkBytes(posteriorBytes(rows, pixels, byPixels)); err != nil {
		return nil, err
	}
	if byPixels {
		return s.newPixelPosterior(equalities)
	}
	k, err := s.newRayPosterior(ctx, equalities)
	if errors.Is(err, errIllConditioned) && x.Solver != sparsekkt.Schur && s.checkBytes(posteriorBytes(rows, pixels, true)) == nil {
		return s.newPixelPosterior(equalities) // which does not invert the prior
	}
	return k, err
}

func (x bayes) usesPixels(rows, pixels float64) bool {
	return x.Solver == sparsekkt.Dense || x.Solver != sparsekkt.Schur && rows > 0.7*pixels
}

func posteriorBytes(rows, pixels float64, byPixels bool) float64 {
	if byPixels {
		return 24 * pixels * pixels
	}
	return 90 * rows * rows
}
