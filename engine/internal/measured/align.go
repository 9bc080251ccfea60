package measured

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/fault"
)

// Alignment says how sure a fitted geometry is. study.Alignment describes its fields.
type Alignment struct {
	AxisError, RollError float64
	SenseIsSure          bool
}

// A search over the whole range takes sketches with this many cells. The last digits take finer ones, which are cheap for one row.
const roughCells, fineCells, fineCellsOfRow = 22, 60, 192

// align fits what is asked for, and what the scanner's file leaves in doubt.
func (s *Scan) align(ctx context.Context) error {
	isOpen := s.File.Uncalibrated && s.Automatic && s.AxisCell == nil && s.Scanner.Offset == 0 && s.poses == nil
	if isOpen && s.frames.views >= leastViewsToAlign && !s.AutoAxis {
		s.Align = true
	}
	if s.frames.views >= leastViewsToAlign && len(s.File.Doubts) > 0 {
		if err := s.settleDoubts(ctx); err != nil {
			return err
		}
	}
	if !s.Align && !s.AutoAxis {
		return nil
	}
	found, err := s.findAxis(ctx)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	s.Scanner = found.Settings
	cell, roll, reverse := s.Found()
	if !s.Align {
		s.Notices.Say("The axis is at cell %.2f (counted from 0).", cell)
		return nil
	}
	line := fmt.Sprintf("The data give --axis-cell %.2f (± %.2f)", cell, s.Alignment.AxisError)
	if s.Alignment.RollError != 0 {
		line += fmt.Sprintf(" and --roll %.2f (± %.2f)", roll, s.Alignment.RollError)
	}
	if s.Alignment.SenseIsSure {
		s.Notices.Say("%s, and clearly fit best with --reverse=%v.", line, reverse)
	} else {
		s.Notices.Say("%s. They fit either sense of rotation, so --reverse=%v stays.", line, reverse)
	}
	return nil
}

// With fewer views than this, a sketch fits nearly any geometry.
const leastViewsToAlign = 8

// settleDoubts gives each setting whose sign is not confirmed the one that fits the data.
func (s *Scan) settleDoubts(ctx context.Context) error {
	k, err := s.newSketch(ctx, fineCells)
	if err != nil {
		return err
	}
	best := k.try(ctx, s.Scanner, 1)
	for _, name := range slices.Sorted(maps.Keys(s.File.Doubts)) {
		g := best.Settings
		value := map[string]*float64{"roll": &g.Roll, "offset-up": &g.OffsetUp, "stage-tilt": &g.StageTilt}[name]
		*value = -*value
		switch other := k.try(ctx, g, 1); {
		case other.beats(best):
			s.Notices.Say("The data fit %s with the other sign, so it is --%s %.7g.", s.File.Doubts[name], name, *value)
			best = other
		case !best.beats(other):
			s.Notices.Say("The data fit %s with either sign.", s.File.Doubts[name])
		}
	}
	s.Scanner = best.Settings
	return ctx.Err()
}

// findAxis returns the geometry with the axis that fits best, and with Align the roll and the sense too.
// The centres of mass give the axis of a parallel beam that sees the whole object.
func (s *Scan) findAxis(ctx context.Context) (trial, error) {
	if s.Scanner.SourceAxis == 0 && (!s.Align || !s.Volume) {
		middle, _, err := s.read(ctx, s.surveyed(), reading{bin: 1, onlyMiddle: true})
		if err != nil {
			return trial{}, err
		}
		if cell, deviation, ok := middle.axisCell(); ok {
			t := trial{Settings: s.Scanner}
			t.Offset, s.Alignment.AxisError = s.offsetFor(cell), 2*deviation
			return t, nil
		}
	}
	best, err := s.searchWidely(ctx)
	if err != nil {
		return best, err
	}
	cells := fineCellsOfRow
	if s.Volume && s.frames.rows > 1 {
		cells = fineCells
	}
	given := s.Scanner
	s.Scanner = best.Settings
	k, err := s.newSketch(ctx, cells)
	if err != nil {
		return best, err
	}
	fitsRoll := s.Align && k.data.rows >= 8
	best, s.Alignment = k.refine(ctx, best.Settings, fitsRoll)
	if s.Align && given.SourceAxis != 0 { // a parallel beam's other sense gives the mirror image
		g := best.Settings
		g.Reverse = !g.Reverse
		other := k.try(ctx, g, 1)
		if other.beats(best) || !best.beats(other) && g.Reverse == given.Reverse {
			other = best
			best, s.Alignment = k.refine(ctx, g, fitsRoll)
		}
		s.Alignment.SenseIsSure = best.beats(other)
		s.isHandInDoubt = s.isHandInDoubt || best.Reverse != given.Reverse
	}
	return best, nil
}

// searchWidely returns the best of a rough sketch's trials. With Align it tries the pictures turned, if their axis seems horizontal.
func (s *Scan) searchWidely(ctx context.Context) (trial, error) {
	best, err := s.scanRange(ctx, s.Align)
	if !s.Align || !s.Volume || !s.isHorizontal || ctx.Err() != nil {
		return best, err
	}
	turned := *s
	turned.turnQuarter()
	turned.Scanner.Offset = 0
	other, errTurned := turned.scanRange(ctx, true)
	if errTurned == nil && (err != nil || other.misfit < best.misfit) {
		*s = turned
		s.isHorizontal = false
		s.Notices.Say("The axis of rotation is horizontal in the pictures, so they are turned upright, and --axis-cell counts their rows.")
		return other, nil
	}
	return best, err
}

// scanRange tries the axis in the half of the detector around its given place, and with all also the other sense and some rolls.
func (s *Scan) scanRange(ctx context.Context, all bool) (trial, error) {
	k, err := s.newSketch(ctx, roughCells)
	if err != nil {
		return trial{}, err
	}
	const reach = 7 // steps to either side
	step, best := float64(s.frames.cells)*s.Scanner.Pitch/(4*reach), trial{misfit: math.Inf(1)}
	consider := func(g scanner.Settings) {
		if t := k.try(ctx, g, 1); t.misfit < best.misfit {
			best = t
		}
	}
	g := s.Scanner
	for range 1 + b2i(all && g.SourceAxis != 0) {
		for i := -reach; i <= reach; i++ {
			g.Offset = s.Scanner.Offset + float64(i)*step
			consider(g)
		}
		g.Reverse = !g.Reverse
	}
	if best.squares == nil || math.Abs(best.Offset-s.Scanner.Offset) > (reach-0.5)*step {
		return best, fault.Invalid("the data show no axis in the middle half of the detector; check the angles and their sense, or give --axis-cell")
	}
	fitsRoll := all && k.data.rows >= 8
	for g, i := best.Settings, -3; i <= 3 && fitsRoll; i++ {
		g.Roll = s.Scanner.Roll + 3*float64(i)
		consider(g)
	}
	best, _ = k.refine(ctx, best.Settings, fitsRoll)
	return best, nil
}

// refine moves the axis, and maybe the roll, to where the misfit has no slope. That is Newton's method, with one Jacobian from differences.
// The errors are twice the deviations that the views' own slopes give, and at least what such a grid can resolve.
func (k *sketch) refine(ctx context.Context, start scanner.Settings, fitsRoll bool) (trial, Alignment) {
	// The units are a binned cell, and the roll that moves a corner by as much.
	units := []float64{start.Pitch * float64(k.bin), 2 / math.Hypot(float64(k.data.cells()), float64(k.data.rows)) * 180 / math.Pi}
	n := 1 + b2i(fitsRoll)
	moved := func(g scanner.Settings, step []float64) trial {
		for i, value := range []*float64{&g.Offset, &g.Roll}[:n] {
			*value += step[i] * units[i]
		}
		return k.try(ctx, g, 1)
	}
	const difference, resolution, mostSteps = 0.3, 0.02, 6
	best, jacobian := k.try(ctx, start, 1), mat.NewDense(n, n, nil)
	for j := range n {
		step := make([]float64, n)
		step[j] = difference
		near := moved(start, step)
		for i, slopes := range near.slopes[:n] {
			jacobian.Set(i, j, (floats.Sum(slopes)-floats.Sum(best.slopes[i]))/difference)
		}
	}
	var inverse, byView mat.Dense
	errors := []float64{float64(k.data.cells()), 0}
	for steps := 0; best.squares != nil && (steps > 0 || inverse.Inverse(jacobian) == nil); steps++ {
		byView.Mul(&inverse, mat.NewDense(n, len(best.squares), slices.Concat(best.slopes[:n]...)))
		step := make([]float64, n)
		for i := range step {
			step[i], errors[i] = min(max(-floats.Sum(byView.RawRowView(i)), -1), 1), math.Hypot(2*floats.Norm(byView.RawRowView(i), 2), resolution)
		}
		if steps == mostSteps || floats.Norm(step, 2) < resolution/2 {
			break
		}
		next := moved(best.Settings, step)
		if best.beats(next) {
			break
		}
		best = next
	}
	return best, Alignment{AxisError: errors[0] * float64(k.bin), RollError: errors[1] * units[1]}
}

func b2i(b bool) int {
	if b {
		return 1
	}
	return 0
}

// axisCell finds the axis of a parallel beam: the views' centres of mass lie at axis + x cos θ + y sin θ.
// It fails if the views' masses differ, as where the object leaves the detector, or the centres lie off that curve.
func (s sinogram) axisCell() (cell, deviation float64, ok bool) {
	views, _ := s.Data.Dims()
	if views < 4 || !(massSpread(s.Data, func(v float64) float64 { return v }) < PoorFit) {
		return 0, 0, false
	}
	terms, centres := mat.NewDense(views, 3, nil), mat.NewVecDense(views, nil)
	for j, angle := range s.Angles {
		sin, cos := math.Sincos(angle * math.Pi / 180)
		terms.SetRow(j, []float64{1, cos, sin})
		moment := 0.0
		for i, v := range s.Data.RawRowView(j) {
			moment += float64(i) * v
		}
		centres.SetVec(j, moment/floats.Sum(s.Data.RawRowView(j)))
	}
	// Views within about 60° of each other can't tell the axis from the object's place.
	var fit, missed mat.VecDense
	if mat.Cond(terms, 2) > 30 || fit.SolveVec(terms, centres) != nil {
		return 0, 0, false
	}
	missed.MulVec(terms, &fit)
	missed.SubVec(&missed, centres)
	return fit.AtVec(0), missed.Norm(2) / float64(views), missed.Norm(2) < 0.5*math.Sqrt(float64(views))
}
