package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// takeDampedStep moves by min(1, η·maxStep), the fraction-to-the-boundary rule with η from 0.9 to 0.995.
func (s *Solver) takeDampedStep(maxStep float64) {
	a := min(1, (0.9+0.095*min(1, maxStep))*maxStep)
	floats.AddScaled(s.point.all, a, s.step.all)
	for k := range s.pairs {
		p := &s.pairs[k]
		p.s += a * p.ds
		p.lambda += a * p.dLambda
	}
}

// takeOvershootingStep takes a longer step than takeDampedStep, and returns its length.
// In a damped step, the worst one of thousands of bounds limits all the others.
// Here s and λ may cross zero, and the pairs that end near zero or beyond it are recentred.
// That leaves a residual, which the next step removes.
// It saves a third of the iterations, but has no proof of convergence, so the standard attempt does not use it.
func (s *Solver) takeOvershootingStep(target, maxStep float64) float64 {
	// x may cross a bound by a tenth of its size, and λ may cross zero by stiffness times that.
	// The iterations hardly change for a stiffness from 10 to 100 times the Hessian's mean diagonal.
	a, overshoot, stiffness := 1.0, 0.1*s.size, 100*s.sys.hessian.meanDiagonal
	for k := 0; maxStep < 1 && k < len(s.pairs); k++ {
		p, norm := &s.pairs[k], math.Abs(s.active[k].coef)
		if p.s+a*p.ds < -overshoot*norm {
			a = -(p.s + overshoot*norm) / p.ds
		}
		if (p.lambda+a*p.dLambda)*norm < -stiffness*overshoot {
			a = -(p.lambda + stiffness*overshoot/norm) / p.dLambda
		}
	}
	floats.AddScaled(s.point.all, a, s.step.all)
	for k := range s.pairs {
		p := &s.pairs[k]
		product := (1-a)*p.s*p.lambda + a*target
		p.s += a * p.ds
		p.lambda += a * p.dLambda
		if p.s <= 0 || p.s*p.lambda <= product/2 {
			p.recentre(stiffness/(s.active[k].coef*s.active[k].coef), max(product, 1e-6*s.mu))
		}
	}
	return a
}

// recentre moves the pair to sλ = product, keeping κs − λ.
func (p *pair) recentre(kappa, product float64) {
	v := kappa*p.s - p.lambda
	half := (math.Abs(v) + math.Sqrt(v*v+4*kappa*product)) / 2
	if v > 0 {
		p.s = half / kappa
		p.lambda = product / p.s
	} else {
		p.s, p.lambda = product/half, half
	}
}
