package sparsekkt

import "context"

// attempt is a way to run the method.
type attempt int

const (
	warm        attempt = iota // from an earlier solution, with overshooting steps
	fromGuess                  // from the guess, with overshooting steps
	standard                   // from Mehrotra's start, with damped steps
	patient                    // as standard, but it goes on when it stalls
	regularised                // as standard, with the dual regularisation uncapped
	precise                    // as standard, with 32 digits and from large multipliers
)

// The orders of the attempts. Where the constraints are hard to meet, more regularisation only makes that harder.
// Where they are met, the usual trouble is a feasible set without an interior, and large multipliers make that worse.
var (
	firstAttempts  = []attempt{warm, fromGuess, standard}
	afterStall     = []attempt{precise, patient, regularised}
	afterViolation = []attempt{precise, regularised}
	afterFeasible  = []attempt{regularised, precise}
)

// run loads an instance and makes one attempt after the other, until one gives a final status.
// The estimate of x decides on the offset. If it is nil, there is none.
func (s *Solver) run(ctx context.Context, result, from *Solution, in Instance, estimate []float64) error {
	clear(s.point.all)
	s.objective = 0
	if !s.load(s.sys, in, s.kkt.scratch) {
		result.Status = Infeasible
		return nil
	}
	s.shift(estimate)
	s.pairs = s.pairs[:len(s.active)]
	result.Status = Unsolved
	queue := firstAttempts
	for len(queue) > 0 && !result.Status.final() {
		how := queue[0]
		queue = queue[1:]
		s.kkt.valid = false
		s.kkt.reg.uncapped = how == regularised
		if !s.kkt.setPrecise(how == precise) || !s.start(how, from, in.Guess) {
			continue
		}
		before := result.Iterations
		if err := s.iterate(ctx, result, how); err != nil {
			return err
		}
		if how == standard {
			queue = s.fallbacks(result, result.Iterations-before)
		}
	}
	if result.Status == Unsolved {
		result.Status = IterationLimit
	}
	return nil
}

// fallbacks returns the attempts that follow the standard one, from its result and the steps that it took.
func (s *Solver) fallbacks(result *Solution, steps int) []attempt {
	switch {
	case result.Status == Unsolved && steps < s.stepLimit(standard):
		return afterStall
	case result.Residuals.Primal > rounding:
		return afterViolation
	}
	return afterFeasible
}

// stepLimit is how many steps an attempt may take: about twice what it needs on a hard problem.
func (s *Solver) stepLimit(how attempt) int {
	switch how {
	case warm, fromGuess:
		return 40
	case standard, patient, precise:
		return max(100, s.set.MaxIterations/4)
	}
	return max(200, s.set.MaxIterations/2)
}

// patience is how many steps the constraints' violation may take to fall tenfold.
// A healthy step alone does about that, and a whole solve takes about this many.
const patience = 20

// progress follows the constraints' violation through one attempt.
type progress struct {
	violation float64 // when it last fell tenfold, or 0 at the start
	idleSteps int     // since then
}

// stalled records the violation after a step, and reports whether the patience has run out above the tolerance.
func (p *progress) stalled(violation, tolerance float64) bool {
	p.idleSteps++
	if p.violation == 0 || violation < p.violation/10 || violation <= tolerance {
		*p = progress{violation: violation}
	}
	return p.idleSteps >= patience
}
