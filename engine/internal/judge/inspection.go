package judge

import (
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/verdict"
)

// Inspection is study.Inspection.
type Inspection struct {
	Copies             int
	Design, Equispaced Findings
	Best               *Findings
	Turns              []Turn
}

// Turn is study.Turn.
type Turn struct {
	Degrees, Gain float64
	GainOverBest  *float64
}

var inspectedTurns = []float64{0, 1, 2, 5}

// Findings is study.Findings.
type Findings struct {
	RMSE          float64
	DefectRMSE    *float64
	Misclassified float64
}

func sumUp(all []criterion.Findings) (f Findings) {
	var squares, weight float64
	for _, one := range all {
		f.RMSE, f.Misclassified = f.RMSE+one.RMSE*one.RMSE/float64(len(all)), f.Misclassified+one.WrongSide/float64(len(all))
		squares, weight = squares+one.DefectSquares, weight+one.DefectWeight
	}
	if f.RMSE = math.Sqrt(f.RMSE); weight > 0 {
		f.DefectRMSE = new(math.Sqrt(squares / weight))
	}
	return f
}

// inspect scores a design, equal steps and the best baseline on the same fresh copies, at each turn.
// Without a turn those are the verdict's, so it adds only what the verdict has not needed.
func (j Judge) inspect(ctx context.Context, x *criterion.Experiment, found search.Result, v *Verdict) (*Inspection, error) {
	p, effort, best := j.Population, j.effort(), v.Best().Key
	in := &Inspection{Copies: effort.turned}
	if p.Shape.Doubled().Bytes(effort.unturned) < float64(p.Memory)/8 {
		in.Copies = effort.unturned
	}
	designs := []design.Outcome{found.Outcome, found.Baselines[search.Equispaced], found.Baselines[best]}
	for _, degrees := range inspectedTurns {
		like, count, findings := x.Rough(), effort.turned, make([][]criterion.Findings, len(designs))
		if degrees == 0 {
			like, count, findings = x.Averaged(), in.Copies, [][]criterion.Findings{v.Fresh[verdict.Ours], v.Fresh[search.Equispaced], v.Fresh[best]}
		}
		if known := len(findings[0]); known < count {
			copies, err := j.draw(like, known, count-known, degrees)
			if err = j.Team.Agree(err); err == nil {
				err = addFindings(ctx, findings, copies.Scorer(), designs)
			}
			if err != nil {
				return nil, err
			}
		}
		if degrees == 0 {
			in.Design, in.Equispaced, in.Best = sumUp(findings[0][:count]), sumUp(findings[1][:count]), new(sumUp(findings[2][:count]))
		}
		own := findings[0][:effort.turned]
		in.Turns = append(in.Turns, Turn{degrees, Decibels(own, findings[1]), new(Decibels(own, findings[2]))})
	}
	return in, nil
}

// addFindings appends each design's on some copies. Designs that are equal are scored once.
func addFindings(ctx context.Context, findings [][]criterion.Findings, copies *criterion.Scorer, designs []design.Outcome) error {
	for i, o := range designs {
		if same := slices.IndexFunc(designs[:i], o.SameAs); same >= 0 {
			findings[i] = findings[same]
			continue
		}
		more, _, err := copies.Score(ctx, o)
		if err != nil {
			return err
		}
		findings[i] = slices.Concat(findings[i], more)
	}
	return nil
}

// Decibels returns the mean gain in PSNR of some errors over as many of a baseline's.
func Decibels(own, theirs []criterion.Findings) (gain float64) {
	const exact = 1e-10
	for i, f := range own {
		gain += 20 * math.Log10(max(theirs[i].RMSE, exact)/max(f.RMSE, exact)) / float64(len(own))
	}
	return gain
}
