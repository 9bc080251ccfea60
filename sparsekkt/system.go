package sparsekkt

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/runs"
)

// System is a Problem that has been checked and analysed. Goroutines may share it.
type System struct {
	n       int
	kernels *kernel.Set
	hessian hessian

	// B stacks the rows of M that are not empty, the general rows of Cᵢ, and Cₑ.
	b         *csr.Matrix
	products  *runs.Matrix
	dataRows  []int // for each of B's first rows, its place in M
	block     int
	dataCount int // all the rows of M

	// The inequalities are numbered: the simple ones, and then the general ones.
	simple   []inequality
	general  []inequality
	origins  []origin
	ciCount  int
	scale    vector // units in which the KKT matrix's entries are about 1
	strategy strategy
	batches  *batches // nil unless the method is Batched

	spareBytes  float64            // what Options.Memory leaves beside the strategy
	precisePlan func() precisePlan // made when a solve first needs it

	// Without inequalities the KKT matrix is the same for every instance, and so are its factors.
	shared struct {
		sync.Once
		factors factorization
	}
}

// inequality is coef·x[at] ≥ rhs if it is simple, and B[at]·x ≥ rhs if it is
// general. Then coef is the norm of that row. Bounds are simple, and so are the
// rows of Cᵢ with one entry, which therefore cost no more than bounds do.
type inequality struct {
	coef, rhs float64
	at, id    int32
}

// origin is the row of Cᵢ that an inequality came from, or one of these.
type origin int32

const (
	fromLower origin = -1 - iota
	fromUpper
)

// Compile checks a problem, and works out all that its instances share.
func Compile(p Problem, o Options) (*System, error) {
	if p.Variables < 1 || p.Variables > math.MaxInt32/4 {
		return nil, fmt.Errorf("a problem needs from 1 to %d variables, got %d", math.MaxInt32/4, p.Variables)
	}
	if err := o.Check(); err != nil {
		return nil, err
	}
	s := &System{n: p.Variables, block: max(1, p.Block)}
	s.kernels, _ = kernel.Named(o.Kernels)
	if err := cmp.Or(s.setHessian(p), s.addBounds("Lower", fromLower, 1, p.Lower), s.addBounds("Upper", fromUpper, -1, p.Upper)); err != nil {
		return nil, err
	}
	if err := s.stackRows(p); err != nil {
		return nil, err
	}
	s.products = runs.New(s.b, s.kernels)
	s.equilibrate()
	if o.Method == Batched {
		if err := s.prepareBatches(p, o.Memory); err != nil {
			return nil, err
		}
		o.Method = Auto
	}
	if err := s.chooseStrategy(o); err != nil {
		return nil, err
	}
	s.precisePlan = sync.OnceValue(s.newPrecisePlan)
	return s, nil
}

// Method returns the method in use. It is never Auto.
func (s *System) Method() Method {
	if s.batches != nil {
		return Batched
	}
	return s.strategy.method
}

// sharesFactors reports whether all the solvers use one factorization. An iterative solver changes its own as it works.
func (s *System) sharesFactors() bool { return len(s.origins) == 0 && s.strategy.method != Iterative }

// firstGeneral and firstEquality are the rows of B where Cᵢ and Cₑ start.
func (s *System) firstGeneral() int  { return len(s.dataRows) }
func (s *System) firstEquality() int { return len(s.dataRows) + len(s.general) }
func (s *System) equalities() int    { return s.b.Rows() - s.firstEquality() }

func (s *System) matrix(name string, a *sparse.CSR) (*csr.Matrix, error) {
	if a == nil {
		return csr.Empty(0, s.n), nil
	}
	m, err := csr.From(a)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if m.Cols != s.n {
		return nil, fmt.Errorf("%s is %d×%d, but there are %d variables", name, m.Rows(), m.Cols, s.n)
	}
	return m, nil
}

func (s *System) addBounds(name string, from origin, sign float64, values []float64) error {
	if values != nil && len(values) != s.n {
		return fmt.Errorf("%s has %d values, but there are %d variables", name, len(values), s.n)
	}
	s.simple, s.origins = slices.Grow(s.simple, len(values)), slices.Grow(s.origins, len(values))
	for j, v := range values {
		if rhs := sign * v; !(rhs <= math.MaxFloat64) {
			return fmt.Errorf("%s[%d] is %v", name, j, v)
		} else if rhs > -noBound {
			s.simple = append(s.simple, s.newInequality(sign, rhs, j, from))
		}
	}
	return nil
}

func (s *System) newInequality(coef, rhs float64, at int, from origin) inequality {
	s.origins = append(s.origins, from)
	return inequality{coef, rhs, int32(at), int32(len(s.origins) - 1)}
}

func (s *System) stackRows(p Problem) error {
	m, errM := s.matrix("M", p.M)
	ce, errCe := s.matrix("Ce", p.Ce)
	ci, errCi := s.matrix("Ci", p.Ci)
	if err := cmp.Or(errM, errCe, errCi); err != nil {
		return err
	}
	if len(m.Ind)+len(ce.Ind)+len(ci.Ind)+ce.Rows()+ci.Rows() > math.MaxInt32/2 {
		return errors.New("the matrices have more than 2³⁰ entries")
	}
	// Dropping empty rows leaves the entries as they are, so B shares them until a row is appended.
	s.b = &csr.Matrix{Cols: s.n, Ptr: []int{0}, Ind: slices.Clip(m.Ind), Val: slices.Clip(m.Val)}
	s.dataCount, s.ciCount = m.Rows(), ci.Rows()
	for i := range m.Rows() {
		if m.Ptr[i] < m.Ptr[i+1] {
			s.b.Ptr, s.dataRows = append(s.b.Ptr, m.Ptr[i+1]), append(s.dataRows, i)
		}
	}
	for i := range ci.Rows() {
		if ind, val := ci.Row(i); len(ind) == 1 {
			s.simple = append(s.simple, s.newInequality(val[0], 0, ind[0], origin(i)))
		}
	}
	for i := range ci.Rows() {
		if ind, val := ci.Row(i); len(ind) != 1 {
			s.general = append(s.general, s.newInequality(floats.Norm(val, 2), 0, s.b.Rows(), origin(i)))
			s.b.AppendRow(ci, i, 1)
		}
	}
	s.b.AppendRows(ce, 1)
	return nil
}

func (s *System) check(in Instance) error {
	if !finite(in.Constant) {
		return fmt.Errorf("the constant is %v", in.Constant)
	}
	if in.Ci != nil && len(in.Ci) != s.ciCount {
		return fmt.Errorf("the right side Ci has %d values, but there are %d inequalities", len(in.Ci), s.ciCount)
	}
	if i := slices.IndexFunc(in.Ci, func(v float64) bool { return !(v <= math.MaxFloat64) }); i >= 0 {
		return fmt.Errorf("the right side Ci[%d] is %v", i, in.Ci[i])
	}
	return cmp.Or(
		checkVector("Data", in.Data, s.dataCount, "rows in M"),
		checkVector("Mean", in.Mean, s.n, "variables"),
		checkVector("Linear", in.Linear, s.n, "variables"),
		checkVector("the right side Ce", in.Ce, s.equalities(), "equalities"),
		checkVector("Guess", in.Guess, s.n, "variables"),
	)
}

// Bytes estimates, from above, the memory of the System, of each of its Solvers and of each Solution.
func (s *System) Bytes() (system, solver, solution float64) {
	n, m, inequalities := float64(s.n), float64(s.b.Rows()), float64(len(s.origins))
	system = 16*float64(len(s.b.Ind)) + s.products.Bytes() + 28*inequalities + 32*(n+m) + s.strategy.sharedBytes
	solver = 8*(29*n+33*m+float64(s.strategy.scratchSize)) + 72*inequalities
	if s.sharesFactors() {
		system += s.strategy.ownBytes
	} else {
		solver += s.strategy.ownBytes
	}
	return system, solver, 8*(n+m) + 16*inequalities
}
