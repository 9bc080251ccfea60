package matrixfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/format/matfile"
	"github.com/oedbench/oedbench/internal/format/mtx"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/format/numlist"
)

// headBytes is how much of a file tells its format.
const headBytes = 1024

const unknownFormat = "it is not a Matrix Market (first line %%MatrixMarket), .npz, .npy or MATLAB .mat file"

// source is a matrix to be read.
type source struct {
	Options
	path, name string
	text       bool // whether a list of numbers will do
	budget     *assemble.Budget
}

func (s *source) load() (m assemble.Matrix, err error) {
	info, err := os.Stat(s.path)
	switch {
	case err != nil:
		return m, err
	case !info.Mode().IsRegular():
		return m, errors.New("it is a folder, a pipe or a device, not a regular file")
	case info.Size() == 0:
		return m, errors.New("the file is empty")
	}
	f, err := os.Open(s.path)
	if err != nil {
		return m, err
	}
	defer func() { _ = f.Close() }()
	head := make([]byte, min(headBytes, info.Size()))
	if _, err := f.ReadAt(head, 0); err != nil {
		return m, err
	}
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06")):
		return s.loadNPZ(f, info.Size())
	case bytes.HasPrefix(head, []byte(npy.Magic)):
		return s.loadNPY(f, info.Size())
	case matfile.Is(s.path):
		return s.loadMAT()
	case mtx.Is(head):
		if err := s.refuseName(); err != nil {
			return m, err
		}
		return mtx.Read(f, s.budget)
	case s.text && s.name == "":
		return s.loadText()
	}
	return m, errors.New(unknownFormat)
}

func (s *source) loadNPY(r io.Reader, size int64) (m assemble.Matrix, err error) {
	if err := s.refuseName(); err != nil {
		return m, err
	}
	a, err := readArray(r, size, s.budget)
	if err != nil {
		return m, err
	}
	return a.matrix()
}

func (s *source) loadMAT() (m assemble.Matrix, err error) {
	f, err := matfile.Read(s.path, s.MaxBytes)
	if err != nil {
		return m, err
	}
	if err := s.choose(f.Names(), f.Has); err != nil {
		return m, err
	}
	a, err := f.Get(s.name)
	if err != nil {
		return m, err
	}
	return a.Stored()
}

func (s *source) loadText() (m assemble.Matrix, err error) {
	values, err := numlist.Parse("@" + s.path)
	if err != nil {
		cause := cmp.Or(errors.Unwrap(err), err) // without the file's name
		return m, fmt.Errorf("%s, nor one row or column of numbers: %w", unknownFormat, cause)
	}
	return assemble.Matrix{Rows: 1, Cols: len(values), Values: values}, nil
}
