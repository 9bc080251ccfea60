package engine

import "github.com/james-bowman/sparse"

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
