package measured

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/input/scanfolder"
	"github.com/oedbench/oedbench/internal/pick"
)

// This file turns raw counts into line integrals, −log((counts − dark)/(flat − dark)). Its limits are ratios, as counts have any unit.

const (
	// A cell is dead if its flat is less than this share of the median above its dark. Vignetting and the heel effect stay well above it.
	deadShare = 0.05
	// If more than this share of the live rays is at or below the dark field, that field is wrong.
	mostBelowDark = 0.1
)

// autoFlat is the flat field that each view gives itself.
const autoFlat = "auto"

func (s *Scan) hasFlat() bool { return s.Flat.Given() || s.folder.Flats != nil }

// readFields reads the dark field, and the flat one if there is any.
func (s *Scan) readFields() (err error) {
	if s.dark, err = s.field("dark", s.Dark, s.folder.Darks); err != nil || !s.hasFlat() {
		return err
	}
	return s.useFlat(s.folder.Flats)
}

// useFlat sets the gains from the flat field that is given, or else from those series.
func (s *Scan) useFlat(series []scanfolder.Series) (err error) {
	flat := s.Flat
	if s.findsAir = flat.Text == autoFlat; s.findsAir {
		flat = arrays.Input{}
		if series == nil {
			s.gain = slices.Repeat([]float64{1}, s.frames.size())
			return nil
		}
	}
	if s.gain, err = s.field("flat", flat, series); err != nil {
		return err
	}
	floats.Sub(s.gain, s.dark)
	typical := pick.Median(slices.Clone(s.gain))
	if !(typical > 0 && typical < math.MaxFloat64) {
		return fault.Invalid("--flat: most cells of the flat field are at or below the dark field, or not finite; were the two swapped?")
	}
	for i, gain := range s.gain {
		if !(gain > deadShare*typical) {
			s.gain[i] = math.NaN()
		}
	}
	return nil
}

// field returns the mean of the frames of the flat or the dark field: those that are given, or else those of the folder. Without any it is zero.
func (s *Scan) field(name string, input arrays.Input, series []scanfolder.Series) ([]float64, error) {
	mean, frame, count := make([]float64, s.frames.size()), make([]float64, s.frames.size()), 0.0
	if v, err := strconv.ParseFloat(input.Text, 64); err == nil {
		floats.AddConst(v, mean)
		return mean, nil
	}
	var all []frames
	if input.Given() {
		own, err := s.givenField(name, input)
		if err != nil {
			return nil, fault.Invalid("--%s: %w", name, err)
		}
		all = append(all, own)
	}
	for _, one := range series {
		source, err := one.Open(s.Notices)
		if err != nil {
			return nil, err
		}
		if source.Height != s.frames.rows || source.Width != s.frames.cells {
			return nil, fault.Invalid("the %ss %s are %d×%d, but the views are %d×%d", name, one, source.Height, source.Width, s.frames.rows, s.frames.cells)
		}
		all = append(all, storedFrames("", source, 0))
	}
	for _, f := range all {
		for k := range f.views {
			if err := f.decode(k, frame); err != nil {
				return nil, fault.Invalid("%w", err)
			}
			floats.Add(mean, frame)
			count++
		}
	}
	floats.Scale(1/max(count, 1), mean)
	return mean, nil
}

func (s *Scan) givenField(name string, input arrays.Input) (frames, error) {
	a, err := s.Read(input, "the array", name, name+"s", map[string]string{"flat": "data_white", "dark": "data_dark"}[name])
	if err != nil {
		return frames{}, err
	}
	own, shape := s.frames, append([]int{1, 1}, a.Shape...)
	rows, cols := shape[len(shape)-2], shape[len(shape)-1]
	switch {
	case len(a.Shape) == 2 && rows == own.cells && (cols != own.cells || s.columnsAreViews) && own.rows == 1:
		return layout{rows: 1, views: cols, cells: rows, viewStep: 1, cellStep: cols}.frames(a), nil // one column a frame
	case cols != own.cells || len(a.Shape) > 3:
	case rows == own.rows || own.rows == 1 && len(a.Shape) == 2:
		return layout{rows: own.rows, views: len(a.Values) / own.size(), cells: cols, rowStep: cols, viewStep: own.size(), cellStep: 1}.frames(a), nil
	case rows == 1 && len(a.Shape) < 3: // one row for all
		return layout{rows: own.rows, views: 1, cells: cols, cellStep: 1}.frames(a), nil
	}
	wanted := []int{own.rows, own.cells}
	if !own.isStack {
		wanted = wanted[1:]
	}
	return frames{}, fault.Invalid("%s has the shape %s, but a frame of the counts has %s; give one such frame, or several along a first axis",
		a.Name, npy.FormatShape(a.Shape), npy.FormatShape(wanted))
}

// tally counts the rays of some views.
type tally struct {
	live, below, starved int       // below is at or below the dark field
	greatest             float64   // line integral
	airs                 []float64 // that each view has given itself
}

func (t *tally) add(other tally) {
	*t = tally{t.live + other.live, t.below + other.below, t.starved + other.starved, max(t.greatest, other.greatest), append(t.airs, other.airs...)}
}

// takeLogarithms replaces the counts of a view by line integrals, from one cell up to another. Those of dead cells, and those at or below the dark field, become NaN.
func (s *Scan) takeLogarithms(view []float64, first, end int) (t tally) {
	share, air := func(i int) float64 { return (view[i] - s.dark[i]) / s.gain[i] }, 1.0
	if s.findsAir {
		air = levelOfAir(len(view), share)
		t.airs = []float64{air}
	}
	for i := first; i < end; i++ {
		switch passed := share(i) / air; {
		case passed > 0:
			if physics.Starves(passed, s.Photons) {
				t.starved++
			}
			view[i] = -math.Log(passed)
			t.live++
		case passed <= 0 || air <= 0:
			view[i], t.live, t.below = math.NaN(), t.live+1, t.below+1
		default:
			view[i] = math.NaN()
		}
	}
	return t
}

// levelOfAir returns the middle of the brightest cluster among n counts. It starts near the top, and moves to the median of the
// counts around it. That window is as wide as their noise, but at least as wide as an uneven beam makes air.
func levelOfAir(n int, count func(i int) float64) float64 {
	const mostPairs, start, leastWidth = 1 << 12, 0.98, 0.02
	var counts, steps []float64
	places := pick.Spread(n-1, mostPairs)
	for _, i := range places {
		if !math.IsNaN(count(i)) {
			counts = append(counts, count(i))
		}
	}
	if counts == nil {
		return count(0)
	}
	slices.Sort(counts)
	level := counts[int(start*float64(len(counts)))]
	for _, i := range places {
		if a, b := count(i), count(i+1); min(a, b) > level/2 {
			steps = append(steps, math.Abs(a-b))
		}
	}
	width := max(3*pick.Median(steps), leastWidth*level) // that median is about one standard deviation
	for range 20 {
		first, _ := slices.BinarySearch(counts, level-width)
		end, _ := slices.BinarySearch(counts, level+width)
		level = counts[min((first+end)/2, len(counts)-1)]
	}
	return level
}

// check refuses a dark field that is not the scan's.
func (t tally) check() error {
	if float64(t.below) > mostBelowDark*float64(t.live) {
		return fault.Invalid("%.3g %% of the counts are at or below the dark field, where a ray has no logarithm; check --dark, and that the sinogram holds raw counts", 100*float64(t.below)/float64(t.live))
	}
	return nil
}

// announce says what the views that are used have shown.
func (s *Scan) announce(t tally) {
	if t.below > 0 {
		s.Notices.Say("Counts at or below the dark field have no logarithm, and are masked: %d of the %d.", t.below, t.live)
	}
	if t.starved > 0 {
		s.Notices.Say("Some rays get almost no photons, and are mostly noise: %d of the %d. With --attenuation 1 they count for little.", t.starved, t.live)
	}
	if t.airs == nil {
		return
	}
	least, greatest, remark := slices.Min(t.airs), slices.Max(t.airs), ""
	if mostDrift := 1.25; greatest > mostDrift*least {
		remark = " That is more than a beam drifts, so some views may show no air: give a flat field."
	}
	s.Notices.Say("Each view's level of air is taken from the view itself. It is from %.5g to %.5g.%s", least, greatest, remark)
}
