package study

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// fromArray is the text of a setting whose matrix is in Settings.Arrays.
const fromArray = "(array)"

// markArrays checks the names of the arrays, and makes their settings say that they come from one.
func (s *Settings) markArrays() error {
	options := option.Of(s)
	for _, name := range slices.Sorted(maps.Keys(s.Arrays)) {
		switch o, _ := options.Find(name); {
		case s.Arrays[name] == nil || name == "theta":
		case !o.Matrix:
			return invalid("there is no setting %q that takes an array", name)
		case o.String() != "" && o.String() != fromArray:
			return invalid("--%s is %s, and is given as an array too", name, o)
		default:
			_ = o.Set(fromArray) // any text is a file's name
		}
	}
	for _, o := range options {
		if o.Matrix && o.String() == fromArray && s.Arrays[o.Name] == nil {
			return invalid("--%s was an array when the design was made, and arrays are not saved with it; give it again", o.Name)
		}
	}
	return nil
}

// sparseMatrix returns the matrix of a setting. In a file that holds several, it looks for that variable.
func (s *Study) sparseMatrix(name, variable string) (*sparse.CSR, error) {
	switch a := s.Settings.Arrays[name].(type) {
	case nil:
	case *sparse.CSR:
		return a, nil
	default:
		return csr.FromDense(a).Sparse(), nil
	}
	m, err := matrixfile.Sparse(s.Settings.text(name), matrixfile.Options{Prefer: []string{variable}, MaxBytes: s.engine.Memory})
	if err != nil {
		return nil, invalid("--%s: %w", name, err)
	}
	return m.Sparse(), nil
}

// denseMatrix is sparseMatrix for a dense one, which the caller may change.
func (s *Study) denseMatrix(name, variable string) (m *mat.Dense, err error) {
	switch a := s.Settings.Arrays[name].(type) {
	case nil:
		m, err = matrixfile.Dense(s.Settings.text(name), matrixfile.Options{Prefer: []string{variable}, MaxBytes: s.engine.Memory})
	case *sparse.CSR:
		err = errors.New("the array must be dense")
	default:
		if rows, cols := a.Dims(); rows*cols == 0 {
			return nil, invalid("--%s: the array is empty", name)
		}
		m = mat.DenseCopyOf(a)
	}
	if err != nil {
		return nil, invalid("--%s: %w", name, err)
	}
	return m, nil
}

// perPixel returns a setting that is one number or an image, as a value for each pixel. It is nil if the setting is empty.
func (s *Study) perPixel(name, variable string) ([]float64, error) {
	spec, height, width := s.Settings.text(name), s.images.Height, s.images.Width
	if spec == "" {
		return nil, nil
	}
	if v, err := strconv.ParseFloat(spec, 64); err == nil {
		return slices.Repeat([]float64{v}, height*width), nil
	}
	m, err := s.denseMatrix(name, variable)
	if err != nil {
		return nil, err
	}
	if s.Source.columnMajor {
		m = mat.DenseCopyOf(m.T())
	}
	if rows, cols := m.Dims(); rows*cols != height*width || min(rows, cols) > 1 && rows != height {
		return nil, invalid("--%s: %s is %d×%d, but the images are %d×%d", name, spec, rows, cols, height, width)
	}
	return mat.DenseCopyOf(m).RawMatrix().Data, nil
}
