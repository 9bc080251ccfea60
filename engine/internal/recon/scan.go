// Package recon reconstructs images from the data of a design, and differentiates those reconstructions.
package recon

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/batch"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/prior"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Method is how images are reconstructed, whatever the design.
type Method struct {
	Constraints Constraints
	Prior       *Prior
	Mean        []float64 // μ; nil means the prior's own
	Alpha       float64
	Variation   primal.Variation // its shape is set even if λ is zero, if it is known
	Barrier     float64          // τ; zero means the default, which grows with α² and Unit²
	Digits      Digits           // of the primal solver, for results that users are given
	Unit        float64          // the size of the images' values

	Solver  sparsekkt.Method
	Kernels *kernel.Set
	Workers int
}

// Digits says how many of a risk's digits must be right.
type Digits int

// The choices. The zero value gives about eight.
const (
	AllDigits Digits = iota
	FourDigits
	ThreeDigits
	MeasuredDigits // about three of the voxels, which is more than any scanner measures
)

// looseTolerance saves a Newton step. The last step converges quadratically, so the risk is far closer than this.
const looseTolerance = 1e-4

// Accuracy is how closely a reconstruction is solved for.
type Accuracy struct {
	Barrier   float64
	Loose     bool    // it is for a search
	Tolerance float64 // of the interior point method; zero for its default
	// Progress, if not nil, is told now and then what share of a long solve is done.
	Progress func(share float64)
	Products bool // the sensitivities are a Jacobian's products, of which none is like the one before
}

// RoughShare is about the work of a solve to a few digits, as a share of one to all of them.
const RoughShare = 0.35

// Share returns the usual work of a solve, as a share of a cold one for users.
func (a Accuracy) Share() float64 {
	if a.Loose {
		return RoughShare
	}
	return 1
}

// ofSensitivity returns the tolerance of a sensitivity, given a solver's own for an exact gradient and for a Jacobian's product.
func (a Accuracy) ofSensitivity(gradient, product float64) float64 {
	switch {
	case a.Loose:
		return searchTolerance
	case a.Products:
		return product
	}
	return gradient
}

// Accuracy returns that of a search, which is loose, or else that of a result that users are given.
func (m Method) Accuracy(loose bool) Accuracy {
	if loose {
		return Accuracy{Barrier: cmp.Or(m.Barrier, 1e-4*m.Alpha*m.Alpha*m.Unit*m.Unit), Loose: true, Tolerance: looseTolerance}
	}
	return Accuracy{Barrier: cmp.Or(m.Barrier, 1e-8*m.Alpha*m.Alpha*m.Unit*m.Unit)}
}

// Scan is the reconstruction problem of one design. All the images share it.
type Scan struct {
	*physics.Views
	Precision *prior.Matrix     // LᵀL
	System    *sparsekkt.System // the QP; nil until Compile

	qp      sparsekkt.Problem // as it was compiled
	options sparsekkt.Options
	forOne  project.Operators // zero until Compile
	batches *batch.System     // the QP; nil until PrepareBatches
	lanes   project.Lanes     // M; nil until PreparePrimal
	method  Method
	mean    []float64
	phases  *phase.Labels
}

// NewScan builds the prior, if that is still to do, for a design's views.
func (m Method) NewScan(ctx context.Context, views *physics.Views) (s *Scan, err error) {
	s = &Scan{Views: views, method: m, phases: phase.From(ctx)}
	s.Precision, s.mean, err = m.Prior.Built(ctx)
	if m.Mean != nil {
		s.mean = m.Mean
	}
	return s, err
}

// Footprint is the memory that a solver needs, in bytes.
type Footprint struct {
	Shared   float64 // by all the workers, the views included
	Worker   float64
	Solution float64 // of each image that is kept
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

// IdentityPrior returns L = I for that many pixels.
func IdentityPrior(pixels int, k *kernel.Set) *Prior {
	identity := ZeroMeanPrior(0, func() *prior.Matrix { return prior.Identity(pixels, k) })
	identity.Identity = true
	return identity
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
