package sparsekkt

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/system/phase"
)

// Solver solves instances of one System, one at a time. It owns all the memory
// that a solve needs, and adds factors with 32 digits when one first needs them.
// A result never depends on what it solved before.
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
	s.kkt.factorizations = 0
	var result Solution
	err = s.run(ctx, &result, dst, in, s.estimate(dst, in.Guess))
	if err == nil && s.offsetIsInDoubt(result.Status) {
		err = s.run(ctx, &result, dst, in, nil)
	}
	if err != nil {
		return err
	}
	if result.Status == Solved && s.set.Barrier > 0 && s.isSingular() {
		result.Status = Singular
	}
	s.solved = result.Status == Solved
	s.store(dst, result)
	return nil
}

const (
	// A warm start is abandoned after a step shorter than this: a cold start is then faster.
	leastWarmStep = 0.1
	// Factors are reused until an entry of the diagonal has changed by this fraction.
	maxDiagonalDrift = 0.1
)

// iterate is Mehrotra's predictor-corrector method, aimed at the barrier instead
// of zero. It leaves the status Unsolved if it gives up in favour of the next attempt.
func (s *Solver) iterate(ctx context.Context, result *Solution, how attempt) error {
	var history progress
	for steps := 0; ; steps++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		result.Residuals = s.evaluate()
		result.Status = s.terminationStatus(result, steps)
		if result.Status != Unsolved || steps == s.stepLimit(how) {
			return nil
		}
		if how == standard && history.stalled(result.Residuals.Primal, s.set.Tolerance) && s.sys.hasPreciseFactors() {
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
	// With 32 digits, a contradiction can be proved even where it is small for the size of the point.
	case steps > 0 && (r.Primal > s.set.Tolerance || s.kkt.precise) && s.provesInfeasible():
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
	if s.offset != 0 {
		floats.AddConst(s.offset, result.X)
	}
	result.slack, result.multiplier = zeroed(dst.slack, len(s.sys.origins)), zeroed(dst.multiplier, len(s.sys.origins))
	for k, c := range s.active {
		result.slack[c.id], result.multiplier[c.id] = s.pairs[k].s, s.pairs[k].lambda
	}
	*dst = result
}
