package engine

import (
	"math"
	"slices"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Linear is a set of linear constraints on the reconstruction.
type Linear struct {
	// Matrix has a column for each pixel. Nil means no constraints.
	Matrix *sparse.CSR
	// Right holds the right sides: one row for all the images, or a row for each.
	// Nil means, for equalities, the true image's own values Cₑt, and for inequalities zero.
	Right *mat.Dense
}

// constraints are all of a problem's, in the QP's terms.
type constraints struct {
	lower, upper     []float64
	ce, ci           *csr.Matrix // the user's rows, and in ce then the sum, for Mass
	ceRight, ciRight *mat.Dense
}

func (p *Problem) newConstraints() (c constraints, err error) {
	if c.ce, err = p.checkLinear("Ce", p.set.Equalities); err != nil {
		return c, err
	}
	if c.ci, err = p.checkLinear("Ci", p.set.Inequalities); err != nil {
		return c, err
	}
	c.ceRight, c.ciRight = p.set.Equalities.Right, p.set.Inequalities.Right
	if p.set.Constraint&(Nonneg|Box) != 0 {
		c.lower = make([]float64, p.pixels)
	}
	if p.set.Constraint&Box != 0 {
		c.upper = slices.Repeat([]float64{1}, p.pixels)
	}
	if c.lower, err = p.tightest(c.lower, p.set.Lower, math.Max); err != nil {
		return c, err
	}
	if c.upper, err = p.tightest(c.upper, p.set.Upper, math.Min); err != nil {
		return c, err
	}
	if p.set.Constraint&Mass != 0 {
		c.ce = c.ce.Slice(0, c.ce.Rows()) // a copy to append to
		for j := range p.pixels {
			c.ce.Append(j, 1)
		}
		c.ce.EndRow()
	}
	return c, nil
}

// tightest combines a built-in bound with the user's. Either may be nil.
func (p *Problem) tightest(builtIn, own []float64, pick func(a, b float64) float64) ([]float64, error) {
	if own != nil && len(own) != p.pixels {
		return nil, invalid("a bound has %d values, but the images have %d pixels", len(own), p.pixels)
	}
	if builtIn == nil {
		return own, nil
	}
	for j, v := range own {
		builtIn[j] = pick(builtIn[j], v)
	}
	return builtIn, nil
}

func (p *Problem) checkLinear(name string, l Linear) (*csr.Matrix, error) {
	if l.Matrix == nil && l.Right == nil {
		return csr.Empty(0, p.pixels), nil
	}
	m, err := p.checkMatrix(name, l.Matrix)
	if err != nil || l.Right == nil {
		return m, err
	}
	rows, cols := l.Right.Dims()
	if cols != m.Rows() || rows != 1 && rows != len(p.images) {
		return nil, invalid("%s is %d×%d, but its right sides are %d×%d; they must be 1×%[2]d, or %[6]d×%[2]d with a row for each image",
			name, m.Rows(), m.Cols, rows, cols, len(p.images))
	}
	for i := range rows {
		// −Inf lifts an inequality.
		bad := func(v float64) bool { return !finite(v) && !(name == "Ci" && math.IsInf(v, -1)) }
		if j := slices.IndexFunc(l.Right.RawRowView(i), bad); j >= 0 {
			return nil, invalid("the right side (%d, %d) of %s is %v", i, j, name, l.Right.At(i, j))
		}
	}
	return m, nil
}

func (c constraints) addTo(qp *sparsekkt.Problem) {
	qp.Lower, qp.Upper, qp.Ce, qp.Ci = c.lower, c.upper, c.ce.Sparse(), c.ci.Sparse()
}

func (c constraints) inequalities() int { return len(c.lower) + len(c.upper) + c.ci.Rows() }

// rightSides returns cₑ and cᵢ for an image.
func (c constraints) rightSides(im image) (ce, ci []float64) {
	ce = make([]float64, c.ce.Rows())
	var terms []float64
	for i := copy(ce, rowFor(c.ceRight, im)); i < len(ce); i++ {
		// Presolve tells a sum that leaves no room by comparing it with the bounds, so it must be accurate.
		ind, val := c.ce.Row(i)
		terms = append(terms[:0], val...)
		for e, j := range ind {
			terms[e] *= im.truth[j]
		}
		ce[i] = floats.SumCompensated(terms)
	}
	return ce, rowFor(c.ciRight, im)
}

func rowFor(right *mat.Dense, im image) []float64 {
	if right == nil {
		return nil
	}
	rows, _ := right.Dims()
	return right.RawRowView(min(im.row, rows-1))
}
