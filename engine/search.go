package engine

import (
	"cmp"
	"context"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/search"
)

// Sector is a range of angles, in degrees, with both its ends.
type Sector struct{ Min, Max float64 }

// Progress is the state of a running search.
type Progress struct {
	Stage string
	Done  float64 // the share of the effort that is spent
	Risk  float64 // the best so far, at the search's barrier; for Select, with the penalty
}

// Outcome is a design with the α and λ that it is used with, and its risk on the training images.
type Outcome struct {
	Design
	Alpha, Risk float64
	TV          float64 // zero without total variation
}

// Placement is the result of a search. Its design is sorted.
type Placement struct {
	Outcome
	// The baselines are the best on the training images of the sensible ways to lay their steps
	// out: for a fan beam over 180°, over 180° and the fan, and over 360°.
	Equispaced, GoldenAngle Outcome
	Evaluations             int
	// Turned is the equispaced baseline at its best turn. It has no views until the caller sets it, from BestTurn.
	Turned Outcome
	// Covariance is what view covariance selection chooses. It has no views unless the model is a tomo.Scanner.
	Covariance Outcome
	// Band is the equispaced baseline, spread evenly over the allowed tilts. It has no views unless the search has a MaxTilt.
	Band Outcome

	baselines search.Baselines
}

func newOutcome(o search.Outcome) Outcome { return Outcome{Design(o.Design), o.Alpha, o.Risk, o.TV} }

func newPlacement(r search.Result) Placement {
	return Placement{newOutcome(r.Outcome), newOutcome(r.Equispaced), newOutcome(r.GoldenAngle), r.Evaluations, Outcome{}, newOutcome(r.Covariance), newOutcome(r.Band), r.Baselines}
}

// domain says where a search may put the views of this problem's model.
func (p *Problem) domain(sectors []Sector) search.Domain {
	d := search.Domain{Period: p.x.Model.Period, Taken: p.x.Taken, Listed: p.x.Model.Listed, ShortScan: p.x.Model.ShortScan}
	for _, s := range sectors {
		d.Sectors = append(d.Sectors, search.Sector(s))
	}
	return d
}

// volumeEffort is the default for volumes. Their coarser grid is eight times cheaper, and each has far more rays to average over.
const volumeEffort = 36

func (p *Problem) searchOptions(effort float64, progress func(Progress), c *Checkpoint) search.Options {
	if p.x.Model.Volumes != nil {
		effort = cmp.Or(effort, volumeEffort)
	}
	o := search.Options{Effort: effort, Seed: p.x.Noise.Seed}
	if progress != nil {
		o.Progress = func(now search.Progress) { progress(Progress(now)) }
	}
	if c != nil {
		o.Journal = &c.journal
	}
	return o
}

// Checkpoint lets a search that was stopped go on, and end with the same
// result, bit for bit, as if it had been left alone. The zero value is empty.
//
// A search is deterministic, so the checkpoint only lists what its evaluations
// gave. Resuming replays those, and then redoes the few that the next warm
// start descends from. Save it from the search's Progress function, or after the
// search has returned. It belongs to one problem and one search, which the caller must check.
type Checkpoint struct{ journal search.Journal }

// Len returns the number of results that the checkpoint holds.
func (c *Checkpoint) Len() int { return c.journal.Len() }

// MarshalBinary returns the checkpoint in a form that every later release reads.
func (c *Checkpoint) MarshalBinary() (data []byte, err error) { return c.journal.MarshalBinary() }

// UnmarshalBinary reads what MarshalBinary wrote.
func (c *Checkpoint) UnmarshalBinary(data []byte) error { return c.journal.UnmarshalBinary(data) }

// BestTurn returns the equispaced baseline of a search on p, turned to where its risk is least.
// What that gains comes from aligning the views with the object, and the rest of a design's gain from uneven steps.
func (p *Problem) BestTurn(ctx context.Context, found Placement) (Outcome, error) {
	e := found.Equispaced
	at, err := p.At(e)
	if err != nil {
		return Outcome{}, err
	}
	turned, err := found.baselines.BestTurn(ctx, at.criterion(), search.Outcome{Design: design.Design(e.Design).Clone(), Regularisation: at.regularisation(), Risk: e.Risk})
	return newOutcome(turned), exported(err)
}
