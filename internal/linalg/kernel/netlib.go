//go:build netlib

package kernel

import (
	"gonum.org/v1/netlib/lapack/netlib"

	"github.com/oedbench/oedbench/internal/linalg/kernel/openblas"
)

func openBLAS() []*Set {
	s := withLAPACK("netlib", netlib.Implementation{})
	s.Detail, s.Potrf = "OpenBLAS, "+openblas.Core()+" kernels", openblas.Dpotrf
	return []*Set{s}
}
