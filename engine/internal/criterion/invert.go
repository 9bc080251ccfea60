package criterion

import (
	"context"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/sparsekkt"
)

// A full scan has hundreds of views, for which the cost of the batched solver is not known.
const fewViews = 40

// Invert reconstructs images from a design's measured data. The experiment's own images play no part.
func (x Empirical) Invert(ctx context.Context, d design.Design, inversions []*recon.Inversion, loose bool) error {
	own := *x.Experiment
	own.Images, own.Attenuation = make([]forward.Image, len(inversions)), 0
	p, err := Empirical{&own}.newPool(ctx, d, design.Request{Kept: 1})
	if err != nil {
		return err
	}
	defer p.release()
	many := len(d.Angles) > fewViews && x.Solver != sparsekkt.Batched
	if x.needsPrimal() || many && x.isPlainScan() && x.choosesSolver() {
		if err := p.preparePrimal(ctx); err != nil {
			return err
		}
	}
	guesses, accuracy, err := p.Guesses(ctx, inversions, loose)
	if err == nil && p.batches == nil && !many {
		err = p.chooseSolver(ctx, accuracy, guesses)
	}
	if err != nil {
		return err
	}
	return p.eachGroup(ctx, upTo(len(inversions)), nil, func(w *worker, group []int) error {
		return w.Invert(ctx, pick(inversions, group), pick(guesses, group), accuracy)
	})
}
