//go:build !mpi

package mpi

import (
	"context"
	"errors"
)

// Built says whether this build has MPI.
const Built = false

// Start fails, as this build has no MPI.
func Start(context.Context) (*World, error) { return nil, errors.ErrUnsupported }
