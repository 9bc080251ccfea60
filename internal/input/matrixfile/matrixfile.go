// Package matrixfile reads a user's matrix from a Matrix Market, .npz, .npy or
// .mat file, which it tells apart by content.
//
// A spec is a path, or path:NAME to choose a variable of a .mat file or a member
// of an .npz. A 1-D array is one row, and every entry must be finite. Errors are
// single lines that name the file.
package matrixfile

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/format/matfile"
	"github.com/oedbench/oedbench/internal/format/mtx"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/format/numlist"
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
	return read(newSource(spec, o), assemble.Matrix.CSR)
}

// Dense reads a matrix that is not empty in dense form. It also reads a text
// file of one row or one column, as one row.
func Dense(spec string, o Options) (*mat.Dense, error) {
	s := newSource(spec, o)
	s.text = true
	return read(s, assemble.Matrix.Dense)
}

// Array is Dense for a NumPy array of any number of dimensions too, in row-major order. Its values need not be finite.
func Array(spec string, o Options) (shape []int, values []float64, _ error) {
	s := newSource(spec, o)
	s.text, s.anyArray = true, true
	m, err := read(s, assemble.Matrix.Dense)
	if err != nil {
		return nil, nil, err
	}
	if rows, cols := m.Dims(); s.shape == nil {
		s.shape = []int{rows, cols}
	}
	return s.shape, m.RawMatrix().Data, nil
}

// Members lists the arrays of an .npz file. It returns nil for any other file, and for a spec that names an array.
func Members(spec string) []string {
	if !Is(spec) {
		return nil
	}
	z, err := zip.OpenReader(spec)
	if err != nil {
		return nil
	}
	defer func() { _ = z.Close() }()
	var names []string
	for _, f := range z.File {
		names = append(names, strings.TrimSuffix(f.Name, ".npy"))
	}
	return names
}

// List reads one row or one column as the list of a column such as "angle". Among
// several arrays it takes the one whose name would head that column in a table.
func List(spec, column string) ([]float64, error) {
	s := newSource(spec, Options{Prefer: []string{column + "s", column}})
	s.column = column
	list, err := read(s, func(m assemble.Matrix, b *assemble.Budget) (*mat.Dense, error) {
		dense, err := m.Dense(b)
		if err != nil {
			return nil, err
		}
		rows, cols := dense.Dims()
		if min(rows, cols) > 1 {
			return nil, fmt.Errorf("it is %d×%d, and a list is one row or one column; save the %ss alone", rows, cols, column)
		}
		return dense, numlist.CheckArray(lastField(s.name), rows*cols, column)
	})
	if err != nil {
		return nil, err
	}
	return list.RawMatrix().Data, nil
}

// lastField returns the c of a.b.c.
func lastField(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func newSource(spec string, o Options) *source {
	s := &source{Options: o, budget: assemble.NewBudget(o.MaxBytes)}
	s.path, s.name = splitSpec(spec)
	return s
}

func read[T any](s *source, convert func(assemble.Matrix, *assemble.Budget) (*T, error)) (*T, error) {
	m, err := s.load()
	if err != nil {
		return nil, fmt.Errorf("file %q: %w", s.path, fault.WithoutPath(err))
	}
	var out *T
	if !s.anyArray {
		err = m.CheckFinite()
	}
	if err == nil {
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

// headBytes is how much of a file tells its format.
const headBytes = 1024

const unknownFormat = "it is not a Matrix Market (first line %%MatrixMarket), .npz, .npy or MATLAB .mat file"

// source is a matrix to be read.
type source struct {
	Options
	path, name string
	text       bool   // whether a list of numbers will do
	column     string // for a list, the column whose names are looked for after Prefer
	budget     *assemble.Budget

	anyArray bool  // whether more dimensions, and values that are not finite, will do
	shape    []int // of an array that has more dimensions, and is read as a matrix with all but the last in its rows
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
	case isZip(head):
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

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// Is reports whether a spec names a Matrix Market, .npz, .npy or .mat file, by its content. It leaves a pipe unread.
func Is(spec string) bool {
	path, _ := splitSpec(spec)
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	head, _ := io.ReadAll(io.LimitReader(f, headBytes)) // whoever reads the file reports a failure
	return isZip(head) || bytes.HasPrefix(head, []byte(npy.Magic)) || mtx.Is(head) || matfile.Is(path)
}

func (s *source) loadNPY(r io.Reader, size int64) (m assemble.Matrix, err error) {
	if err := s.refuseName(); err != nil {
		return m, err
	}
	a, err := readArray(r, size, s.budget)
	if err != nil {
		return m, err
	}
	return s.matrixOf(a)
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

// splitSpec splits path:NAME after the longest path that exists. It never splits at a Windows drive's colon.
func splitSpec(spec string) (path, name string) {
	if _, err := os.Stat(spec); err == nil {
		return spec, ""
	}
	for at := len(spec) - 1; at > len(filepath.VolumeName(spec)); at-- {
		if spec[at] != ':' {
			continue
		}
		if info, err := os.Stat(spec[:at]); err == nil && !info.IsDir() {
			return spec[:at], spec[at+1:]
		}
	}
	return spec, ""
}

// choose sets s.name, given the names of a file's usable arrays. has reports unusable arrays too.
// A preferred array is chosen even if it is unusable, so that its error is reported.
func (s *source) choose(names []string, has func(string) bool) error {
	if s.name != "" {
		return nil
	}
	candidates := names
	named := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !numlist.Names(lastField(name), s.column) })
	if len(named) > 0 {
		candidates = named
	}
	for _, want := range s.Prefer {
		if found := matches(want, names, has); len(found) > 0 {
			candidates = found
			break
		}
	}
	switch len(candidates) {
	case 0:
		return errors.New("it holds no real numeric arrays")
	case 1:
		s.name = candidates[0]
		return nil
	}
	return fmt.Errorf("it holds the arrays %s; choose one with path:NAME, as in %q", assemble.ListNames(names), s.path+":"+candidates[0])
}

// matches returns the array called want, or else the fields called so, or else
// the fields of the struct called so.
func matches(want string, names []string, has func(string) bool) []string {
	if slices.Contains(names, want) {
		return []string{want}
	}
	var fields, inside []string
	for _, name := range names {
		if strings.HasSuffix(name, "."+want) {
			fields = append(fields, name)
		} else if strings.HasPrefix(name, want+".") {
			inside = append(inside, name)
		}
	}
	switch {
	case len(fields) > 0:
		return fields
	case len(inside) == 0 && has(want):
		return []string{want}
	}
	return inside
}

// refuseName is for the formats that hold one matrix.
func (s *source) refuseName() error {
	if s.name == "" {
		return nil
	}
	return fmt.Errorf("it holds one matrix, without a name; leave out %q", ":"+s.name)
}
