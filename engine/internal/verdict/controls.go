package verdict

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/search"
)

// The pixel grid favours some angles, and a real scan has no such grid. A round object favours none, so the best design for it is an even spread:
// equal steps, which with taken views fill their gaps, or with tilts the band. What a design gains over that on round controls owes nothing to the object.

// gridGains returns that gain as comparison.grid has it, for the baselines that a design has to beat first: the even ones, and the best usual one.
func gridGains(ctx context.Context, x *criterion.Experiment, found search.Result, e Evidence) (map[string]float64, error) {
	if e.Controls == nil || slices.Equal(found.Angles, found.Baselines[search.Equispaced].Angles) {
		return nil, nil
	}
	even, best := search.Equispaced, search.BestUsual(found.Baselines, func(o design.Outcome) float64 { return o.Risk }).Key
	if _, mayTilt := found.Baselines[search.Band]; mayTilt {
		even = search.Band
	}
	baselines := map[string]design.Outcome{}
	for _, key := range []string{search.Equispaced, even, best} {
		baselines[key] = found.Baselines[key]
	}
	controls, err := e.Controls(x, 0, min(len(x.Images), fewImages))
	if err := x.Share.Agree(err); err != nil {
		return nil, err
	}
	controls = controls.Rough()
	if e.ControlMask != nil {
		controls.Mask = e.ControlMask
	}
	c := newComparison(found.Outcome, baselines, x.Unit)
	if err := c.add(ctx, controls); err != nil {
		return nil, err
	}
	// A baseline that is worse than the even spread loses that much to any good design, and not to the grid.
	gains := map[string]float64{}
	for key := range baselines {
		gains[key] = max(0, min(c.compare(key, c.logError).mean, c.compare(even, c.logError).mean))
	}
	return gains, nil
}
