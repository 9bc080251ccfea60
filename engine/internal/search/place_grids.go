package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// explorationShare multiplies the shares of the exploration if the next grid is costly.
const explorationShare = 0.45

// runGrids explores on the first grid, and refines on the others. It keeps the result at the best design so far.
func (s *Placer) runGrids(ctx context.Context, grids []grid, result *Result, starts []design.Design) error {
	regularisation := s.info.Regularisation
	// Where the next grid costs far more than the four times of an image's, as a volume's does, more is left for it, and it takes no hops.
	// The coarse grid is then too coarse for thin walls, so the starts get another chance.
	isCostly := len(grids) > 1 && grids[1].share > 6*grids[0].share
	if len(grids) > 2 && s.info.IsLarge && s.Views > design.ManyViews {
		grids = grids[:len(grids)-1] // so many views gain nothing from the last, which would take most of the time
	}
	s.spread = 1
	for i, g := range grids {
		stages := s.exploration(ctx, starts)
		for k := 0; k < len(stages) && isCostly; k++ {
			stages[k].until *= explorationShare
		}
		switch {
		case i > 0 && isCostly:
			stages = s.refinement(ctx, append(s.finalists(), slices.DeleteFunc(slices.Clone(starts), func(d design.Design) bool { return d.Angles == nil })...))
			stages[1].until = explorationShare + (1-explorationShare)*float64(i)/float64(len(grids)-1)
			stages = append(stages, stage{"exchanges", stages[1].until, func() error { return s.exchangeAll(ctx, s.best) }})
		case i > 0:
			stages = s.refinement(ctx, s.finalists())
		}
		// We hop on the second grid only. The local minima of the coarsest differ from the user's, and those of finer ones are shallow.
		if i == min(1, len(grids)-1) && len(s.hopSizes()) > 0 && !isCostly {
			stages = append(stages, stage{"hops", 0.95, func() error { return s.hop(ctx) }})
			stages = append(stages, stage{"polish", 1, func() error { _, err := s.descend(ctx, s.best, fine); return err }})
		}
		s.enter(g)
		s.best, s.regular, s.minima = nil, nil, nil
		err := s.runStages(stages)
		if s.best != nil {
			chosen := s.best
			if s.regular.Risk-s.best.Risk < s.info.Resolution {
				chosen = s.regular
			}
			s.spread = s.worst / cmp.Or(s.best.Risk, 1)
			s.anchor, result.Steps.bestTurn = s.scale*s.best.Risk, s.domain.round(s.regular.Design).Angles
			result.Outcome = Outcome{Design: s.domain.round(chosen.Design), Regularisation: regularisation, Risk: s.scale * chosen.Risk}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Placer) runStages(stages []stage) error {
	for i, next := range stages {
		err := s.runStage(next)
		s.regular = cmp.Or(s.regular, s.best)
		if err != nil {
			return err
		}
		if i > 0 && math.Abs(s.regular.Risk) < s.info.Resolution {
			break // nothing can be better by enough to be chosen
		}
	}
	return nil
}

// exploration lists the stages that look for the right basin. They descend from the starts too, if those have views.
func (s *Placer) exploration(ctx context.Context, starts []design.Design) []stage {
	var turns []design.Design
	stages := []stage{
		{"rotations", 0.15, func() (err error) { turns, err = s.scanRotations(ctx); return err }},
		{"descents", 0.3, func() error { return s.descendFrom(ctx, slices.Concat([]design.Design{s.best.Design}, starts, turns)) }},
		{"exchanges", 0.45, func() error { return s.exchangeAll(ctx, s.best) }},
	}
	if s.domain.maxTilt != 0 {
		stages[1].until, stages[2].until = 0.25, 0.35
		stages = append(stages, stage{"tilts", 0.7, func() error { return s.tilt(ctx) }})
	}
	return append(stages, stage{"restarts", 0.75, func() error { return s.restart(ctx) }})
}

// refinement lists the stages that carry the finalists of a coarser grid on. The first of those is its best.
func (s *Placer) refinement(ctx context.Context, finalists []design.Design) []stage {
	var trials []*trial
	return []stage{
		{"refinement", math.Inf(1), func() (err error) {
			for _, d := range finalists {
				t, err := s.try(ctx, d, request{from: s.best})
				if err != nil {
					return err
				}
				trials = append(trials, t)
			}
			if s.regular, err = s.try(ctx, s.layout.turned(s.Views, s.turn), request{from: s.best}); err != nil {
				return err
			}
			s.turnStep *= 2
			return s.refineTurn(ctx, 2)
		}},
		{"refinement", 0.85, func() error {
			for _, t := range append([]*trial{s.best}, trials...) {
				if t.Risk-s.best.Risk > worthDescending*s.gainScale() || slices.ContainsFunc(s.minima, func(m Outcome) bool { return s.sameBasin(m.Design, t.Design) }) {
					continue
				}
				if _, err := s.descend(ctx, t, refining); err != nil {
					return err
				}
			}
			return nil
		}},
	}
}

// Of a grid's local minima, the next one tries up to maxCarried whose risk is within a share of the best.
// It descends from those that are then within a smaller share.
const (
	maxCarried      = 3
	worthCarrying   = 0.03
	worthDescending = 0.005
)

// finalists returns the best design of a grid, and a few others that are nearly as good.
func (s *Placer) finalists() []design.Design {
	finalists := []design.Design{s.best.Design}
	slices.SortStableFunc(s.minima, func(a, b Outcome) int { return cmp.Compare(a.Risk, b.Risk) })
	for _, m := range s.minima {
		isNew := !slices.ContainsFunc(finalists, func(d design.Design) bool { return s.sameBasin(d, m.Design) })
		if isNew && len(finalists) < maxCarried && m.Risk-s.best.Risk < worthCarrying*s.gainScale() {
			finalists = append(finalists, m.Design)
		}
	}
	return finalists
}

// sameBasin reports whether each view of one design is within a ridge's width of one of the other's.
func (s *Placer) sameBasin(a, b design.Design) bool {
	for i, angle := range a.Angles {
		nearest := math.Inf(1)
		for j := range b.Angles {
			nearest = min(nearest, s.domain.between(b, j, angle, a.Tilt(i)))
		}
		if nearest >= 2*s.domain.unit() {
			return false
		}
	}
	return true
}
