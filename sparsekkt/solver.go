package sparsekkt

import (
	"context"
	"math"

	"github.com/oedbench/oedbench/internal/system/phase"
)

// Solver solves instances of one System, one at a time. It owns all the memory
// that a solve needs. A result never depends on what it solved before.
type Solver struct {
	sys *System
	kkt *kkt
	set Settings
	instance

	point     vector
	pairs     []pair // one for each active inequality
	residual  vector
	rhs, step vector

	mu        float64 // the mean of sλ
	size      float64 // of x at the start
	objective float64
	solved    bool
}

// pair is the state of one inequality.
type pair struct {
	s, lambda   float64 // the slack and the multiplier
	violation   float64 // the inequality's value less s
	inverseS    float64
	ds, dLambda float64 // the step
}

// NewSolver allocates a solver.
func (s *System) NewSolver() *Solver {
	return &Solver{
		sys: s, kkt: newKKT(s), instance: newInstance(s), pairs: make([]pair, 0, len(s.origins)),
		point: s.newVector(), residual: s.newVector(), rhs: s.newVector(), step: s.newVector(),
	}
}

// Solve solves an instance into dst. If dst holds a solution of a problem with
// the same variables and constraints, such as the last design's, it starts from there.
//
// The error reports bad input or the end of ctx, and then dst is unchanged.
// The numerical outcome is dst.Status, which the caller must check.
func (s *Solver) Solve(ctx context.Context, dst *Solution, in Instance, set Settings) (err error) {
	s.solved = false
	if s.set, err = set.withDefaults(); err != nil {
		return err
	}
	if err := s.sys.check(in); err != nil {
		return err
	}
	s.kkt.phases, s.kkt.done, s.kkt.b.Threads = phase.From(ctx), ctx.Done(), s.set.Threads
	defer func() { s.kkt.done = nil }()
	s.kkt.phases.Enter(phase.Solve)
	clear(s.point.all)
	s.kkt.factorizations, s.objective = 0, 0
	var result Solution
	if !s.load(s.sys, in, s.kkt.scratch) {
		result.Status = Infeasible
	}
	s.pairs = s.pairs[:len(s.active)]
	for how := warm; how <= regularised && !result.Status.final(); how++ {
		s.kkt.valid, s.kkt.reg.uncapped = false, how == regularised
		if s.start(how, dst, in.Guess) {
			if err := s.iterate(ctx, &result, how); err != nil {
				return err
			}
		}
	}
	if result.Status == Solved && s.set.Barrier > 0 && s.isSingular() {
		result.Status = Singular
	}
	s.solved = result.Status == Solved
	s.store(dst, result)
	return nil
}

// attempt is a way to run the method. They are tried in this order until one gives a final status.
type attempt int

const (
	warm        attempt = iota // from an earlier solution, with overshooting steps
	fromGuess                  // from the guess, with overshooting steps
	standard                   // from Mehrotra's start, with damped steps
	regularised                // the same, with the dual regularisation uncapped
)

const (
	// A warm start is abandoned after a step shorter than this: a cold start is then faster.
	leastWarmStep = 0.1
	// Factors are reused until an entry of the diagonal has changed by this fraction.
	maxDiagonalDrift = 0.1
)

// stepLimit is how many steps an attempt may take: about twice what it needs on a hard problem.
func (s *Solver) stepLimit(how attempt) int {
	switch how {
	case warm, fromGuess:
		return 40
	case standard:
		return max(100, s.set.MaxIterations/3)
	}
	return s.set.MaxIterations
}

// iterate is Mehrotra's predictor-corrector method, aimed at the barrier instead
// of zero. It leaves the status Unsolved if it gives up in favour of the next attempt.
func (s *Solver) iterate(ctx context.Context, result *Solution, how attempt) error {
	for steps := 0; ; steps++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		result.Residuals = s.evaluate()
		result.Status = s.terminationStatus(result, steps)
		if result.Status != Unsolved || steps == s.stepLimit(how) {
			return nil
		}
		if !s.kkt.prepare(maxDiagonalDrift, phase.Solve) {
			result.Status = Breakdown
			return nil
		}
		result.Iterations++
		target, maxStep := s.predictAndCorrect(how, result.Residuals.worst())
		if how >= standard {
			s.takeDampedStep(maxStep)
			continue
		}
		a := s.takeOvershootingStep(target, maxStep)
		if how == warm && a < leastWarmStep {
			return nil
		}
	}
}

func (s *Solver) terminationStatus(result *Solution, steps int) Status {
	switch r := result.Residuals; {
	case r.worst() <= s.set.Tolerance:
		return Solved
	case math.IsNaN(r.worst()) || !finite(s.objective):
		return Breakdown
	case steps > 0 && r.Primal > s.set.Tolerance && s.provesInfeasible():
		return Infeasible
	case steps > 0 && s.provesUnbounded():
		return Unbounded
	case result.Iterations >= s.set.MaxIterations:
		return IterationLimit
	}
	return Unsolved
}

// store writes the result and the point to dst.
func (s *Solver) store(dst *Solution, result Solution) {
	result.Objective, result.factorizations = s.objective, s.kkt.factorizations
	result.X, result.y = append(dst.X[:0], s.point.x...), append(dst.y[:0], s.point.y...)
	result.slack, result.multiplier = zeroed(dst.slack, len(s.sys.origins)), zeroed(dst.multiplier, len(s.sys.origins))
	for k, c := range s.active {
		result.slack[c.id], result.multiplier[c.id] = s.pairs[k].s, s.pairs[k].lambda
	}
	*dst = result
}
