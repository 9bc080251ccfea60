package criterion

import (
	"context"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/sparsekkt"
)

// A full scan has hundreds of views, for which the cost of the batched solver is not known.
const fewViews = 40

// Where the interior point method would take longer than this many nanoseconds, and a batch has too many views or too
// few images, the primal solver is faster: by 24 times for 181 views of 128×128.
// With few views its iterations grow with their weight over α, so it takes those only up to mildStrength.
const slowInversion, mildStrength = 1e9, 4

// Invert reconstructs images from a design's measured data. The experiment's own images play no part.
func (x Empirical) Invert(ctx context.Context, d design.Design, inversions []*recon.Inversion, loose bool) error {
	own := *x.Experiment
	own.Images, own.Attenuation = make([]physics.Image, len(inversions)), 0
	if x.SolveOnly {
		own.Digits = recon.MeasuredDigits
	}
	p, err := Empirical{&own}.newPool(ctx, d, design.Request{Kept: 1})
	if err != nil {
		return err
	}
	defer p.release()
	many := len(d.Angles) > fewViews && x.Solver != sparsekkt.Batched
	slow := cost(x.sizeOf(len(d.Angles), 1)).interiorTime(len(inversions), false) > slowInversion
	mild := p.x.batching().Alone() && p.strength() <= mildStrength
	if x.needsPrimal() && !p.factorsPay() || x.isPlainScan() && x.choosesSolver() && slow && (many || mild) {
		if err := p.preparePrimal(ctx); err != nil {
			return err
		}
	}
	guesses, accuracy, err := p.Guesses(ctx, inversions, loose)
	if err == nil && p.batches == nil && !many {
		err = p.chooseSolver(ctx, accuracy, guesses)
	}
	if err == nil && x.needsPrimal() {
		err = x.startFiltered(ctx, d, inversions)
	}
	if err != nil {
		return err
	}
	return p.eachGroup(ctx, pick.All(len(inversions)), nil, func(w *worker, group []int) error {
		return w.Invert(ctx, pick.From(inversions, group), pick.From(guesses, group), accuracy)
	})
}

// With fewer views, the streaks of a filtered back projection take longer to remove than a uniform start takes to fill in.
const leastViewsToFilter = 16

// startFiltered gives the inversions of volumes that have no start their filtered back projection, if the views allow it.
func (x Empirical) startFiltered(ctx context.Context, d design.Design, inversions []*recon.Inversion) (err error) {
	m := x.Model
	if !m.IsVolume() || len(d.Angles) < leastViewsToFilter || !m.SuitsFilter(d) {
		return nil
	}
	for _, in := range inversions {
		if in.X != nil || err != nil {
			continue
		}
		in.X, err = m.FilteredBackProjection(ctx, x.Workers, d, func(places []int) (views [][]float64, _ error) {
			for _, j := range places {
				views = append(views, in.Data[j*m.Rays:][:m.Rays])
			}
			return views, nil
		})
	}
	return err
}
