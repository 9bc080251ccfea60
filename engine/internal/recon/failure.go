package recon

import (
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Failure is a solve that did not end in a solution. The engine hands it on as an engine.SolveError.
type Failure struct {
	Image     int
	Status    sparsekkt.Status
	Residuals sparsekkt.Residuals
}

func (e *Failure) Error() string {
	if e.Is(fault.ErrInvalid) {
		return fmt.Sprintf("image %d: %v", e.Image, e.Status)
	}
	return fmt.Sprintf("image %d: %v (residuals: primal %.1e, dual %.1e, gap %.1e); a larger alpha or barrier, or smaller weights, make the problem easier",
		e.Image, e.Status, e.Residuals.Primal, e.Residuals.Dual, e.Residuals.Gap)
}

// Is matches fault.ErrInvalid if the problem has no solution, and not if the solver failed to find it.
func (e *Failure) Is(target error) bool {
	return target == fault.ErrInvalid && slices.Contains([]sparsekkt.Status{sparsekkt.Infeasible, sparsekkt.Unbounded, sparsekkt.Singular}, e.Status)
}
