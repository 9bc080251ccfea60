package judge

import (
	"cmp"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// The stages of a plan, as its progress names them. The search gives its own stages their names.
const (
	MountStage     = "mounts"
	BaselinesStage = "baselines"
	SearchStage    = "search"
	TurnStage      = "best turn"
	VerdictStage   = "verdict"
	OrderStage     = "order"
	ReportStage    = "report"
)

// Stages estimates the work of a plan, in cold evaluations of the training images. effort is the search's, and may be zero for its default.
// heldOut is nil without a verdict. orders says that the views will be ordered.
func (j Judge) Stages(training, heldOut *engine.Problem, effort float64, views int, orders bool) []progress.Stage {
	// A search mostly ends early, as its gains fade. An order takes about four rough evaluations for each view, of few views and on a coarse grid.
	const baselines, spentShare, perOrdered = 4, 0.6, 0.4
	x := hidden.Of(training)
	_, fewer := x.Empirical().Sampled(views)
	stages := []progress.Stage{
		{Name: BaselinesStage, Work: baselines},
		{Name: SearchStage, Work: spentShare * cmp.Or(effort, search.UsualEffort(x.Model.Axes)) / max(fewer, 1)},
		{Name: TurnStage, Work: 1},
	}
	if heldOut != nil {
		solves := x.WorkShare(recon.FourDigits) * j.solves(len(heldOut.Indices()), 1+baselines)
		stages = append(stages, progress.Stage{Name: VerdictStage, Work: solves / float64(len(x.Images))})
	}
	if orders {
		stages = append(stages, progress.Stage{Name: OrderStage, Work: perOrdered * float64(views) / max(fewer, 1)})
	}
	return append(stages, progress.Stage{Name: ReportStage, Work: 0.2})
}

// solves estimates the cold solves of a verdict on that many held-out images, for that many designs, the baselines included.
func (j Judge) solves(heldOut, designs int) float64 {
	const controls, matches, inspected = 2, 3, 3 // the designs that each of those steps takes
	e, images := j.effort(), heldOut
	if j.Population.HasFresh() {
		images += e.turned
	}
	solves := designs*images + controls*heldOut + matches*images
	if j.Population.HasCopies() {
		solves += inspected * (e.unturned - e.turned + (len(inspectedTurns)-1)*e.turned)
	}
	return float64(solves)
}
