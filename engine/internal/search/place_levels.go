package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// steepShare multiplies the shares of the exploration for volumes.
const steepShare = 0.45

// runLevels explores on the first level, and refines on the others. It keeps the result at the best design so far.
func (s *Placer) runLevels(ctx context.Context, levels []level, result *Result, starts []design.Design) error {
	regularisation := s.info.Regularisation
	// A volume's next grid costs eight times as much, and an image's four. So more is left for it, and it takes no hops.
	// Its coarse grid is too coarse for thin walls, so the starts get another chance.
	isSteep := len(levels) > 1 && levels[1].share > 6*levels[0].share
	s.spread = 1
	for i, l := range levels {
		stages := s.exploration(ctx, starts)
		for k := 0; k < len(stages) && isSteep; k++ {
			stages[k].until *= steepShare
		}
		switch {
		case i > 0 && isSteep:
			stages = s.refinement(ctx, append(s.finalists(), slices.DeleteFunc(slices.Clone(starts), func(d design.Design) bool { return d.Angles == nil })...))
			stages[1].until = steepShare + (1-steepShare)*float64(i)/float64(len(levels)-1)
			stages = append(stages, stage{"exchanges", stages[1].until, func() error { return s.exchangeAll(ctx, s.best) }})
		case i > 0:
			stages = s.refinement(ctx, s.finalists())
		}
		// The first level's ridges are not the user's, and the later levels' are too narrow to hold a descent far from its goal.
		if i == min(1, len(levels)-1) && len(s.hopSizes()) > 0 && !isSteep {
			stages = append(stages, stage{"hops", 0.95, func() error { return s.hop(ctx) }})
			stages = append(stages, stage{"polish", 1, func() error { _, err := s.descend(ctx, s.best, fine); return err }})
		}
		s.enter(l)
		s.best, s.regular, s.minima = nil, nil, nil
		err := s.runStages(stages)
		if s.best != nil {
			chosen := s.best
			if s.regular.Risk-s.best.Risk < s.info.Resolution {
				chosen = s.regular
			}
			s.spread = s.worst / cmp.Or(s.best.Risk, 1)
			s.anchor, result.Baselines.regular = s.scale*s.best.Risk, s.domain.round(s.regular.Design).Angles
			result.Outcome = Outcome{s.domain.round(chosen.Design), regularisation, s.scale * chosen.Risk}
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

// refinement lists the stages that carry the finalists of a coarser level on. The first of those is its best.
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

// Of a level's local minima, the next one tries up to maxCarried whose risk is within a share of the best.
// It descends from those that are then within a smaller share.
const (
	maxCarried      = 3
	worthCarrying   = 0.03
	worthDescending = 0.005
)

// finalists returns the best design of a level, and a few others that are nearly as good.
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
