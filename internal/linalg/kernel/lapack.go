package kernel

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
)

// withLAPACK returns our fastest kernels, with a library's Cholesky factorization in the place of ours.
func withLAPACK(name string, library lapack.Float64) *Set {
	s := *append(native(), portable())[0]
	s.Name = name
	s.Library = func(a []float64, n int) bool { return n == 0 || library.Dpotrf(blas.Upper, n, a, n) }
	s.Potrf = s.Library
	return &s
}
