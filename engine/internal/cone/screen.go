package cone

import (
	"math"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// screen is the rays that a pass traces. Its columns are at equal steps of a, in the order of the detector's, and its rows at equal steps of b, from the top.
// It covers the detector, as far as the rays can meet the volume.
type screen struct {
	// By columns, and then by rows.
	first, spacing [2]float64
	count          [2]int
	fits           [2]bool // all the detector's rays lie on them
}

func (s *screen) at(axis, k int) float64 { return s.first[axis] + float64(k)*s.spacing[axis] }

// place is the inverse of at.
func (s *screen) place(axis int, coordinate float64) float64 {
	return (coordinate - s.first[axis]) / s.spacing[axis]
}

// blocks returns the number of the kernels' rows in one of the screen's.
func (s *screen) blocks() int { return (s.count[0] + kernel.Wide - 1) / kernel.Wide }

func (s *screen) stride() int { return s.blocks() * kernel.Wide }

func (s *screen) size() int { return s.stride() * s.count[1] }

// values includes those that the warp reads with the weight zero.
func (s *screen) values() int { return s.size() + (cubicTaps-1)*s.stride() + kernel.Wide }

// newScreen returns one that suits some frames that are nearly the same.
func (v volume) newScreen(w way, frames ...frame) screen {
	o, s := &frames[0].optics, screen{fits: [2]bool{true, true}}
	pitch := max(math.Hypot(o.cell[0], o.cell[1]), math.Hypot(o.row[0], o.row[1]))
	for _, f := range frames {
		isZero := func(length float64) bool { return math.Abs(length) < negligible*pitch }
		keystone := f.upward[ahead] * (math.Abs(f.heading[across]) + f.divergence*pitch)
		s.fits[0] = s.fits[0] && isZero(f.row[0]) && isZero(math.Abs(f.cell[0])-pitch) && isZero(keystone*pitch)
		s.fits[1] = s.fits[1] && isZero(f.cell[1]) && isZero(math.Abs(f.row[1])-pitch)
	}
	i, j := float64(v.beam.Rays*v.lines-1)/2, float64(v.beam.Rows*v.lines-1)/2
	wide, high := i*math.Abs(o.cell[0])+j*math.Abs(o.row[0]), i*math.Abs(o.cell[1])+j*math.Abs(o.row[1])
	radius := v.radius(w.up)
	s.cover(1, -pitch, j, high, func(b float64) bool {
		start, slope, ok := o.height(b)
		return ok && math.Abs(start)-radius*math.Abs(slope) <= v.reach(w.up)+1e-6
	})
	if s.count[1] == 0 {
		return s
	}
	var widest float64
	for corner := range 4 {
		a, _ := o.land(wide*float64(corner%2*2-1), s.at(1, corner/2*(s.count[1]-1)))
		widest = max(widest, math.Abs(a))
	}
	s.cover(0, math.Copysign(pitch, o.cell[0]), i, min(widest, 100*wide+pitch), func(a float64) bool {
		start, slope := o.sheet(0)
		return math.Abs(start+a*slope) <= radius*math.Hypot(1, (o.heading[across]+o.divergence*a)/o.heading[ahead])
	})
	return s
}

// cover sets the columns or the rows. They are the detector's, of which half lie to either side of the middle, and more until they reach
// that far. Those at the ends that don't meet the volume are left out.
func (s *screen) cover(axis int, pitch, half, reach float64, meets func(float64) bool) {
	if !s.fits[axis] {
		half += math.Ceil(reach/math.Abs(pitch)-half) + cubicTaps/2
	}
	s.first[axis], s.spacing[axis] = -half*pitch, pitch
	first, end := 0, int(2*half)+1
	for first < end && !meets(s.at(axis, first)) {
		first++
	}
	for first < end && !meets(s.at(axis, end-1)) {
		end--
	}
	s.first[axis], s.count[axis] = s.at(axis, first), end-first
}

// rowsOf returns the detector's rows that a pass gives any values.
func (v volume) rowsOf(p *pass) (first, end int) {
	first, end = v.beam.Rows, 0
	margin := 0.5
	if !p.screen.fits[1] {
		margin = cubicTaps / 2
	}
	spread := math.Abs(p.cell[1]/p.screen.spacing[1]) * float64(v.beam.Rays*v.lines-1) / 2
	for j := range v.beam.Rows * v.lines {
		_, b := p.point(0, float64(j)-float64(v.beam.Rows*v.lines-1)/2)
		if row := p.screen.place(1, b); row+spread > -margin && row-spread < float64(p.screen.count[1]-1)+margin {
			first, end = min(first, j/v.lines), j/v.lines+1
		}
	}
	return first, end
}

// raysOf returns the part of a view that holds those rows of all its passes.
func (v volume) raysOf(passes []pass) (first, end int) {
	first = v.beam.Rows
	for k := range passes {
		from, to := v.rowsOf(&passes[k])
		first, end = min(first, from), max(end, to)
	}
	return min(first, end) * v.beam.Rays, end * v.beam.Rays
}
