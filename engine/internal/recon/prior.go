package recon

import (
	"context"
	"errors"
	"sync"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/prior"
)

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
