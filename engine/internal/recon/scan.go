// Package recon reconstructs one image from the data of a design, and differentiates that reconstruction.
package recon

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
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
	Barrier     float64 // τ; zero means the default, which grows with α² and Unit²
	Unit        float64 // the size of the images' values

	Solver  sparsekkt.Method
	Kernels *kernel.Set
	Workers int
}

// looseTolerance saves a Newton step. The last step converges quadratically, so the risk is far closer than this.
const looseTolerance = 1e-4

// Accuracy returns the solver's settings for a search, which is loose, or else for a result that users are given.
func (m Method) Accuracy(loose bool) sparsekkt.Settings {
	if loose {
		return sparsekkt.Settings{Barrier: cmp.Or(m.Barrier, 1e-4*m.Alpha*m.Alpha*m.Unit*m.Unit), Tolerance: looseTolerance}
	}
	return sparsekkt.Settings{Barrier: cmp.Or(m.Barrier, 1e-8*m.Alpha*m.Alpha*m.Unit*m.Unit)}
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

// Prior is the matrix LᵀL, with the mean that belongs to it. Building it may take long, so that waits for its first use.
type Prior struct {
	Bytes    float64 // the memory that it will take
	Identity bool
	Build    func(ctx context.Context) (precision *prior.Matrix, mean []float64, err error)

	mutex     sync.Mutex
	precision *prior.Matrix
	mean      []float64
}

// ZeroMeanPrior returns a prior whose mean is zero.
func ZeroMeanPrior(bytes float64, build func() *prior.Matrix) *Prior {
	return &Prior{Bytes: bytes, Build: func(context.Context) (*prior.Matrix, []float64, error) { return build(), nil, nil }}
}

// Built returns the prior's matrix and its mean, which is nil for zero.
func (p *Prior) Built(ctx context.Context) (_ *prior.Matrix, mean []float64, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.precision == nil {
		p.precision, p.mean, err = p.Build(ctx)
	}
	if errors.Is(err, prior.ErrNoSpread) {
		err = fault.Invalid("%w", err)
	}
	return p.precision, p.mean, err
}

// Invert reconstructs an image from measured data, which have a row for each view, without its weight. The scan is compiled.
func (s *Scan) Invert(ctx context.Context, measured *mat.Dense) ([]float64, error) {
	views, err := forward.Matrices(s.Operators...)
	if err != nil {
		return nil, err
	}
	// The guess is the constant image that fits the data best. Its views are the rays' lengths times its level.
	var data, lengths []float64
	for j, view := range views {
		if i := slices.IndexFunc(measured.RawRowView(j), check.OutOfRange); i >= 0 {
			return nil, fault.Invalid("ray %d of view %d is %v", i, j, measured.At(j, i))
		}
		for i, v := range measured.RawRowView(j) {
			_, val := view.Row(i)
			data, lengths = append(data, s.Weights[j]*v), append(lengths, s.Weights[j]*floats.Sum(val))
		}
	}
	level := floats.Dot(data, lengths) / max(floats.Dot(lengths, lengths), math.SmallestNonzeroFloat64)
	guess := forward.Image{Truth: slices.Repeat([]float64{level}, s.Model.Pixels)}

	set := s.method.Accuracy(false)
	set.Tolerance, set.Threads = 1e-6, s.method.Workers
	if s.method.Barrier == 0 && level != 0 {
		set.Barrier *= level * level // the default is for values up to 1, and grows with their square
	}
	var sol sparsekkt.Solution
	if err := s.solve(ctx, s.System.NewSolver(), &sol, guess, data, set); err != nil {
		return nil, err
	}
	return sol.X, nil
}
