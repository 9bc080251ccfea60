package sparsekkt

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/matfile"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// standardQP is min ½xᵀPx + qᵀx + r with l ≤ Ax ≤ u, from the Maros–Mészáros set.
type standardQP struct {
	name       string
	p, a       *csr.Matrix
	q, l, u    []float64
	r, optimum float64
}

func standardQPs(t testing.TB, folder string) (qps []standardQP) {
	file := fixture.Must(os.Open(fixture.Data(t, folder+"/optima.csv")))
	defer func() { _ = file.Close() }()
	for _, row := range fixture.Must(csv.NewReader(file).ReadAll())[1:] {
		f := fixture.Must(matfile.Read(fixture.Data(t, folder+"/"+row[0]+".mat"), 1<<30))
		matrix := func(name string) *csr.Matrix { return fixture.Must(fixture.Must(f.Get(name)).CSR()) }
		vector := func(name string) []float64 { return fixture.Must(f.Get(name)).Dense }
		qps = append(qps, standardQP{row[0], matrix("P"), matrix("A"), vector("q"), vector("l"), vector("u"), vector("r")[0], fixture.Must(strconv.ParseFloat(row[2], 64))})
	}
	return qps
}

// problem passes all of A as rows of Cₑ and Cᵢ, the bounds and the infinite sides too.
func (qp standardQP) problem() (Problem, Instance) {
	ce, ci := csr.New(qp.p.Cols, 0, 0), csr.New(qp.p.Cols, 0, 0)
	in := Instance{Linear: qp.q, Constant: qp.r}
	for i := range qp.a.Rows() {
		if qp.l[i] == qp.u[i] {
			ce.AppendRow(qp.a, i, 1)
			in.Ce = append(in.Ce, qp.l[i])
			continue
		}
		ci.AppendRow(qp.a, i, 1)
		ci.AppendRow(qp.a, i, -1)
		in.Ci = append(in.Ci, qp.l[i], -qp.u[i])
	}
	return Problem{Variables: qp.p.Cols, P: qp.p.Sparse(), Ce: ce.Sparse(), Ci: ci.Sparse()}, in
}

// errors returns how far x is from the optimum and from feasibility.
func (qp standardQP) errors(x []float64) (objective, violation float64) {
	px := make([]float64, len(x))
	qp.p.Mul(px, x)
	for i := range qp.a.Rows() {
		size := 1.0
		ind, val := qp.a.Row(i)
		for e, j := range ind {
			size += math.Abs(val[e] * x[j])
		}
		v := qp.a.RowDot(i, x)
		violation = max(violation, (qp.l[i]-v)/size, (v-qp.u[i])/size)
	}
	return math.Abs(floats.Dot(x, px)/2+floats.Dot(x, qp.q)+qp.r-qp.optimum) / max(1, math.Abs(qp.optimum)), violation
}

func TestMarosMeszaros(t *testing.T) {
	for _, qp := range standardQPs(t, "qp") {
		for _, qp := range []standardQP{qp, qp.rescaled(1), qp.rescaled(1.0 / 64)} {
			t.Run(qp.name, qp.checkSolve)
		}
	}
	for _, qp := range standardQPs(t, "qp-hard") {
		t.Run(qp.name, qp.checkSolve)
	}
}

func (qp standardQP) checkSolve(t *testing.T) {
	p, in := qp.problem()
	solver, sol := mustSolve(t, p, Auto, in, Settings{})
	qp.checkOptimal(t, sol.X)
	gradient := slices.Clone(qp.q)
	qp.p.AddMul(gradient, 1, sol.X)
	checkMultipliers(t, p, solver, gradient)
}

func (qp standardQP) checkOptimal(t *testing.T, x []float64) {
	t.Helper()
	if objective, violation := qp.errors(x); !(objective <= 1e-6 && violation <= 1e-6) {
		t.Errorf("the objective is off by %.1e, and the constraints by %.1e", objective, violation)
	}
}

// smallQPs are those with at most 5000 entries in their matrices, which solve quickly.
func smallQPs(t *testing.T) []standardQP {
	return slices.DeleteFunc(standardQPs(t, "qp"), func(qp standardQP) bool { return len(qp.p.Ind)+len(qp.a.Ind) > 5000 })
}

func TestMarosMeszarosInOtherUnits(t *testing.T) {
	for _, qp := range smallQPs(t) {
		for _, change := range [][2]float64{{1e-6, 0}, {1e6, 1e9}} {
			t.Run(qp.name, func(t *testing.T) {
				unit, offset := change[0], change[1]
				p, in := qp.mapped(unit, offset).problem()
				_, sol := mustSolve(t, p, Auto, in, Settings{})
				floats.AddConst(-offset, sol.X)
				floats.Scale(1/unit, sol.X)
				qp.checkOptimal(t, sol.X)
			})
		}
	}
}

func TestMarosMeszarosWithAContradiction(t *testing.T) {
	for _, qp := range smallQPs(t) {
		t.Run(qp.name, func(t *testing.T) {
			p, in := qp.contradicted(1e-5)
			_, sol := solve(t, p, Auto, in, Settings{})
			if sol.Status != Infeasible {
				t.Errorf("%v after %d iterations", sol.Status, sol.Iterations)
			}
		})
	}
}

// mapped returns the same problem for the variables offset + unit·x. Its objective is unit² times as large.
func (qp standardQP) mapped(unit, offset float64) standardQP {
	move, gradient := all(len(qp.q), offset), make([]float64, len(qp.q))
	qp.p.Mul(gradient, move)
	qp.q, qp.l, qp.u = slices.Clone(qp.q), slices.Clone(qp.l), slices.Clone(qp.u)
	floats.Scale(unit, qp.q)
	qp.r = unit*unit*qp.r + floats.Dot(move, gradient)/2 - floats.Dot(move, qp.q)
	qp.optimum *= unit * unit
	floats.Sub(qp.q, gradient)
	for _, sides := range [][]float64{qp.l, qp.u} {
		for i, side := range sides {
			if math.Abs(side) < noBound {
				sides[i] = unit*side + qp.a.RowDot(i, move)
			}
		}
	}
	return qp
}

// rescaled returns the same problem with its objective times f, and in other units for the variables and rows.
func (qp standardQP) rescaled(f float64) standardQP {
	rng := rand.New(rand.NewPCG(1, 1))
	units := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = math.Exp2(float64(rng.IntN(11) - 5))
		}
		return v
	}
	cols, rows := units(qp.a.Cols), units(qp.a.Rows())
	scale := func(m *csr.Matrix, left []float64, f float64) *csr.Matrix {
		out := csr.New(m.Cols, 0, 0)
		for i := range m.Rows() {
			out.AppendRow(m, i, f*left[i])
		}
		for e, j := range out.Ind {
			out.Val[e] *= cols[j]
		}
		return out
	}
	qp.p, qp.a, qp.r, qp.optimum = scale(qp.p, cols, f), scale(qp.a, rows, 1), f*qp.r, f*qp.optimum
	qp.q, qp.l, qp.u = slices.Clone(qp.q), slices.Clone(qp.l), slices.Clone(qp.u)
	floats.Mul(qp.q, cols)
	floats.Scale(f, qp.q)
	for i, unit := range rows {
		if qp.l[i] > -noBound {
			qp.l[i] *= unit
		}
		if qp.u[i] < noBound {
			qp.u[i] *= unit
		}
	}
	return qp
}

// contradicted adds a row that contradicts the first one with several entries,
// by a margin relative to max(1, |its right side|).
func (qp standardQP) contradicted(margin float64) (Problem, Instance) {
	row := 0
	for qp.a.Ptr[row+1]-qp.a.Ptr[row] < 2 || qp.l[row] <= -noBound && qp.u[row] >= noBound {
		row++
	}
	sign, side := 1.0, qp.u[row]
	if side >= noBound {
		sign, side = -1, -qp.l[row]
	}
	p, in := qp.problem()
	ci := csr.New(p.Variables, 0, 0)
	ci.AppendRows(fixture.Must(csr.From(p.Ci)), 1)
	ci.AppendRow(qp.a, row, sign)
	p.Ci = ci.Sparse()
	in.Ci = append(in.Ci, side+margin*max(1, math.Abs(side)))
	return p, in
}
