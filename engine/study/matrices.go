package study

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/stack"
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
	if s.Settings.Volume && s.Settings.text(name) != "" {
		return s.perVoxel(name, variable)
	}
	return s.image(name, variable, s.images.Height, s.images.Width, s.Source.columnMajor)
}

// image is perPixel for any size. It may transpose the matrix first.
func (s *Study) image(name, variable string, height, width int, transpose bool) ([]float64, error) {
	spec := s.Settings.text(name)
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
	if transpose {
		m = mat.DenseCopyOf(m.T())
	}
	if rows, cols := m.Dims(); rows*cols != height*width || min(rows, cols) > 1 && rows != height {
		return nil, invalid("--%s: %s is %d×%d, but the images are %d×%d", name, spec, rows, cols, height, width)
	}
	return mat.DenseCopyOf(m).RawMatrix().Data, nil
}

// loadMask reads an image of the input's shape, at any resolution, or makes the inscribed circle. Its greatest weight becomes 1.
func (s *Study) loadMask() (err error) {
	switch spec := s.Settings.Mask; {
	case spec == "":
		return nil
	case spec == "circle" && s.Settings.Volume:
		s.engine.Mask = slices.Repeat(inscribedCircle(s.Source.Height, s.Source.Width), s.Source.Depth)
	case spec == "circle":
		s.engine.Mask = inscribedCircle(s.images.Height, s.images.Width)
	case s.Settings.Volume:
		s.engine.Mask, err = s.perVoxel("mask", "mask")
	default:
		s.engine.Mask, err = s.maskOfImages()
	}
	if err != nil {
		return err
	}
	if greatest := floats.Max(s.engine.Mask); greatest > 0 {
		floats.Scale(1/greatest, s.engine.Mask)
	}
	return nil
}

func (s *Study) maskOfImages() ([]float64, error) {
	spec, height, width := s.Settings.Mask, s.images.Height, s.images.Width
	given, err := s.readMask()
	if err != nil {
		return nil, err
	}
	mask := given.Resample(max(height, width))
	if s.hasStoredShape(given) {
		mask = given.ResampleTo(height, width)
	}
	var weights mat.Matrix = mat.NewDense(mask.Height, mask.Width, mask.Images.RawRowView(0))
	if s.Source.columnMajor {
		weights = weights.T()
	}
	if rows, cols := weights.Dims(); rows != height || cols != width {
		return nil, invalid("--mask: %s is %d×%d, which is not the shape of the %d×%d images", spec, given.Height, given.Width, s.Source.Height, s.Source.Width)
	}
	return mat.DenseCopyOf(weights).RawMatrix().Data, nil
}

// hasStoredShape reports whether an image has the proportions that the input had before its pixels were made square.
func (s *Study) hasStoredShape(image *stack.Stack) bool {
	stored := s.origin.Stored
	if stored == [2]int{} {
		return false
	}
	height, width := image.ResampledSize(max(stored[0], stored[1]))
	return stored == [2]int{height, width}
}

func (s *Study) readMask() (*stack.Stack, error) {
	spec, height, width := s.Settings.Mask, s.Source.Height, s.Source.Width
	if _, err := strconv.ParseFloat(spec, 64); err != nil && spec != fromArray {
		mask, err := s.readOne(spec, "a mask")
		if err != nil {
			return nil, invalid("--mask: %w", err)
		}
		return mask, nil
	}
	if a := s.Settings.Arrays["mask"]; a != nil {
		if rows, cols := a.Dims(); min(rows, cols) > 1 {
			height, width = rows, cols
		}
	}
	values, err := s.image("mask", "", height, width, false)
	if err != nil {
		return nil, err
	}
	return &stack.Stack{Height: height, Width: width, Images: mat.NewDense(1, height*width, values)}, nil
}

// readOne reads a file that must hold one image.
func (s *Study) readOne(path, what string) (*stack.Stack, error) {
	image, err := stack.Read(path, stack.Options{MaxBytes: s.engine.Memory, Notice: s.Settings.Notice})
	if err != nil {
		return nil, invalid("%w", err)
	}
	if n, _ := image.Images.Dims(); n != 1 {
		return nil, invalid("%s holds %d images, and %s is one", path, n, what)
	}
	return image, nil
}

func inscribedCircle(height, width int) []float64 {
	mask := make([]float64, height*width)
	for k := range mask {
		if math.Hypot(float64(k/width)-float64(height-1)/2, float64(k%width)-float64(width-1)/2) <= float64(min(height, width))/2 {
			mask[k] = 1
		}
	}
	return mask
}
