package search

import (
	"context"
	"iter"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// A baseline is what an operator would measure without a search. To add one, add an entry to Kinds.
// It is then scored, tuned, judged, printed and saved with the others.

// Kind is one way to choose a baseline's views.
type Kind struct {
	Key   string // in JSON
	Label string // in tables
	Name  string // in sentences
	// Usual says that any operator could take it without knowing the object. A gain is real only if it holds over all of those.
	Usual bool

	// propose returns the views, or none if the kind does not apply. It is nil if they are chosen elsewhere.
	propose func(ctx context.Context, c conditions) (design.Design, error)
}

// The keys of the kinds that other code refers to.
const (
	Equispaced  = "equispaced"
	GoldenAngle = "golden_angle"
	Turned      = "equispaced_turned"
	Covariance  = "covariance"
	Band        = "band"
)

// Kinds lists the baselines in the order in which they are scored. A checkpoint records that order, so new ones go at the end.
var Kinds = []Kind{
	{Key: Equispaced, Label: "equispaced", Name: "equispaced", Usual: true},      // by scoreSteps
	{Key: GoldenAngle, Label: "golden angle", Name: "golden-angle", Usual: true}, // by scoreSteps
	{Key: Turned, Label: "equispaced, turned", Name: "turned equispaced"},        // by Steps.BestTurn, after the search
	{Key: Covariance, Label: "view covariance", Name: "view covariance", propose: proposeByCovariance},
	{Key: Band, Label: "even over the tilts", Name: "evenly tilted", Usual: true, propose: proposeBand},
}

// conditions are what a baseline may know.
type conditions struct {
	domain     angleDomain
	equispaced []float64 // the angles of that baseline
	// byCovariance returns as many angles by view covariance selection, or nil if the evaluator has no covariances.
	byCovariance func(ctx context.Context, start []float64) ([]float64, error)
}

func proposeByCovariance(ctx context.Context, c conditions) (design.Design, error) {
	angles, err := c.byCovariance(ctx, c.equispaced)
	return design.Design{Angles: angles}, err
}

func proposeBand(_ context.Context, c conditions) (design.Design, error) {
	if c.domain.maxTilt == 0 {
		return design.Design{}, nil
	}
	return c.domain.band(c.equispaced), nil
}

// InOrder yields the values that a map has for the kinds' keys, as tables list them: the usual kinds first.
func InOrder[T any](byKey map[string]T) iter.Seq2[Kind, T] {
	return func(yield func(Kind, T) bool) {
		for _, usual := range []bool{true, false} {
			for _, kind := range Kinds {
				if value, ok := byKey[kind.Key]; ok && usual == kind.Usual && !yield(kind, value) {
					return
				}
			}
		}
	}
}

// Best returns the kind whose value has the least cost. A tie goes to the first.
func Best[T any](byKey map[string]T, cost func(T) float64) (best Kind) {
	for kind, value := range InOrder(byKey) {
		if best.Key == "" || cost(value) < cost(byKey[best.Key]) {
			best = kind
		}
	}
	return best
}

// BestUsual is Best among the usual kinds.
func BestUsual[T any](byKey map[string]T, cost func(T) float64) Kind {
	usual := map[string]T{}
	for kind, value := range InOrder(byKey) {
		if kind.Usual {
			usual[kind.Key] = value
		}
	}
	return Best(usual, cost)
}

// scoreSteps gives a result the equispaced and the golden-angle baseline, with k views of these weights, which may be nil.
// Each is the best of its layouts on the training images. It returns the work of the first two designs that it scores in full.
func (b *budget) scoreSteps(ctx context.Context, result *Result, layouts []layout, k int, weights []float64) (work float64, err error) {
	var steps []laidOut
	for _, l := range layouts {
		steps = append(steps, laidOut{Equispaced, l, l.Equispaced(k)})
		if !l.centred { // or else it is that of another layout
			steps = append(steps, laidOut{GoldenAngle, l, l.goldenAngle(k)})
		}
	}
	for i := range steps {
		steps[i].Weights = slices.Clone(weights)
	}
	if sample, fewer := sampled(b.evaluator, k); fewer > 1 && len(steps) > 2 {
		onSample := *b
		onSample.evaluator = sample
		if steps, err = onSample.bestSteps(ctx, steps); err != nil {
			return 0, err
		}
	}
	best := map[string]Outcome{}
	for i, s := range steps {
		t, err := b.compared(ctx, s.Design)
		if err != nil {
			return 0, err
		}
		if i < 2 {
			work += t.Work
		}
		if old, isKnown := best[s.key]; !isKnown || t.Risk < old.Risk {
			best[s.key] = b.outcome(s.Design, t.Risk)
			if s.key == Equispaced {
				result.Steps = Steps{layout: s.layout}
			}
		}
	}
	result.Baselines = best
	return work, nil
}

// laidOut is one layout of a baseline.
type laidOut struct {
	key    string
	layout layout
	design.Design
}

// bestSteps returns the best of each baseline at the accuracy of a search. The list begins with one of each.
func (b *budget) bestSteps(ctx context.Context, steps []laidOut) ([]laidOut, error) {
	best, leaders := slices.Clone(steps[:2]), make([]*trial, 2)
	for _, s := range steps {
		i := slices.IndexFunc(best, func(other laidOut) bool { return other.key == s.key })
		t, err := b.recorded(ctx, s.Design, request{Request: design.Request{Loose: true}, rival: b.against(leaders[i]).rival})
		if err != nil {
			return nil, err
		}
		if leaders[i] == nil || t.Risk < leaders[i].Risk {
			best[i], leaders[i] = s, t
		}
	}
	return best, nil
}

// scoreProposals adds the other baselines, after scoreSteps, with the same weights.
func (b *budget) scoreProposals(ctx context.Context, result *Result, c conditions) error {
	equispaced := result.Baselines[Equispaced]
	c.equispaced = equispaced.Angles
	for _, kind := range Kinds {
		if kind.propose == nil {
			continue
		}
		d, err := kind.propose(ctx, c)
		if err != nil {
			return err
		}
		if d.Angles == nil {
			continue
		}
		d.Weights = slices.Clone(equispaced.Weights)
		t, err := b.compared(ctx, d)
		if err != nil {
			return err
		}
		result.Baselines[kind.Key] = b.outcome(d, t.Risk)
	}
	return nil
}

// preferBaselines replaces the design by the best baseline, unless it is better. Of equals it takes the first.
func (r *Result) preferBaselines() {
	replaced := false
	for _, baseline := range InOrder(r.Baselines) {
		if baseline.Risk < r.Risk || baseline.Risk == r.Risk && !replaced {
			r.Outcome, replaced = baseline, true
			r.Design = baseline.Clone()
		}
	}
}
