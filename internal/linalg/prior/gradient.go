package prior

import (
	"math"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// gradientRidge is the multiple of I that makes the gradient prior definite.
const gradientRidge = 0.01

// Gradient returns the prior whose L stacks the differences between
// neighbouring pixels of a row-major image, and 0.01·I.
func Gradient(height, width int, k *kernel.Set) *Matrix {
	n := height * width
	l := csr.New(n, 3*n, 5*n)
	difference := func(i, j int) {
		l.Append(i, -1)
		l.Append(j, 1)
		l.EndRow()
	}
	trace := 0.0
	for i := range n {
		if i%width+1 < width {
			difference(i, i+1)
		}
		if i+width < n {
			difference(i, i+width)
		}
		l.Append(i, gradientRidge)
		l.EndRow()

		// The cosine transform diagonalises LᵀL.
		down := 2 * math.Sin(math.Pi*float64(i/width)/float64(2*height))
		across := 2 * math.Sin(math.Pi*float64(i%width)/float64(2*width))
		trace += 1 / (down*down + across*across + gradientRidge*gradientRidge)
	}
	m, covariance := fromSparsePrecision(l.Gram(), k)
	covariance.trace = trace
	return m
}

// GradientBytes estimates the memory that Gradient needs.
func GradientBytes(pixels int) float64 { return 130 * float64(pixels) * math.Log2(float64(pixels)+1) }
