package criterion

import (
	"cmp"
	"context"
	"errors"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/sparsekkt"
)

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
	views, errViews := forward.Matrices(scan.Operators...)
	derivatives, errDerivatives := forward.Matrices(scan.Derivatives...)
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
