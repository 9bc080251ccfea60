package study

import (
	"cmp"
	"strings"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
)

// loadConstraints reads the user's own constraints.
func (s *Study) loadConstraints() (err error) {
	if s.engine.Lower, err = s.perPixel("lower", "lower"); err != nil {
		return err
	}
	if s.engine.Upper, err = s.perPixel("upper", "upper"); err != nil {
		return err
	}
	return cmp.Or(s.loadLinear(&s.engine.Equalities, "ce", "Ce"), s.loadLinear(&s.engine.Inequalities, "ci", "Ci"))
}

// loadLinear reads the setting ce or ci, and its right sides. In a .mat file, the matrix is that variable.
func (s *Study) loadLinear(l *engine.Linear, name, variable string) (err error) {
	if s.Settings.text(name) != "" {
		*l = engine.Linear{}
		if l.Matrix, err = s.sparseMatrix(name, variable); err != nil {
			return err
		}
	}
	right := s.Settings.text(name + "-rhs")
	if right == "" {
		return nil
	}
	if l.Matrix == nil {
		return invalid("--%s-rhs needs --%[1]s", name)
	}
	if l.Right, err = s.denseMatrix(name+"-rhs", name); err == nil {
		l.Right = s.orient(l.Right, l.Matrix, strings.Contains(strings.ToLower(right), ".mat"))
	}
	return err
}

// orient gives right sides a row for each image, and drops those that Count
// leaves out. Where the shape does not tell, byColumn does.
func (s *Study) orient(right *mat.Dense, c *sparse.CSR, byColumn bool) *mat.Dense {
	constraints, _ := c.Dims()
	if rows, cols := right.Dims(); rows == constraints && (cols != constraints || byColumn) {
		right = mat.DenseCopyOf(right.T())
	}
	if rows, cols := right.Dims(); s.Settings.Count != 0 && rows > s.Settings.Count {
		return right.Slice(0, s.Settings.Count, 0, cols).(*mat.Dense)
	}
	return right
}

// chooseConstraint lets the default give way to a criterion that forbids it, and to the user's own constraints.
func (s *Study) chooseConstraint() (err error) {
	e, usual := &s.engine, engine.DefaultSettings().Constraint
	own := e.Equalities.Matrix != nil || e.Inequalities.Matrix != nil || e.Lower != nil || e.Upper != nil
	if own || s.traits.Linear {
		usual = engine.None
	}
	if own && !s.traits.Linear && s.Settings.Constraint == "" {
		s.Settings.notice("Only your own constraints apply; --constraint adds built-in ones.")
	}
	s.Settings.Constraint = cmp.Or(s.Settings.Constraint, usual.String())
	e.Constraint, err = engine.ParseConstraint(s.Settings.Constraint)
	return err
}

// For images from 0 to 1, --tv auto starts from firstTV, and ε is usualSmoothing.
const firstTV, usualSmoothing = 0.1, 0.01

// setVariation completes the settings of the total variation.
func (s *Study) setVariation() {
	e := &s.engine
	e.Width = s.images.Width
	if s.Source.Window != nil {
		e.TVSmoothing = cmp.Or(e.TVSmoothing, usualSmoothing)
	}
	if s.Settings.AutoTV && e.TV == 0 {
		e.TV = firstTV * cmp.Or(s.span, 1)
	}
}

var errNoSample = invalid("measured data come without training images, so there is no sample prior")

// loadPrior sets the prior's matrix and its mean.
func (s *Study) loadPrior() (err error) {
	switch name := s.Settings.Prior; {
	case s.Settings.PriorSamples != 0:
		err = s.streamPrior()
	case name == "": // the identity, or the L of a .mat problem
	case name == "identity":
		s.engine.Prior = engine.Prior{}
	case name == "gradient":
		s.engine.Prior = engine.GradientPrior(s.images.Height, s.images.Width)
	case name == "sample":
		s.engine.Prior = engine.SamplePrior()
	default:
		s.priorMatrix, err = s.sparseMatrix("prior", "L")
		s.engine.Prior = engine.MatrixPrior(s.priorMatrix)
		if err != nil && !strings.ContainsAny(name, `./\`) {
			return invalid("unknown prior %q: choose identity, gradient or sample, or a file that holds L", name)
		}
	}
	if err == nil {
		s.engine.Mean, err = s.perPixel("mean", "mu")
	}
	return err
}

// streamPrior draws further images of a built-in set, beyond those that are scored.
func (s *Study) streamPrior() error {
	set := &s.Settings
	if cmp.Or(set.Prior, "sample") != "sample" || !s.origin.BuiltIn || set.Window != "" {
		return invalid("--prior-samples needs --prior sample and a built-in set as IMAGES, without --window")
	}
	set.Prior = "sample"
	s.engine.Prior = engine.StreamedPrior(set.PriorSamples, func(dst []float64, i int) error {
		return phantom.Set(s.origin.Name).Draw(dst, s.images.Width, s.origin.Seed, s.Source.Count+i)
	})
	return nil
}
