package main

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// setup is a problem as IMAGES and the flags describe it.
type setup struct {
	*engine.Problem
	c        *console
	flags    *problemFlags
	settings engine.Settings
	images   *stack.Stack
	source   source

	priorMatrix *sparse.CSR // the user's L, or nil
	unresampled *stack.Stack
	scanner     *tomo.Scanner     // nil for an operator
	fine        engine.Simulation // zero if there is no finer grid

	// A user's operator, or nil for the built-in scanner.
	matrix   *sparse.CSR
	angles   []float64
	operator *engine.Operator
}

// loadProblem builds the problem. names, if not nil, are angles that the user
// gave, which may name the views of an operator that has no angles of its own.
func loadProblem(c *console, images string, f *problemFlags, names []float64) (_ *setup, err error) {
	s := &setup{c: c, flags: f}
	if s.settings, err = f.settings(c); err != nil {
		return nil, err
	}
	s.settings.Workers = c.keepToShare(s.settings.Workers)
	load := s.loadImages
	if !isBuiltIn(images) && f.Variable == "" && isWholeProblem(images, s.settings.Memory) {
		load = s.loadWholeProblem
	}
	for _, step := range []func() error{
		s.loadOperator, func() error { return load(images) }, s.loadConstraints, s.chooseConstraint, s.loadPrior, s.loadMean,
		s.loadTaken, s.loadMask,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	model, err := s.model(names)
	if err != nil {
		return nil, err
	}
	s.announceRanks()
	s.Problem, err = engine.New(model, s.images.Images, s.settings)
	return s, err
}

// sparseFile reads the matrix that a flag names. In a file that holds several, it looks for that name.
func (s *setup) sparseFile(flag, spec, name string) (*sparse.CSR, error) {
	m, err := matrixfile.Sparse(spec, matrixfile.Options{Prefer: []string{name}, MaxBytes: s.settings.Memory})
	if err != nil {
		return nil, usage("--%s: %w", flag, err)
	}
	return m.Sparse(), nil
}

func (s *setup) denseFile(flag, spec, name string) (*mat.Dense, error) {
	m, err := matrixfile.Dense(spec, matrixfile.Options{Prefer: []string{name}, MaxBytes: s.settings.Memory})
	if err != nil {
		return nil, usage("--%s: %w", flag, err)
	}
	return m, nil
}

func (s *setup) loadOperator() (err error) {
	if s.flags.Operator != "" {
		s.matrix, err = s.sparseFile("operator", s.flags.Operator, "A")
	}
	return err
}

func (s *setup) model(names []float64) (_ engine.Model, err error) {
	f := s.flags
	if s.matrix == nil {
		return s.builtInScanner()
	}
	rows, cols := s.matrix.Dims()
	switch {
	case f.Rays != 0 || f.Fine || f.geometryFlags != geometryFlags{}:
		return nil, usage("--rays, --fine and the scanner's lengths belong to the built-in scanner, and not to an operator")
	case cols != s.images.Height*s.images.Width:
		return nil, usage("the operator is %d×%d, but the images are %d×%d, which is %d pixels", rows, cols, s.images.Height, s.images.Width, s.images.Height*s.images.Width)
	case f.RowsPerView == 0 && s.angles == nil:
		return nil, usage("the operator's %d rows need --rows-per-view R; 1 weighs single measurements", rows)
	case f.RowsPerView == 0 && rows%len(s.angles) != 0:
		return nil, usage("A has %d rows, which the %d angles in theta can't share equally", rows, len(s.angles))
	}
	perView := cmp.Or(f.RowsPerView, rows/max(1, len(s.angles)))
	if perView*len(s.angles) != rows {
		s.angles = nil
	}
	if s.angles == nil && len(names)*perView == rows && !areIndices(names) {
		s.angles = names
		s.c.later("The angles name the operator's %s, in order.", count(len(names), "view"))
	}
	s.operator, err = engine.NewOperator(s.matrix, perView, s.angles)
	return s.operator, err
}

// areIndices reports whether a list can be places in itself.
func areIndices(list []float64) bool {
	return !slices.ContainsFunc(list, func(v float64) bool { return v != math.Trunc(v) || v < 0 || v >= float64(len(list)) })
}

func (s *setup) loadConstraints() error {
	f := s.flags
	return cmp.Or(
		s.loadLinear(&s.settings.Equalities, "ce", f.Ce, f.CeRight, "Ce"),
		s.loadLinear(&s.settings.Inequalities, "ci", f.Ci, f.CiRight, "Ci"),
	)
}

// loadLinear reads --ce or --ci, whose variable in a .mat file is name, and the right sides.
func (s *setup) loadLinear(l *engine.Linear, flag, matrix, right, name string) (err error) {
	if matrix != "" {
		*l = engine.Linear{}
		if l.Matrix, err = s.sparseFile(flag, matrix, name); err != nil {
			return err
		}
	}
	if right == "" {
		return nil
	}
	if l.Matrix == nil {
		return usage("--%s-rhs needs --%[1]s", flag)
	}
	if l.Right, err = s.denseFile(flag+"-rhs", right, flag); err == nil {
		l.Right = s.orient(l.Right, l.Matrix, strings.Contains(strings.ToLower(right), ".mat"))
	}
	return err
}

// orient gives right sides a row for each image, and drops those that --count
// leaves out. Where the shape does not tell, byColumn does.
func (s *setup) orient(right *mat.Dense, c *sparse.CSR, byColumn bool) *mat.Dense {
	constraints, _ := c.Dims()
	if rows, cols := right.Dims(); rows == constraints && (cols != constraints || byColumn) {
		right = mat.DenseCopyOf(right.T())
	}
	if rows, cols := right.Dims(); s.flags.Count != 0 && rows > s.flags.Count {
		return right.Slice(0, s.flags.Count, 0, cols).(*mat.Dense)
	}
	return right
}

// chooseConstraint lets the default give way to a criterion that forbids it, and to the user's own constraints.
func (s *setup) chooseConstraint() (err error) {
	f, own := s.flags, s.settings.Equalities.Matrix != nil || s.settings.Inequalities.Matrix != nil
	if !f.set.Changed("constraint") && (own || s.settings.Criterion == engine.Bayes) {
		if f.Constraint = "none"; s.settings.Criterion != engine.Bayes {
			s.c.later("Only your own constraints apply; --constraint adds built-in ones.")
		}
	}
	s.settings.Constraint, err = engine.ParseConstraint(f.Constraint)
	return err
}

func (s *setup) loadPrior() error {
	f := s.flags
	switch {
	case f.PriorSamples != 0:
		return s.streamPrior()
	case f.Prior == "": // the identity, or the L of a .mat problem
	case f.Prior == "identity":
		s.settings.Prior = engine.Prior{}
	case f.Prior == "gradient":
		s.settings.Prior = engine.GradientPrior(s.images.Height, s.images.Width)
	case f.Prior == "sample" && s.images.Images == nil:
		return usage("measured data come without training images, so there is no sample prior")
	case f.Prior == "sample":
		s.settings.Prior = engine.SamplePrior()
	default:
		l, err := s.sparseFile("prior", f.Prior, "L")
		if err != nil && !strings.ContainsAny(f.Prior, `./\`) {
			return usage("unknown prior %q: choose identity, gradient or sample, or a file that holds L", f.Prior)
		}
		s.settings.Prior, s.priorMatrix = engine.MatrixPrior(l), l
		return err
	}
	return nil
}

// streamPrior draws further images of a built-in set, beyond those that are scored.
func (s *setup) streamPrior() error {
	f := s.flags
	if cmp.Or(f.Prior, "sample") != "sample" || !isBuiltIn(s.source.Name) || f.Window != "" {
		return usage("--prior-samples needs --prior sample and a built-in set as IMAGES, without --window")
	}
	f.Prior = "sample"
	s.settings.Prior = engine.StreamedPrior(f.PriorSamples, func(dst []float64, i int) error {
		return phantom.Set(s.source.Name).Draw(dst, s.images.Width, f.Seed, s.source.Count+i)
	})
	return nil
}

func (s *setup) loadMean() error {
	spec, height, width := s.flags.Mean, s.images.Height, s.images.Width
	if spec == "" {
		return nil
	}
	if v, err := strconv.ParseFloat(spec, 64); err == nil {
		s.settings.Mean = slices.Repeat([]float64{v}, height*width)
		return nil
	}
	mean, err := s.denseFile("mean", spec, "mu")
	if err != nil {
		return err
	}
	if s.source.columnMajor {
		mean = mat.DenseCopyOf(mean.T())
	}
	if rows, cols := mean.Dims(); rows*cols != height*width || min(rows, cols) > 1 && rows != height {
		return usage("--mean: %s is %d×%d, but the images are %d×%d", spec, rows, cols, height, width)
	}
	s.settings.Mean = mat.DenseCopyOf(mean).RawMatrix().Data
	return nil
}
