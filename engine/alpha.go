package engine

import (
	"cmp"
	"context"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/search"
)

// WithAlpha returns a copy of p with another α. The copy of a Warm problem
// starts from the same reconstructions.
func (p *Problem) WithAlpha(alpha float64) (*Problem, error) {
	if err := check.Positive("alpha", alpha); err != nil {
		return nil, err
	}
	other := *p
	other.x.Alpha = alpha
	return &other, nil
}

// BestAlpha returns the design with the α that minimises its risk, by a descent
// along the exact derivative from the problem's own α. It looks between 1e-4 and
// 1000 times the RMS of the weights. Without noise the best is usually the lower end.
func (p *Problem) BestAlpha(ctx context.Context, d Design) (Outcome, error) {
	if err := cmp.Or(p.checkTunable(), design.Design(d).Check()); err != nil {
		return Outcome{}, err
	}
	best, err := p.family().BestAlpha(ctx, design.Design(d))
	return newOutcome(best), exported(err)
}

func (p *Problem) checkTunable() error {
	if !p.kind.OverImages {
		return invalid("alpha can't be tuned under the %s criterion: there it is the prior's own precision, and the risk only falls as it grows", p.kind.Name)
	}
	return nil
}

// family returns the problem's risk as a function of α.
func (p *Problem) family() search.Family {
	return search.Family{Alpha: p.x.Alpha, At: func(alpha float64) (search.Evaluator, error) {
		other, err := p.WithAlpha(alpha)
		if err != nil {
			return nil, err
		}
		return other.criterion(), nil
	}}
}
