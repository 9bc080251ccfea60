package engine

import "github.com/oedbench/oedbench/engine/internal/search"

// Sector is a range of angles, in degrees, with both its ends.
type Sector struct{ Min, Max float64 }

// Progress is the state of a running search.
type Progress struct {
	Stage string
	Done  float64 // the share of the effort that is spent
	Risk  float64 // the best so far, at the search's barrier; for Select, with the penalty
}

// Outcome is a design with the α that it is used with, and its risk on the training images.
type Outcome struct {
	Design
	Alpha, Risk float64
}

// Placement is the result of a search. Its design is sorted.
type Placement struct {
	Outcome
	Equispaced, GoldenAngle Outcome
	Evaluations             int

	baselines search.Baselines
}

func newOutcome(o search.Outcome) Outcome { return Outcome{Design(o.Design), o.Alpha, o.Risk} }

func newPlacement(r search.Result) Placement {
	return Placement{newOutcome(r.Outcome), newOutcome(r.Equispaced), newOutcome(r.GoldenAngle), r.Evaluations, r.Baselines}
}

// domain says where a search may put the views of this problem's model.
func (p *Problem) domain(sectors []Sector) search.Domain {
	d := search.Domain{Period: p.x.Model.Period, Taken: p.x.Taken, Listed: p.x.Model.Listed}
	for _, s := range sectors {
		d.Sectors = append(d.Sectors, search.Sector(s))
	}
	return d
}

func (p *Problem) searchOptions(effort float64, progress func(Progress), c *Checkpoint) search.Options {
	o := search.Options{Effort: effort, Seed: p.x.Noise.Seed}
	if progress != nil {
		o.Progress = func(now search.Progress) { progress(Progress(now)) }
	}
	if c != nil {
		o.Journal = &c.journal
	}
	return o
}
