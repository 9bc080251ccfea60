package judge

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/verdict"
)

// evidence returns the further images for a verdict on these.
func (j Judge) evidence(heldOut *criterion.Experiment) (e verdict.Evidence) {
	p, effort, rows := j.Population, j.effort(), heldOut.Indices()
	if p.HasFresh() {
		e.Fresh = func(x *criterion.Experiment, first, count int) (*criterion.Experiment, error) {
			return j.draw(x, first, count, 0)
		}
	}
	for _, row := range j.HeldOutOriginals {
		e.Blocks = append(e.Blocks, heldOut.Images[slices.Index(rows, row)].Block)
	}
	switch {
	case !p.HasCopies():
	case effort.fixed || e.Blocks != nil: // further copies of the same originals are no further observations
		e.Least, e.Most = len(rows)+effort.turned, len(rows)+effort.turned
	default:
		e.Least = effort.turned
	}
	// A stand-in is round about its grid's axis, which says nothing about a mount with another.
	if mount := heldOut.Model.Mount(); heldOut.Model.Scanner == nil || mount != nil && math.Abs(mount.Up().Z) < 0.999 {
		return e
	}
	e.Controls = func(x *criterion.Experiment, first, count int) (*criterion.Experiment, error) {
		d := p.Round(rows[first : first+count])
		return x.WithFurther(d.Images, d.Fine, nil, first, count)
	}
	e.ControlMask = p.RoundMask(heldOut.Mask)
	return e
}

// draw returns the experiment of fresh images like x's, turned as in population.Population.Fresh.
func (j Judge) draw(x *criterion.Experiment, first, count int, turn float64) (*criterion.Experiment, error) {
	d, err := j.Population.Fresh(first, count, turn)
	if err != nil {
		return nil, err
	}
	return x.WithFurther(d.Images, d.Fine, d.Defects, first, count)
}
