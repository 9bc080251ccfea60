// Package descent minimises a function of a few variables over a convex set, by
// a projected quasi-Newton method. It is made for costly and slightly rough
// functions: it bounds its steps, and gives up early on a direction that fails.
// The optimisers of gonum take no constraints.
package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Point is a place with the function's value and gradient there.
type Point struct {
	X, Gradient []float64
	Value       float64
}

// Problem is a function on a convex set.
type Problem struct {
	// Evaluate fills in the value and the gradient at X.
	Evaluate func(p *Point) error
	// Accept, if not nil, tells that the point evaluated last is the new iterate.
	Accept func()
	// Curvature, if not nil, estimates the Hessian's diagonal. It replaces
	// Settings.First, and lets the descent end when the predicted decrease is at most Settings.Gain.
	Curvature []float64
	// Project moves x to the nearest point of the set. Nil means no constraints.
	Project func(x []float64)
}

// Settings size the steps, which are measured by their largest component.
type Settings struct {
	First, Longest, Shortest float64
	// Gain ends the descent after two steps in a row that gain no more than this.
	Gain float64
}

// Minimize descends from a feasible point, and returns the lowest that it
// reached, also when Evaluate fails.
func Minimize(p Problem, at Point, set Settings) (Point, error) {
	hessian := p.firstHessian(at, set)
	for smallSteps, steps := 0, 0; smallSteps < 2 && hessian != nil; steps++ {
		step := p.modelStep(hessian, at)
		if p.Curvature != nil && -floats.Dot(at.Gradient, step)/2 <= set.Gain {
			break
		}
		next, moved, err := p.lineSearch(at, step, set)
		if err != nil || !moved {
			return at, err
		}
		if p.Accept != nil {
			p.Accept()
		}
		smallSteps++
		if at.Value-next.Value > set.Gain {
			smallSteps = 0
		}
		update(hessian, at, next, steps == 0)
		at = next
	}
	return at, nil
}

// firstHessian returns nil if the gradient is zero or NaN.
func (p Problem) firstHessian(at Point, set Settings) *mat.SymDense {
	slope := floats.Norm(at.Gradient, math.Inf(1))
	if !(slope > 0) {
		return nil
	}
	m := mat.NewSymDense(len(at.X), nil)
	for i := range at.X {
		if p.Curvature != nil {
			m.SetSym(i, i, p.Curvature[i])
		} else {
			m.SetSym(i, i, slope/set.First)
		}
	}
	return m
}

// modelStep minimises the quadratic model over the set: by the Newton step if
// that is feasible, and otherwise by accelerated projected gradients.
func (p Problem) modelStep(hessian *mat.SymDense, at Point) []float64 {
	n := len(at.X)
	var factor mat.Cholesky
	var newton mat.VecDense
	if factor.Factorize(hessian) && factor.SolveVecTo(&newton, mat.NewVecDense(n, at.Gradient)) == nil {
		x := floats.SubTo(make([]float64, n), at.X, newton.RawVector().Data)
		if slices.Equal(x, p.projected(slices.Clone(x))) {
			return floats.SubTo(x, x, at.X)
		}
	}
	rate := 1 / mat.Norm(hessian, 1)
	step, extrapolated, slope := make([]float64, n), make([]float64, n), mat.NewVecDense(n, nil)
	for k := range 500 {
		slope.MulVec(hessian, mat.NewVecDense(n, extrapolated))
		for i := range extrapolated {
			extrapolated[i] += at.X[i] - rate*(at.Gradient[i]+slope.AtVec(i))
		}
		floats.Sub(p.projected(extrapolated), at.X)
		for i, v := range extrapolated {
			step[i], extrapolated[i] = v, v+float64(k)/float64(k+3)*(v-step[i])
		}
	}
	return step
}

func (p Problem) projected(x []float64) []float64 {
	if p.Project != nil {
		p.Project(x)
	}
	return x
}

// lineSearch backtracks, to the minimum of a parabola, until the value falls enough.
func (p Problem) lineSearch(at Point, step []float64, set Settings) (next Point, moved bool, err error) {
	length, slope := floats.Norm(step, math.Inf(1)), floats.Dot(at.Gradient, step)
	t := min(1, set.Longest/length)
	for tries := 0; tries < 4 && slope < 0 && t*length >= set.Shortest; tries++ {
		next = Point{X: p.projected(floats.AddScaledTo(make([]float64, len(step)), at.X, t, step))}
		if err := p.Evaluate(&next); err != nil {
			return at, false, err
		}
		if next.Value <= at.Value+1e-4*t*slope {
			return next, true, nil
		}
		t *= min(0.5, max(0.1, -t*slope/(2*(next.Value-at.Value-t*slope))))
	}
	return at, false, nil
}

// update is the BFGS update with Powell's damping, which keeps the matrix
// positive definite. After the first step it also corrects the matrix's scale.
func update(hessian *mat.SymDense, from, to Point, first bool) {
	n := len(from.X)
	s := mat.NewVecDense(n, floats.SubTo(make([]float64, n), to.X, from.X))
	y := mat.NewVecDense(n, floats.SubTo(make([]float64, n), to.Gradient, from.Gradient))
	if first {
		hessian.ScaleSym(max(0.2, mat.Dot(s, y)/mat.Inner(s, hessian, s)), hessian)
	}
	var bs mat.VecDense
	bs.MulVec(hessian, s)
	sbs := mat.Dot(s, &bs)
	if sy := mat.Dot(s, y); sy < 0.2*sbs {
		share := 0.8 * sbs / (sbs - sy)
		y.ScaleVec(share, y)
		y.AddScaledVec(y, 1-share, &bs)
	}
	hessian.SymRankOne(hessian, -1/sbs, &bs)
	hessian.SymRankOne(hessian, 1/mat.Dot(s, y), y)
}

// ProjectOnSimplex moves x to the nearest point with x ≥ 0 and Σx ≤ total.
func ProjectOnSimplex(x []float64, total float64) {
	sorted := slices.Sorted(slices.Values(x))
	sum, shift := 0.0, 0.0
	for i, v := range slices.Backward(sorted) {
		sum += v
		shift = max(shift, (sum-total)/float64(len(x)-i))
	}
	for i, v := range x {
		x[i] = max(0, v-shift)
	}
}
