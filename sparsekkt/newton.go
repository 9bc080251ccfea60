package sparsekkt

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// direction sets the Newton step for sλ = t, where t = target − weight·Δs·Δλ with the previous Δs and Δλ.
// It returns the largest step length that keeps every s and λ from going negative.
//
// An inequality's two equations, and their solution for Δλ, are
//
//	Δs = coef·Δx + violation,    λΔs + sΔλ = t − sλ,
//	Δλ = g − (λ/s)·coef·Δx,      g = (t − λ·violation)/s − λ.
//
// A simple inequality adds coef·g to the right side of its variable.
// A general one has the right side g·s/λ, and Δλ = −Δy.
func (s *Solver) direction(target, weight float64, how solveAccuracy) float64 {
	floats.ScaleTo(s.rhs.all, -1, s.residual.all)
	simple, general := s.pairs[:len(s.simple)], s.pairs[len(s.simple):]
	for k, c := range s.simple {
		s.rhs.x[c.at] += c.coef * simple[k].reducedRHS(target, weight)
	}
	for k, c := range s.general {
		s.rhs.y[c.at] = s.kkt.diagonal.y[c.at] * general[k].reducedRHS(target, weight)
	}
	if how.refined && !s.kkt.precise {
		s.kkt.solve(s.step, s.rhs, how.tolerance)
	} else {
		s.kkt.solveOnce(s.step, s.rhs, how.tolerance, 0)
	}
	s.reduced.set(s.step, 0)

	var decrease float64
	for k, c := range s.simple {
		p, change := &simple[k], c.coef*s.step.x[c.at]
		p.ds = change + p.violation
		p.dLambda -= p.lambda * p.inverseS * change
		decrease = p.relativeDecrease(decrease)
	}
	for k, c := range s.general {
		p := &general[k]
		p.ds = s.kkt.diagonal.y[c.at]*(p.dLambda+s.step.y[c.at]) + p.violation
		p.dLambda = -s.step.y[c.at]
		decrease = p.relativeDecrease(decrease)
	}
	return 1 / decrease
}

// reducedRHS returns the g of direction, and stores it in dLambda.
func (p *pair) reducedRHS(target, weight float64) float64 {
	p.dLambda = (target-weight*p.ds*p.dLambda-p.lambda*p.violation)*p.inverseS - p.lambda
	return p.dLambda
}

// relativeDecrease returns max(least, −Δs/s, −Δλ/λ).
func (p *pair) relativeDecrease(least float64) float64 {
	least = larger(least, -p.ds*p.inverseS)
	if -p.dLambda > least*p.lambda {
		return -p.dLambda / p.lambda
	}
	return least
}

// solveAccuracy is how accurately a Newton system is solved. The next iteration corrects the error.
// Only a problem without inequalities, which takes one iteration, needs full accuracy.
type solveAccuracy struct {
	refined   bool    // if not, one solve with the factors will do
	tolerance float64 // of the refinement, or else of an iterative solver
}

var (
	refinedStep  = solveAccuracy{true, 1e-6}
	standardStep = solveAccuracy{true, 1e-10}
	fullAccuracy = solveAccuracy{true, 1e-13}
)

// stepAccuracies returns the accuracies of the predictor and the corrector, given the largest residual.
func (s *Solver) stepAccuracies(how attempt, residual float64) (predictor, corrector solveAccuracy) {
	if how >= standard {
		return standardStep, standardStep
	}
	// An error proportional to the residual keeps the convergence quadratic.
	// The last step needs only to reach the tolerance.
	needed := min(1e-3, 0.1*max(residual, 0.1*s.set.Tolerance/residual))
	if !s.kkt.exact {
		needed = min(needed, refinedStep.tolerance)
	}
	return solveAccuracy{tolerance: 0.1}, solveAccuracy{!s.kkt.exact || s.kkt.stale, needed}
}

// predictAndCorrect sets Mehrotra's step, and returns its target for sλ and its largest length.
//
// The predictor has the target τ. With μ_aff the mean of sλ after it, the corrector has
//
//	target = τ + σ·(μ − τ),    σ = ((μ_aff − τ)/(μ − τ))³,
//
// and subtracts the predictor's second-order term Δs·Δλ.
func (s *Solver) predictAndCorrect(how attempt, residual float64) (target, maxStep float64) {
	tau := s.set.Barrier
	if len(s.pairs) == 0 {
		return tau, s.direction(tau, 0, fullAccuracy)
	}
	predictor, corrector := s.stepAccuracies(how, residual)
	if tau > 0 && how < standard && residual*residual < s.set.Tolerance/10 {
		return tau, s.direction(tau, 0, corrector) // one Newton step will reach the tolerance
	}
	a := min(1, s.direction(tau, 0, predictor))
	target = tau
	if s.mu > tau {
		gapRatio := min(1, max(0, s.muAfter(a)-tau)/(s.mu-tau))
		target += gapRatio * gapRatio * gapRatio * (s.mu - tau)
	}
	if tau == 0 {
		// Keep sλ from falling far below what the tolerance needs: that only makes K ill-conditioned.
		target = max(target, min(s.mu, 1e-2*s.set.Tolerance*math.Abs(s.objective)/float64(len(s.pairs))))
	}
	maxStep = s.direction(target, a, corrector)
	if how >= standard && maxStep < a/2 {
		// Far from the central path the second-order term is inaccurate, and can stall the method.
		maxStep = s.direction(target, 0, corrector)
	}
	return target, maxStep
}

// muAfter returns the mean of sλ after the fraction a of the step.
func (s *Solver) muAfter(a float64) float64 {
	sum := 0.0
	for k := range s.pairs {
		p := &s.pairs[k]
		sum += (p.s + a*p.ds) * (p.lambda + a*p.dLambda)
	}
	return sum / float64(len(s.pairs))
}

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
