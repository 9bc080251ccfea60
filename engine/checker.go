package engine

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// CheckDerivative compares a model's Derivative at an angle with central
// differences of its views. It returns the relative error in the Frobenius
// norm, for the step that agrees best. A right derivative gives 1e-6 or less,
// except at a kink of the model, such as a multiple of 90° for a scanner.
func CheckDerivative(m Differentiable, angle float64) (float64, error) {
	if m == nil {
		return 0, invalid("the model is nil")
	}
	model := forward.FromMatrices(m)
	derivative, err := matrixAt(model.Derivative, angle)
	if err != nil {
		return 0, err
	}
	least := math.Inf(1)
	for _, share := range []float64{1e-4, 1e-6, 1e-8} {
		h := share * max(math.Abs(angle), 1e-2)
		after, errAfter := matrixAt(model.View, angle+h)
		before, errBefore := matrixAt(model.View, angle-h)
		if err := cmp.Or(errAfter, errBefore); err != nil {
			return 0, err
		}
		difference := csr.Sum(-1, before, after)
		size := max(floats.Norm(difference.Val, 2), 2*h*floats.Norm(derivative.Val, 2), math.SmallestNonzeroFloat64)
		least = min(least, floats.Norm(csr.Sum(-2*h, derivative, difference).Val, 2)/size)
	}
	return least, nil
}

// matrixAt returns the matrix of a view, or of a derivative, of a model that stores them.
func matrixAt(operatorAt func(float64) (forward.Operator, error), angle float64) (*csr.Matrix, error) {
	a, err := operatorAt(angle)
	if err != nil {
		return nil, err
	}
	return a.(forward.CSR).Matrix, nil
}
