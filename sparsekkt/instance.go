package sparsekkt

import (
	"gonum.org/v1/gonum/floats"
)

// instance is an Instance in the System's terms, after presolve.
type instance struct {
	given    vector  // the linear term of the objective, and the right sides of B's rows
	constant float64 // the rest of the objective
	offset   float64 // all else, and the Solver's point, is in terms of x − offset
	reduced  reduction
	sizes

	// The inequalities, each with its right side.
	allSimple       []inequality
	active          []inequality // those that presolve kept: simple, then general
	simple, general []inequality // its two parts
}

func newInstance(s *System) instance {
	return instance{
		given: s.newVector(), reduced: newReduction(s),
		allSimple: make([]inequality, 0, len(s.simple)), active: make([]inequality, 0, len(s.origins)),
	}
}

// load reads an instance and presolves it. It reports whether the instance may be feasible.
func (t *instance) load(sys *System, in Instance, scratch []float64) bool {
	t.loadObjective(sys, in, scratch)
	t.offset = 0
	t.allSimple, t.active = t.allSimple[:0], t.active[:0]
	for _, c := range sys.simple {
		if row := sys.origins[c.id]; row >= 0 {
			c.rhs = valueAt(in.Ci, int(row))
		}
		if c.rhs > -noBound {
			t.allSimple = append(t.allSimple, c)
		}
	}
	for _, c := range sys.general {
		t.given.y[c.at] = valueAt(in.Ci, int(sys.origins[c.id]))
	}
	for i := range sys.equalities() {
		t.given.y[sys.firstEquality()+i] = valueAt(in.Ce, i)
	}
	t.measure(sys)
	if !t.reduced.presolve(sys, t.allSimple, t.given.y, max(t.floor, t.primalData)) {
		return false
	}

	for _, c := range t.allSimple {
		if !t.reduced.isFixed(int(c.at)) {
			t.active = append(t.active, c)
		}
	}
	count := len(t.active)
	for _, c := range sys.general {
		c.rhs = t.given.y[c.at]
		if t.reduced.dropped[c.at] {
			t.given.y[c.at] = 0
		} else {
			t.active = append(t.active, c)
		}
	}
	t.simple, t.general = t.active[:count], t.active[count:]
	return true
}

func (t *instance) loadObjective(sys *System, in Instance, scratch []float64) {
	clear(t.given.x)
	t.constant = in.Constant
	if in.Mean != nil {
		sys.hessian.mulPrior(t.given.x, in.Mean, scratch)
		t.constant += floats.Dot(t.given.x, in.Mean) / 2
		floats.Scale(-1, t.given.x)
	}
	if in.Linear != nil {
		floats.Add(t.given.x, in.Linear)
	}
	next := 0
	for i := range sys.dataCount {
		d := valueAt(in.Data, i)
		if next < len(sys.dataRows) && sys.dataRows[next] == i {
			t.given.y[next] = d
			next++
		} else {
			t.constant += d * d / 2
		}
	}
}
