package engine

import (
	"context"
	"fmt"

	"github.com/james-bowman/sparse"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Model is a forward model: a family of linear measurements, one for each
// angle. Its methods are called from several goroutines at once.
//
// A model may also have these methods:
//
//	Period() float64               // views this many degrees apart measure the same
//	Sparsity() (rays, entries int) // bounds on a view's non-empty rows and entries
//	Angles() []float64             // the views to choose from, if there is a list
//
// Without Period, a search needs bounds on the angles. Without Sparsity, the
// memory is estimated from the view at 0°. That view sets the noise level too;
// a model that has none lists its Angles, and then all of those do.
type Model interface {
	// Dims returns the size of every view.
	Dims() (rays, pixels int)
	// View returns A(θ). The engine does not change it.
	View(angle float64) (*sparse.CSR, error)
}

// Differentiable is a Model whose views can be moved along their gradient.
type Differentiable interface {
	Model
	// Derivative returns dA/dθ, per degree.
	Derivative(angle float64) (*sparse.CSR, error)
}

type listed interface{ Angles() []float64 }

type periodic interface{ Period() float64 }

type sparsityBounded interface{ Sparsity() (rays, entries int) }

// fetch calls a model's View or Derivative, and checks what it returns.
func fetch(m Model, method func(float64) (*sparse.CSR, error), angle float64) (*csr.Matrix, error) {
	a, err := method(angle)
	if err != nil {
		return nil, invalid("the model at %v: %w", angle, err)
	}
	if a == nil {
		return nil, invalid("the model at %v: no matrix", angle)
	}
	view, err := csr.From(a)
	if rays, pixels := m.Dims(); err == nil && (view.Rows() != rays || view.Cols != pixels) {
		err = fmt.Errorf("its matrix is %d×%d, but its Dims are %d×%d", view.Rows(), view.Cols, rays, pixels)
	}
	if err != nil {
		return nil, invalid("the model at %v: %w", angle, err)
	}
	return view, nil
}

// view returns A(θ), from the problem's cache if it has one.
func (p *Problem) view(angle float64) (*csr.Matrix, error) {
	if view, ok := p.cachedViews[angle]; ok {
		return view, nil
	}
	return fetch(p.model, p.model.View, angle)
}

// withViews returns a copy of p that keeps the views at these angles, if they take little of the memory budget.
func (p *Problem) withViews(ctx context.Context, angles []float64) (*Problem, error) {
	bytes := float64(len(angles)) * (16*float64(p.viewEntries) + 8*float64(p.rays))
	if bytes > float64(p.set.Memory)/8 {
		return p, nil
	}
	views, caching := make([]*csr.Matrix, len(angles)), *p
	err := parallel.For(ctx, p.set.Workers, len(angles), func(_, j int) (err error) {
		views[j], err = p.view(angles[j])
		return err
	})
	caching.cachedViews, caching.set.Memory = map[float64]*csr.Matrix{}, p.set.Memory-int64(bytes)
	for j, view := range views {
		caching.cachedViews[angles[j]] = view
	}
	return &caching, err
}
