// Package recon reconstructs one image from the data of a design, and differentiates that reconstruction.
package recon

import (
	"cmp"
	"context"

	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/prior"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Method is how images are reconstructed, whatever the design.
type Method struct {
	Constraints Constraints
	Prior       *Prior
	Mean        []float64 // μ; nil means the prior's own
	Alpha       float64
	Barrier     float64 // τ; zero means the default, which grows with α²

	Solver  sparsekkt.Method
	Kernels *kernel.Set
	Workers int
}

// looseTolerance saves a Newton step. The last step converges quadratically, so the risk is far closer than this.
const looseTolerance = 1e-4

// Accuracy returns the solver's settings for a search, which is loose, or else for a result that users are given.
func (m Method) Accuracy(loose bool) sparsekkt.Settings {
	if loose {
		return sparsekkt.Settings{Barrier: cmp.Or(m.Barrier, 1e-4*m.Alpha*m.Alpha), Tolerance: looseTolerance}
	}
	return sparsekkt.Settings{Barrier: cmp.Or(m.Barrier, 1e-8*m.Alpha*m.Alpha)}
}

// Scan is the reconstruction problem of one design. All the images share it.
type Scan struct {
	*forward.Views
	Precision *prior.Matrix     // LᵀL
	System    *sparsekkt.System // the QP; nil until Compile

	method Method
	mean   []float64
	phases *phase.Labels
}

// NewScan builds the prior, if that is still to do, for a design's views.
func (m Method) NewScan(ctx context.Context, views *forward.Views) (s *Scan, err error) {
	s = &Scan{Views: views, method: m, phases: phase.From(ctx)}
	s.Precision, s.mean, err = m.Prior.Built(ctx)
	if m.Mean != nil {
		s.mean = m.Mean
	}
	return s, err
}

// Compile analyses the QP, and chooses a KKT solver that fits in that many bytes.
func (s *Scan) Compile(memory int64) error {
	stack, err := s.Stack()
	if err != nil {
		return err
	}
	m, c := s.method, s.method.Constraints
	qp := sparsekkt.Problem{
		Variables: s.Model.Pixels, M: stack.Sparse(), Block: s.Model.Rays, Alpha: m.Alpha, Prior: (*sparsekkt.Prior)(s.Precision),
		Lower: c.Lower, Upper: c.Upper, Ce: c.Ce.Sparse(), Ci: c.Ci.Sparse(),
	}
	s.System, err = sparsekkt.Compile(qp, sparsekkt.Options{Method: m.Solver, Kernels: m.Kernels.Name, Memory: memory})
	if err != nil {
		return fault.Invalid("%w", err)
	}
	return nil
}
