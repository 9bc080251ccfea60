package search

// A search explores on a coarse grid, where evaluations cost little, and finishes on the user's.

// An Evaluator may have this method too.
type coarsener interface {
	// Coarser returns the same risk, in the same units, for images of about half the side, and their share of the
	// pixels. It returns nil if that grid would be too coarse for that many views.
	Coarser(views int) (Evaluator, float64)
}

// level is an evaluator, with its share of the user's pixels.
type level struct {
	Evaluator
	share float64
}

// levelsOf returns an evaluator's grids, from the coarsest to its own.
func levelsOf(e Evaluator, views int) []level {
	levels := []level{{e, 1}}
	for {
		c, ok := levels[0].Evaluator.(coarsener)
		if !ok {
			return levels
		}
		coarser, share := c.Coarser(views)
		if coarser == nil {
			return levels
		}
		levels = append([]level{{coarser, share * levels[0].share}}, levels...)
	}
}

// enter makes a level the one that is evaluated. No trial of another level may be referred to after that.
func (b *budget) enter(l level) {
	b.evaluator, b.info, b.share, b.entered = l.Evaluator, l.Info(), l.share, b.evaluations
}
