package engine

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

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
type bayes struct{ *Problem }

// posterior is K⁻¹, in one of two forms.
type posterior interface {
	trace() float64
	// norms returns ‖pⱼAⱼK⁻¹‖² as Weights, and ⟨pⱼA′ⱼK⁻¹, pⱼAⱼK⁻¹⟩ as Angles.
	norms(ctx context.Context) (Vector, error)
	mul(v []float64) []float64
}

// probes is the number of random vectors g from which score estimates
// ‖AK⁻¹‖², as the mean of ‖AK⁻¹g‖². Scores only propose moves.
const probes = 32

func (p bayes) evaluate(ctx context.Context, d Design, req request) (*trial, error) {
	t, err := p.expect(ctx, d, req)
	return t, p.team.Agree(err, d)
}

func (p bayes) expect(ctx context.Context, d Design, req request) (*trial, error) {
	ctx, phases := phase.Attach(ctx)
	defer phases.Enter(phase.Outside)
	s, err := p.newScan(ctx, d, req, nil)
	if err != nil {
		return nil, err
	}
	phases.Enter(phase.Factor)
	k, err := s.newPosterior(ctx)
	if err != nil {
		return nil, err
	}
	phases.Enter(phase.Adjoint)
	variance := 1 / (p.set.Sigma * p.set.Sigma)
	t := &trial{design: d.clone(), risk: variance * k.trace() / 2, work: 1}
	if req.gradient {
		if t.gradient, err = k.norms(ctx); err != nil {
			return nil, err
		}
		floats.Scale(-variance, t.gradient.Angles)
		// Multiplying α and all the weights by c divides the risk by c².
		t.gradient.Alpha = -2 * t.risk / p.set.Alpha
		for j := range s.views {
			if weight := s.design.weight(j); weight > 0 {
				t.gradient.Weights[j] *= -variance / weight
				t.gradient.Alpha -= weight * t.gradient.Weights[j] / p.set.Alpha
			}
		}
		t.gradient = s.withoutTaken(t.gradient)
	}
	for i := 0; req.adjoints && i < probes; i++ {
		rng, g := rand.New(stream(p.set.Seed, probeStream, i, 0)), make([]float64, p.pixels)
		for j := range g {
			g[j] = math.Copysign(math.Sqrt(variance/2), rng.NormFloat64())
		}
		t.z = append(t.z, k.mul(p.rootMasked(g)))
	}
	t.e = t.z
	return t, nil
}

func (p bayes) score(ctx context.Context, t *trial, candidates []float64) ([]float64, error) {
	sums, err := p.scoreSums(ctx, t, candidates)
	return meanScores(sums.Floats(), p.team.Agree(err))
}

func (bayes) resolution() float64 { return 0 }

// newPosterior works with the rays or with the pixels, whichever are fewer.
func (s *scan) newPosterior(ctx context.Context) (posterior, error) {
	equalities := s.independentEqualities()
	rows := float64(equalities.Rows())
	for j, view := range s.views {
		for i := range s.rays {
			if s.design.weight(j) > 0 && view.Ptr[i] < view.Ptr[i+1] {
				rows++
			}
		}
	}
	byPixels := s.usesPixels(rows, float64(s.pixels))
	if !s.precision.Definite() {
		if byPixels = true; s.set.Solver == sparsekkt.Schur {
			return nil, invalid("the prior's L lacks full rank, so the bayes criterion needs the dense solver")
		}
	}
	if err := s.checkBytes(len(s.views), s.heldBytes(len(s.views), 0)+posteriorBytes(rows, float64(s.pixels), byPixels)); err != nil {
		return nil, err
	}
	if byPixels {
		return s.newPixelPosterior(equalities)
	}
	k, err := s.newRayPosterior(ctx, equalities)
	if errors.Is(err, errIllConditioned) && s.set.Solver != sparsekkt.Schur && posteriorBytes(rows, float64(s.pixels), true)+s.heldBytes(len(s.views), 0) <= float64(s.set.Memory) {
		return s.newPixelPosterior(equalities) // which does not invert the prior
	}
	return k, err
}

func (p *Problem) usesPixels(rows, pixels float64) bool {
	return p.set.Solver == sparsekkt.Dense || p.set.Solver != sparsekkt.Schur && rows > 0.7*pixels
}

func posteriorBytes(rows, pixels float64, byPixels bool) float64 {
	if byPixels {
		return 24 * pixels * pixels
	}
	return 90 * rows * rows
}

// independentRows returns the rows of c, scaled to length 1, that are not
// combinations of earlier ones. It runs a Cholesky factorization of their
// products, and skips those that leave no pivot.
func independentRows(c *csr.Matrix) *csr.Matrix {
	kept, row := csr.New(c.Cols, 0, 0), make([]float64, c.Cols)
	var factor [][]float64
	for i := range c.Rows() {
		_, val := c.Row(i)
		if len(val) == 0 {
			continue
		}
		scale := 1 / floats.Norm(val, 2)
		clear(row)
		c.AddRow(row, i, scale)
		l := make([]float64, 0, len(factor)+1)
		for k, earlier := range factor {
			l = append(l, (kept.RowDot(k, row)-floats.Dot(l, earlier[:k]))/earlier[k])
		}
		if pivot := 1 - floats.Dot(l, l); pivot > 1e-11 {
			factor = append(factor, append(l, math.Sqrt(pivot)))
			kept.AppendRow(c, i, scale)
		}
	}
	return kept
}
