package engine

import (
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/sparsekkt"
)

// ErrInvalid matches, with errors.Is, every error that the input is to blame
// for, such as a bad value or a problem too large for its memory budget.
var ErrInvalid = fault.ErrInvalid

func invalid(format string, args ...any) error { return fault.Invalid(format, args...) }

// SolveError reports an image that could not be reconstructed.
type SolveError struct {
	Image     int // its row in the matrix given to New
	Status    sparsekkt.Status
	Residuals sparsekkt.Residuals
}

func (e *SolveError) Error() string {
	if e.Is(ErrInvalid) {
		return fmt.Sprintf("image %d: %v", e.Image, e.Status)
	}
	return fmt.Sprintf("image %d: %v (residuals: primal %.1e, dual %.1e, gap %.1e); a larger alpha or barrier, or smaller weights, make the problem easier",
		e.Image, e.Status, e.Residuals.Primal, e.Residuals.Dual, e.Residuals.Gap)
}

// Is matches ErrInvalid if the problem has no solution, and not if the solver failed to find it.
func (e *SolveError) Is(target error) bool {
	return target == ErrInvalid && slices.Contains([]sparsekkt.Status{sparsekkt.Infeasible, sparsekkt.Unbounded, sparsekkt.Singular}, e.Status)
}
