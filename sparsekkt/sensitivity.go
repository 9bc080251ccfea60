package sparsekkt

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/system/phase"
)

// sensitivityLimit is the relative residual above which a sensitivity is refused.
const sensitivityLimit = 1e-4

var errNoSolution = errors.New("the latest solve gave no solution")

// Sensitivity sets dst to K⁻¹g, where K is the Hessian of the latest solve at
// its solution, barrier and equalities included. When the gradient of the
// objective changes by g, the solution changes by −K⁻¹g. K⁻¹ is symmetric, so
// this serves adjoints too. dst and g may be the same slice.
//
// It costs one linear solve, and fails unless the latest solve ended as Solved.
// Without a barrier, the derivative exists only where no inequality is just about to become active.
func (s *Solver) Sensitivity(dst, g []float64) error {
	if len(dst) != s.sys.n {
		return fmt.Errorf("dst has %d values, but there are %d variables", len(dst), s.sys.n)
	}
	if err := s.solveFor(g); err != nil {
		return err
	}
	copy(dst, s.step.x)
	return nil
}

// solveFor sets the step to K⁻¹(g, 0).
func (s *Solver) solveFor(g []float64) error {
	if !s.solved {
		return errNoSolution
	}
	if err := checkVector("the right side", g, s.sys.n, "variables"); err != nil {
		return err
	}
	if !s.kkt.prepare(maxDiagonalDrift, phase.Adjoint) {
		return errors.New("the KKT system can't be factored at the solution")
	}
	clear(s.rhs.all)
	copy(s.rhs.x, g)
	s.reduced.set(s.rhs, 0)
	goal := min(s.set.Tolerance, sensitivityLimit) / 10
	if s.sys.strategy.method != Iterative {
		goal /= 10 // one more digit is cheap
	}
	residual := s.kkt.solve(s.step, s.rhs, goal)
	if !(residual <= sensitivityLimit) {
		return fmt.Errorf("the KKT system is singular, or too ill-conditioned for a derivative: relative residual %.1e", residual)
	}
	s.reduced.set(s.step, 0)
	return nil
}

// ByConstraint has a value for each row of Cₑ and Cᵢ, and for each variable's two bounds.
type ByConstraint struct {
	Ce, Ci, Lower, Upper []float64
}

func (s *System) newByConstraint() ByConstraint {
	return ByConstraint{make([]float64, s.equalities()), make([]float64, s.ciCount), make([]float64, s.n), make([]float64, s.n)}
}

// of returns an inequality's value.
func (b ByConstraint) of(s *System, c inequality) *float64 {
	switch from := s.origins[c.id]; from {
	case fromLower:
		return &b.Lower[c.at]
	case fromUpper:
		return &b.Upper[c.at]
	default:
		return &b.Ci[from]
	}
}

// Gradient holds the derivatives of one number in an instance's vectors and in the bounds.
type Gradient struct {
	Data, Mean, Linear []float64
	ByConstraint
}

// Adjoint returns the gradient of wᵀx, for the solution x of the latest solve.
// With w the gradient of a loss in x, it is the gradient of that loss. It costs
// one linear solve, and fails where Sensitivity does.
//
// Constraints that leave a variable no room, such as equal bounds, can't be
// moved both ways. Their derivatives are given as zero.
func (s *Solver) Adjoint(w []float64) (Gradient, error) {
	if err := s.solveFor(w); err != nil {
		return Gradient{}, err
	}
	z, u := s.step.x, s.step.y
	g := Gradient{make([]float64, s.sys.dataCount), make([]float64, s.sys.n), slices.Clone(z), s.sys.newByConstraint()}
	floats.Scale(-1, g.Linear)
	s.sys.hessian.mulPrior(g.Mean, z, s.kkt.scratch)
	for i, row := range s.sys.dataRows {
		g.Data[row] = u[i]
	}
	copy(g.Ce, u[s.sys.firstEquality():])
	for k, c := range s.simple {
		*g.of(s.sys, c) = s.pairs[k].lambda / s.pairs[k].s * c.coef * z[c.at]
	}
	floats.Scale(-1, g.Upper)
	for _, c := range s.general {
		*g.of(s.sys, c) = u[c.at]
	}
	return g, nil
}
