package sparsekkt

import (
	"fmt"
	"slices"
)

// Status is the numerical outcome of a solve.
type Status int

// The outcomes. Only after Solved is X a solution.
const (
	Unsolved       Status = iota // no solve has ended
	Solved                       // the residuals are within the tolerance
	Infeasible                   // no point meets the constraints
	Unbounded                    // the objective has no lower bound
	Singular                     // with a barrier: the solution is not unique, so it has no derivative
	IterationLimit               // the iterations ran out
	Breakdown                    // rounding or overflow stopped the method
)

func (s Status) String() string {
	switch s {
	case Unsolved:
		return "not solved"
	case Solved:
		return "solved"
	case Infeasible:
		return "the constraints are infeasible"
	case Unbounded:
		return "the objective is unbounded below"
	case Singular:
		return "the problem is singular: its solution is not unique"
	case IterationLimit:
		return "no convergence within the iteration limit"
	case Breakdown:
		return "numerical breakdown"
	}
	return fmt.Sprintf("Status(%d)", int(s))
}

// final reports whether the status ends the solve, so that no further attempt is made.
func (s Status) final() bool { return s != Unsolved && s != Breakdown }

// Residuals measure how far a point is from a solution, each relative to the
// size of the terms that make it up.
type Residuals struct {
	Primal float64 // of the constraints
	Dual   float64 // of the Lagrangian's gradient
	Gap    float64 // with a barrier, the largest |sλ/τ − 1|; without, the duality gap
}

func (r Residuals) worst() float64 { return max(r.Primal, r.Dual, r.Gap) }

// Solution is the result of a solve. The zero value is ready for use. Passing
// a solved one to Solve again reuses its memory and warm-starts from it.
type Solution struct {
	X         []float64
	Objective float64 // without the barrier
	Status    Status
	Residuals Residuals

	Iterations int // Newton steps

	factorizations int // shared factors count for the solve that made them

	// The rest of the primal-dual point: the multipliers of B's rows, and the
	// slack and multiplier of every inequality, which are zero if presolve removed it.
	y, slack, multiplier []float64
}

// Copy makes s an independent copy of src, reusing the memory of s.
func (s *Solution) Copy(src *Solution) {
	x, y := append(s.X[:0], src.X...), append(s.y[:0], src.y...)
	slack, multiplier := append(s.slack[:0], src.slack...), append(s.multiplier[:0], src.multiplier...)
	*s = *src
	s.X, s.y, s.slack, s.multiplier = x, y, slack, multiplier
}

// zeroed returns n zeros, in the memory of v if it has room.
func zeroed(v []float64, n int) []float64 {
	v = slices.Grow(v[:0], n)[:n]
	clear(v)
	return v
}
