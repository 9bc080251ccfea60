package sparsekkt

import (
	"errors"
	"fmt"
	"math"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/linalg/prior"
)

// hessian is α²LᵀL + P: all of the objective's Hessian but MᵀM.
type hessian struct {
	weight       float64 // α²
	prior        *prior.Matrix
	p            *csr.Matrix // without its diagonal; nil if nothing is left
	diagonal     []float64
	meanDiagonal float64 // the mean of diagonal
	definite     bool
}

// P counts as semidefinite if P + semidefiniteTolerance·diag(P) can be factored.
const semidefiniteTolerance = 1e-8

var errIndefinite = errors.New("the Hessian is indefinite: P has a negative eigenvalue, so the problem is not convex")

func (s *System) setHessian(p Problem) error {
	h := &s.hessian
	h.weight = p.Alpha * p.Alpha
	if !(p.Alpha >= 0 && finite(h.weight)) {
		return fmt.Errorf("alpha must not be negative, and its square must be finite, got %v", p.Alpha)
	}
	h.prior = (*prior.Matrix)(p.Prior)
	if h.prior != nil && len(h.prior.Diagonal()) != s.n {
		return fmt.Errorf("the prior's L has %d columns, but there are %d variables", len(h.prior.Diagonal()), s.n)
	}
	if h.prior == nil || h.weight == 0 {
		h.prior = prior.Identity(s.n, s.kernels)
	}
	h.diagonal, h.definite = make([]float64, s.n), h.weight > 0 && h.prior.Definite()
	if p.P != nil {
		if err := s.setP(p); err != nil {
			return err
		}
	}
	for j, d := range h.prior.Diagonal() {
		h.diagonal[j] += h.weight * d
		h.meanDiagonal += h.diagonal[j] / float64(s.n)
	}
	return nil
}

func (s *System) setP(problem Problem) error {
	p, err := s.matrix("P", problem.P)
	if err != nil {
		return err
	}
	if p.Rows() != s.n {
		return fmt.Errorf("the matrix P is %d×%d, but there are %d variables", p.Rows(), p.Cols, s.n)
	}
	diagonal, rest := p.SplitDiagonal()
	skew := csr.Sum(-1, rest.Transpose(), rest)
	for i := range s.n {
		ind, val := skew.Row(i)
		for e, j := range ind {
			if math.Abs(val[e]) > 1e-12*math.Sqrt(math.Abs(diagonal[i]*diagonal[j])) {
				return fmt.Errorf("the matrix P is not symmetric: its entries (%d, %d) and (%[2]d, %[1]d) differ; give both triangles", i, j)
			}
		}
	}
	rest = csr.Sum(-0.5, skew, rest)

	raised := make([]float64, s.n)
	for j, d := range diagonal {
		raised[j] = d * (1 + semidefiniteTolerance)
		if d == 0 && rest.Ptr[j] == rest.Ptr[j+1] {
			raised[j] = 1
		}
	}
	if ldl.Analyze(rest, s.n, nil, s.kernels).NewFactor().Factor(raised) != nil {
		return errIndefinite
	}
	s.hessian.diagonal = diagonal
	if len(rest.Ind) > 0 {
		s.hessian.p = rest
	}
	return nil
}

// addRest adds f times the product of x with all but the diagonal to dst.
func (h *hessian) addRest(dst []float64, f float64, x, scratch []float64) {
	h.prior.AddRest(dst, f*h.weight, x, scratch)
	if h.p != nil {
		h.p.AddMul(dst, f, x)
	}
}

// mulPrior sets dst to α²LᵀL·x.
func (h *hessian) mulPrior(dst, x, scratch []float64) {
	for j, d := range h.prior.Diagonal() {
		dst[j] = h.weight * d * x[j]
	}
	h.prior.AddRest(dst, h.weight, x, scratch)
}

// sparseRest returns the sparse entries off the diagonal.
func (h *hessian) sparseRest() *csr.Matrix {
	rest := h.p
	if rest == nil {
		rest = csr.Empty(len(h.diagonal), len(h.diagonal))
	}
	if h.prior.Sparse() != nil {
		rest = csr.Sum(h.weight, h.prior.Sparse(), rest)
	}
	return rest
}
