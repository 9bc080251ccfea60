package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/linalg/runs"
	"github.com/oedbench/oedbench/internal/linalg/twolevel"
)

// iterative is schur without forming S: it solves S·y = B D⁻¹u − v by
// preconditioned conjugate gradients. x = D⁻¹(u − Bᵀy) then meets its equation
// exactly, and what is left acts as a small change of the data, which the next
// Newton step corrects. So early steps need few iterations, and S may be
// applied with B in single precision.
type iterative struct {
	sys            *System
	preconditioner *twolevel.Preconditioner
	single         *runs.Single
	arranged       []float64 // inverseD in the order of single's columns
	inverseD, e    []float64
	r, z, p, sp    []float64
}

const maxConjugateGradients = 2000

// canIterate reports whether D is diagonal and definite.
func (s *System) canIterate() bool {
	h := &s.hessian
	return h.definite && h.p == nil && h.prior.IsDiagonal()
}

// iterativeStrategy sizes the coarse space so that factoring it costs no more than assembling it, and fits in freeBytes.
func (s *System) iterativeStrategy(freeBytes float64) strategy {
	m, entries := float64(s.b.Rows()), float64(len(s.b.Ind))
	size := min(max(1000, math.Cbrt(100*s.assemblyCost())), math.Sqrt(max(freeBytes, 1e5)/4))
	continues := func(i int) bool { return i < len(s.dataRows) && s.dataRows[i]/s.block == s.dataRows[i-1]/s.block }
	space := twolevel.NewSpace(s.b, continues, s.firstEquality(), int(max(4, math.Ceil(m/size))))
	coarse := float64(space.Size())
	// A high estimate of the conjugate gradient iterations in a Newton step, which depend on the image.
	// They grow with chainDensity = chains / rows in a chain, as more views then share each frequency.
	chainDensity := float64(space.Chains*space.Chains) / m
	iterations := 100 + 500*chainDensity + 4000*chainDensity*chainDensity
	if space.Chains == 0 {
		iterations = 1000
	}
	return strategy{
		method:      Iterative,
		cost:        s.assemblyCost() + ldl.FrontCost(space.Size(), 0) + iterations*(0.55*entries+coarse*coarse/5),
		sharedBytes: 54 * entries, ownBytes: dense.LowerBytes(coarse) + 16*float64(s.n) + 1000*m,
		prepare: func() func() factorization {
			plan, single := space.NewPlan(s.kernels), s.products.NewSingle()
			return func() factorization {
				rows := func() []float64 { return make([]float64, s.b.Rows(), dense.Padded(s.b.Rows())) }
				return &iterative{s, plan.NewPreconditioner(), single, make([]float64, s.n), make([]float64, s.n), rows(), rows(), rows(), rows(), rows()}
			}
		},
	}
}

func (f *iterative) factor(w *workspace, diagonal vector, reg regularisation) bool {
	for j, d := range diagonal.x {
		f.inverseD[j] = 1 / d
	}
	f.single.Arrange(f.arranged, f.inverseD)
	copy(f.e, diagonal.y)
	// Dependent equalities would make S singular, and conjugate gradients break down if they contradict.
	reg.uncapped = false
	for i := f.sys.firstEquality(); i < len(f.e); i++ {
		f.e[i] += reg.dualLimit(f.sys, i, diagonal.x)
	}
	return f.preconditioner.Factor(w.b, f.e, f.inverseD, reg.relative())
}

func (f *iterative) solve(w *workspace, dst, rhs vector) {
	x := dst.x
	w.b.Mul(f.r, floats.MulTo(x, f.inverseD, rhs.x))
	floats.Sub(f.r, rhs.y)
	clear(dst.y)
	clear(f.p)
	// rᵀz estimates the square of the step's error, in the norm of K.
	var first, before float64
	for i := 0; i < maxConjugateGradients && norm(f.r) > w.goal && !w.cancelled(); i++ {
		f.preconditioner.Apply(f.z, f.r)
		now := floats.Dot(f.r, f.z)
		if i == 0 {
			first, before = now, now
		}
		if !(now > w.accuracy*w.accuracy*first) {
			break
		}
		floats.AddScaledTo(f.p, f.z, now/before, f.p)
		w.b.Sandwich(f.sp, f.p, f.single, f.arranged)
		for k, e := range f.e {
			f.sp[k] += e * f.p[k]
		}
		curvature := floats.Dot(f.p, f.sp)
		if !(curvature > 0) {
			break
		}
		floats.AddScaled(dst.y, now/curvature, f.p)
		floats.AddScaled(f.r, -now/curvature, f.sp)
		before = now
	}
	w.b.MulT(x, dst.y)
	for j, d := range f.inverseD {
		x[j] = d * (rhs.x[j] - x[j])
	}
}
