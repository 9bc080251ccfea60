package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/format/matfile"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// matProblem is a .mat file laid out as the paper's authors do it. It keeps its first error.
type matProblem struct {
	*matfile.File
	prefix string // "" or the name of the struct that holds the problem, with its dot
	budget int64
	err    error
}

// isWholeProblem reports whether a file is a .mat that holds more than a stack of images.
// One that can't be read is not, so that the reader of stacks says why.
func isWholeProblem(path string, budget int64) bool {
	if !matfile.Is(path) {
		return false
	}
	names, _ := matfile.ReadNames(path, budget)
	return slices.ContainsFunc(names, func(name string) bool { return name == "x_true" || strings.HasSuffix(name, ".x_true") })
}

// loadWholeProblem reads A, x_true, theta and n, and L, Ce, ce, Ci and ci where they are. Flags override them.
func (s *Study) loadWholeProblem(path string) error {
	if s.Settings.Size != 0 {
		return invalid("--size can't resample %s, whose matrices are made for its own pixels", path)
	}
	file, err := matfile.Read(path, s.engine.Memory)
	if err != nil {
		return invalid("%s: %w", path, err)
	}
	m := &matProblem{File: file, budget: s.engine.Memory}
	if names := slices.DeleteFunc(file.Names(), func(n string) bool { return !strings.HasSuffix(n, ".x_true") }); !file.Has("x_true") && len(names) == 1 {
		m.prefix = strings.TrimSuffix(names[0], "x_true")
	}
	if s.matrix == nil {
		s.matrix, s.theta = m.sparse("A"), m.vector("theta")
	}
	if m.err == nil && (s.matrix == nil || m.array("x_true") == nil) {
		return invalid("%s: a .mat problem holds A, x_true, theta and n, and this one has: %s", path, cmp.Or(strings.Join(file.Names(), ", "), "no arrays"))
	}
	if m.err == nil {
		_, pixels := s.matrix.Dims()
		s.images = m.images(pixels, s.Settings.Count)
	}
	if l := m.sparse("L"); l != nil {
		s.engine.Prior, s.priorMatrix = engine.MatrixPrior(l), l
	}
	for i, l := range []*engine.Linear{&s.engine.Equalities, &s.engine.Inequalities} {
		name := []string{"Ce", "Ci"}[i]
		l.Matrix = m.sparse(name)
		if l.Matrix != nil {
			if right := m.dense(strings.ToLower(name)); right != nil {
				l.Right = s.orient(right, l.Matrix, true)
			}
		}
	}
	if m.err != nil {
		return invalid("%s: %w", path, m.err)
	}
	s.Source.columnMajor = true
	return s.readStack(s.images)
}

// array returns a variable, or nil if it is missing or empty.
func (m *matProblem) array(name string) *matfile.Array {
	if m.err != nil || !m.Has(m.prefix+name) {
		return nil
	}
	a, err := m.Get(m.prefix + name)
	m.err = err
	if err != nil || a.Empty() {
		return nil
	}
	return a
}

func (m *matProblem) sparse(name string) *sparse.CSR {
	if a := m.array(name); a != nil {
		c, err := a.CSR()
		m.err = err
		if err == nil {
			return c.Sparse()
		}
	}
	return nil
}

func (m *matProblem) dense(name string) (d *mat.Dense) {
	if a := m.array(name); a != nil {
		d, m.err = a.Matrix(m.budget)
	}
	return d
}

func (m *matProblem) vector(name string) []float64 {
	if d := m.dense(name); d != nil {
		return mat.DenseCopyOf(d.T()).RawMatrix().Data
	}
	return nil
}

// images keeps the pixels in MATLAB's order, which the matrices expect. Read by rows, each image is then its own transpose.
func (m *matProblem) images(pixels, count int) *stack.Stack {
	x := m.array("x_true")
	data, dims := x.Dense, x.Dims
	if data == nil {
		data = m.vector("x_true")
	}
	shape := m.vector("n")
	if shape == nil && dims[0] != pixels {
		shape = []float64{float64(dims[0]), float64(dims[1])}
	}
	height, width := pixels, 1
	switch {
	case m.err != nil:
	case dims[0] != pixels && dims[0]*dims[1] != pixels:
		m.err = fmt.Errorf("the matrix A has %d columns, but x_true has the size %v; it needs one image in each column", pixels, dims)
	case count > len(data)/pixels:
		m.err = fmt.Errorf("--count is %d, but x_true holds %d images", count, len(data)/pixels)
	case len(shape) == 0 || len(shape) == 1 && shape[0] == float64(pixels):
	case len(shape) <= 2 && shape[0] >= 1 && shape[0] == math.Trunc(shape[0]) && shape[0]*shape[len(shape)-1] == float64(pixels) && pixels%int(shape[0]) == 0:
		height, width = int(shape[0]), pixels/int(shape[0])
	default:
		m.err = fmt.Errorf("n is %v, but A has %d columns", shape, pixels)
	}
	if m.err != nil {
		return nil
	}
	count = cmp.Or(count, len(data)/pixels)
	if i := slices.IndexFunc(data[:count*pixels], func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
		m.err = fmt.Errorf("x_true holds %v at row %d, column %d (counted from 0)", data[i], i%pixels, i/pixels)
	}
	return &stack.Stack{Height: width, Width: height, Images: mat.NewDense(count, pixels, data[:count*pixels])}
}
