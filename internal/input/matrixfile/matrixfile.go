// Package matrixfile reads a user's matrix from a Matrix Market, .npz, .npy or
// .mat file, which it tells apart by content.
//
// A spec is a path, or path:NAME to choose a variable of a .mat file or a member
// of an .npz. A 1-D array is one row, and every entry must be finite. Errors are
// single lines that name the file.
package matrixfile

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// Options says which matrix to read, and how large it may be.
type Options struct {
	// Prefer lists, best first, the names to look for if the spec gives none.
	// They also match a struct's field, if only one has that name. Failing
	// that, a file's only array is taken.
	Prefer []string

	// MaxBytes limits the memory that reading takes, working copies included.
	// 0 means the available memory.
	MaxBytes int64
}

// Sparse reads a matrix in sparse form. It may have no rows or no columns.
func Sparse(spec string, o Options) (*csr.Matrix, error) {
	return read(spec, o, false, assemble.Matrix.CSR)
}

// Dense reads a matrix that is not empty in dense form. It also reads a text
// file of one row or one column, as one row.
func Dense(spec string, o Options) (*mat.Dense, error) {
	return read(spec, o, true, assemble.Matrix.Dense)
}

func read[T any](spec string, o Options, text bool, convert func(assemble.Matrix, *assemble.Budget) (*T, error)) (*T, error) {
	s := source{Options: o, text: text, budget: assemble.NewBudget(o.MaxBytes)}
	s.path, s.name = splitSpec(spec)
	m, err := s.load()
	if err != nil {
		return nil, fmt.Errorf("file %q: %w", s.path, fault.WithoutPath(err))
	}
	var out *T
	if err = m.CheckFinite(); err == nil {
		out, err = convert(m, s.budget)
	}
	switch {
	case err == nil:
		return out, nil
	case s.name != "":
		return nil, fmt.Errorf("file %q: array %q: %w", s.path, s.name, err)
	}
	return nil, fmt.Errorf("file %q: %w", s.path, err)
}
