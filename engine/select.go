package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/fault"
)

// Selection describes a choice among candidate views: Problem A of the paper.
// It needs Candidates, and either Beta or Views.
type Selection struct {
	Candidates []float64
	// Sectors, if not nil, drop the candidates that are in none of them, after any number of whole turns of a periodic model.
	Sectors []Sector
	// Beta is β: the search minimises the risk plus β times the sum of the weights.
	Beta float64
	// Views asks for exactly that many views instead. Their squared weights then add up to Views.
	Views int
	// Binary keeps every weight at 0 or 1, and leaves out the refit.
	Binary bool

	// Method is WorkingSet if empty.
	Method SelectMethod
	// Refit is BudgetRefit if empty.
	Refit Refit
	// Start, if it has views, is where a search with Beta begins, such as the Sparse design of a nearby β.
	Start Design

	// Effort, Progress and Checkpoint are as in Search. The paper's method takes no notice of Effort.
	Effort     float64
	Progress   func(Progress)
	Checkpoint *Checkpoint
}

// SelectMethod names a way to solve Problem A.
type SelectMethod string

// The methods.
const (
	// WorkingSet keeps few views. It scores all the others with one adjoint
	// solve, and adds, drops, merges and shifts views.
	WorkingSet SelectMethod = "working-set"
	// Paper is projected Gauss-Newton from all the candidates, with continuation in β.
	Paper SelectMethod = "paper"
)

// Refit names what happens to the chosen views' weights, once β is taken away.
type Refit string

// The refits.
const (
	BudgetRefit Refit = "budget" // minimise the risk, and keep the sum of their squares
	FreeRefit   Refit = "free"   // minimise the risk, as the paper does; they may change a hundredfold
	NoRefit     Refit = "none"
)

// Selected is the result of Select. Its baselines have as many views, and the same sum of squared weights.
type Selected struct {
	Placement
	// Sparse is the design before the refit.
	Sparse Outcome
	// Objective is Sparse's risk plus Beta times the sum of its weights. With
	// Views, Beta is zero, or for the paper's method the one that left that many.
	Beta, Objective float64
}

// ErrNoViews is what Select's error matches, beside ErrInvalid, if β is so
// large that measuring nothing is best. The error suggests a range for β.
var ErrNoViews = errors.New("beta removes every view")

// Select chooses views among the candidates, and weighs them.
//
// With Beta, the working set takes one more view only if that gains a tenth of
// what an average view costs, as the sum of the weights hardly counts views.
//
// During the search a candidate's noise goes by its place among the candidates.
// The risks that are returned are those that Risk gives for the sorted design.
//
// If ctx ends, Select returns the best design so far, if any, together with
// the context's error. Its risk may be the search's, and it may lack baselines.
func (p *Problem) Select(ctx context.Context, selection Selection) (Selected, error) {
	selection.Checkpoint.rewind()
	s, err := p.newSelector(ctx, selection)
	if err = p.team.Agree(err); err != nil {
		return Selected{}, err
	}
	if err = s.begin(ctx); err == nil && s.Method == Paper {
		err = s.followPaper(ctx)
	} else if err == nil {
		err = s.search(ctx)
	}
	var result Selected
	if s.best != nil {
		result = s.selected(s.best.design, s.best.risk)
	}
	if err == nil {
		err = s.finish(ctx, &result)
	}
	if err != nil && !fault.Stopped(err) {
		return Selected{}, err
	}
	result.Evaluations, result.layout = s.evaluations, s.layout
	return result, err
}

func (s Selection) resolved() (Selection, error) {
	switch s.Method = cmp.Or(s.Method, WorkingSet); {
	case len(s.Candidates) == 0 || slices.ContainsFunc(s.Candidates, notFinite):
		return s, invalid("a selection needs candidates, and they must be finite")
	case (s.Beta != 0) == (s.Views != 0):
		return s, invalid("a selection needs either a positive beta or a number of views")
	case s.Views < 0 || s.Views > len(s.Candidates):
		return s, invalid("the number of views must be from 1 to the %d candidates, got %d", len(s.Candidates), s.Views)
	case s.Method != WorkingSet && s.Method != Paper:
		return s, invalid("unknown method %q: choose %s or %s", s.Method, WorkingSet, Paper)
	case !slices.Contains([]Refit{"", BudgetRefit, FreeRefit, NoRefit}, s.Refit):
		return s, invalid("unknown refit %q: choose %s, %s or %s", s.Refit, BudgetRefit, FreeRefit, NoRefit)
	case s.Binary && s.Method == Paper:
		return s, invalid("the paper's method has no binary weights: use the working set")
	case s.Binary && cmp.Or(s.Refit, NoRefit) != NoRefit:
		return s, invalid("binary weights can't be refitted")
	case s.Binary:
		s.Refit = NoRefit
	}
	err := checkEffort(s.Effort)
	if s.Views == 0 {
		err = cmp.Or(err, checkPositive("beta", s.Beta))
	}
	if s.Start.Angles != nil {
		err = cmp.Or(err, s.Start.check())
	}
	s.Refit, s.Effort = cmp.Or(s.Refit, BudgetRefit), cmp.Or(s.Effort, defaultEffort)
	return s, err
}

// selected returns the result that a design is before its refit.
func (s *selector) selected(d Design, risk float64) Selected {
	alpha := s.problem.set.Alpha
	return Selected{
		Placement: Placement{Outcome: Outcome{d.clone(), alpha, risk}},
		Sparse:    Outcome{d, alpha, risk}, Beta: s.Beta, Objective: risk + s.Beta*floats.Sum(d.Weights),
	}
}

// finish picks among the finalists by their exact risks, refits the winner, and scores the baselines.
func (s *selector) finish(ctx context.Context, result *Selected) error {
	s.stage, s.limit = "refit", math.Inf(1)
	winner := s.best
	for i, c := range s.finalists {
		t, err := s.exact(ctx, c.design)
		if err != nil {
			return err
		}
		if r := s.selected(c.design, t.risk); i == 0 || r.Objective < result.Objective {
			*result, winner = r, c
		}
	}
	if s.Views == 0 && !s.pays(s.best) {
		return s.noViews()
	}
	if s.Refit != NoRefit {
		refitted, err := s.refit(ctx, winner)
		if err != nil {
			return err
		}
		if refitted.Risk < result.Risk {
			result.Outcome = refitted
		}
	}
	baselines := s.baselines(result.Weights)
	for i := range baselines {
		t, err := s.exact(ctx, baselines[i].Design)
		if err != nil {
			return err
		}
		baselines[i].Risk = t.risk
	}
	result.Equispaced, result.GoldenAngle = baselines[0], baselines[1]
	return nil
}

func (s *selector) noViews() error {
	if !(s.breakEven > 0) {
		return invalid("%w: no candidate lowers the risk measurably from the %.4g that it is without any", ErrNoViews, s.blind)
	}
	return invalid("%w: at %g, no view gains what its weight costs; try beta from %.2g to %.2g", ErrNoViews, s.Beta, s.breakEven/3000, s.breakEven/2)
}

// baselines returns the equispaced and golden-angle designs that match these weights.
func (s *selector) baselines(weights []float64) [2]Outcome {
	k := len(weights)
	designs := [2]Design{s.layout.equispaced(k), s.layout.goldenAngle(k)}
	var out [2]Outcome
	for i, d := range designs {
		d.Weights = slices.Repeat([]float64{floats.Norm(weights, 2) / math.Sqrt(float64(k))}, k)
		out[i] = Outcome{Design: d, Alpha: s.problem.set.Alpha}
	}
	return out
}
