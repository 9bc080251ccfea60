package search

// A search explores on a coarse grid, where evaluations cost little, and finishes on the user's.

// An Evaluator may have these methods too.
type sampler interface {
	// Sampled returns nearly the same risk from fewer images for designs of that many views, and how many times fewer. It returns nil if there is none.
	Sampled(views int) (Evaluator, float64)
}

type reducer interface {
	// Fewest returns the risk of as few images as tell a good design from a poor one.
	Fewest() Evaluator
}

type coarsener interface {
	// Coarser returns the same risk, in the same units, for images of about half the side, and their share of the
	// pixels. It returns nil if that grid would be too coarse for that many views.
	Coarser(views int) (Evaluator, float64)
}

// grid is an evaluator, with its share of the user's pixels.
type grid struct {
	Evaluator
	share float64
}

// sampled returns the evaluator of a sample of e's images if it has one, and otherwise e and 1.
func sampled(e Evaluator, views int) (_ Evaluator, times float64) {
	if s, ok := e.(sampler); ok {
		if sample, times := s.Sampled(views); sample != nil {
			return sample, times
		}
	}
	return e, 1
}

// gridsOf returns an evaluator's grids, from the coarsest to its own.
func gridsOf(e Evaluator, views int) []grid {
	grids := []grid{{e, 1}}
	for {
		c, ok := grids[0].Evaluator.(coarsener)
		if !ok {
			return grids
		}
		coarser, share := c.Coarser(views)
		if coarser == nil {
			return grids
		}
		grids = append([]grid{{coarser, share * grids[0].share}}, grids...)
	}
}

// enter makes a grid the one that is evaluated. No trial of another grid may be referred to after that.
func (b *budget) enter(g grid) {
	b.evaluator, b.info, b.share, b.entered = g.Evaluator, g.Info(), g.share, b.evaluations
}
