package engine

import (
	"errors"

	"github.com/oedbench/oedbench/engine/internal/recon"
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

func (e *SolveError) Error() string { return (*recon.Failure)(e).Error() }

// Is matches ErrInvalid if the problem has no solution, and not if the solver failed to find it.
func (e *SolveError) Is(target error) bool { return (*recon.Failure)(e).Is(target) }

// exported gives an error from the engine's inside the type that users know.
func exported(err error) error {
	if failure, ok := errors.AsType[*recon.Failure](err); ok {
		return (*SolveError)(failure)
	}
	return err
}
