package study

import (
	"cmp"
	"strings"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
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
