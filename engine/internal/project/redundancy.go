package project

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
)

// A turn measures most lines twice, from opposite sides. Filtered back projection needs weights that add up to 1 for each line,
// and that change smoothly along the detector. As Noo, Defrise, Clackdoyle and Kudo do, we give each ray a window that falls to zero
// where the scan or the detector ends, and divide it by the sum for its line. That covers short scans and half fans alike.

// redundancy has those weights. Angles are θ in degrees, and places are along the cells, from the shadow of the axis.
type redundancy struct {
	beam   *beam.Beam
	thetas []float64 // from the start of the scan
	widths []float64 // the part of the turn that each view stands for, in radians
	arc    float64   // of the scan; 360 for a whole turn
	// short and long are how far the detector reaches to its two sides, and side is 1 if the long one is that of its last cell.
	short, long, side float64
}

func newRedundancy(b *beam.Beam, angles []float64) *redundancy {
	n := len(angles)
	r := &redundancy{beam: b, thetas: make([]float64, n), widths: make([]float64, n), arc: 360, side: math.Copysign(1, b.Offset)}
	r.short, r.long = float64(b.Rays)*b.Pitch/2-math.Abs(b.Offset), float64(b.Rays)*b.Pitch/2+math.Abs(b.Offset)
	for j, angle := range angles {
		r.thetas[j] = withinTurn(b.Theta(angle))
	}
	sorted, order, gaps := slices.Clone(r.thetas), make([]int, n), make([]float64, n)
	floats.ArgsortStable(sorted, order)
	for k := range gaps {
		gaps[k] = sorted[(k+1)%n] + 360*float64((k+1)/n) - sorted[k] // after view k
	}
	// A gap ends the scan if it is far wider than the others. The views beside it then reach half a step into it.
	const wide = 3
	last := floats.MaxIdx(gaps)
	step, start := (360-gaps[last])/float64(max(n-1, 1)), 0.0
	if others := slices.Concat(gaps[:last], gaps[last+1:]); n > 1 && gaps[last] > wide*slices.Max(others) {
		r.arc, start, gaps[last] = 360-gaps[last]+step, sorted[(last+1)%n]-step/2, step
	}
	for k, j := range order {
		r.widths[j], r.thetas[j] = (gaps[k]+gaps[(k+n-1)%n])/2*math.Pi/180, withinTurn(r.thetas[j]-start)
	}
	return r
}

func withinTurn(degrees float64) float64 { return degrees - 360*math.Floor(degrees/360) }

// isHalfFan reports whether the detector reaches clearly further to one side, in a scan that sees both.
func (r *redundancy) isHalfFan() bool { return r.long-r.short > r.beam.Pitch && r.arc == 360 }

// window returns that of a ray.
func (r *redundancy) window(theta, place float64) float64 {
	rise := func(t float64) float64 {
		sin, _ := geometry.Sincos(90 * min(max(t, 0), 1))
		return sin * sin
	}
	window := 1.0
	if r.arc < 360 {
		const taper = 30 // degrees
		window = rise(theta/taper) * rise((r.arc-theta)/taper)
	}
	if r.isHalfFan() {
		window *= rise((r.side*place + r.short) / max(min(2*r.short, r.long-r.short), r.beam.Pitch))
	}
	return window
}

// weight returns that of a ray of view j, times the view's width.
func (r *redundancy) weight(j int, place float64) float64 {
	opposite := r.thetas[j] + 180
	if r.beam.SourceToAxis != 0 {
		opposite -= 2 * math.Atan(r.beam.Hand()*place/r.beam.SourceToAxis) * 180 / math.Pi
	}
	own := r.window(r.thetas[j], place)
	if own == 0 {
		return 0
	}
	return r.widths[j] * own / (own + r.window(withinTurn(opposite), -place))
}

// Missing returns the degrees that a scanner's views lack for filtered back projection to see every line, or zero.
func (m Model) Missing(angles []float64) float64 {
	b := hidden.Of(m.Scanner)
	r, needed := newRedundancy(b, angles), 180.0
	if r.long > 2*r.short {
		needed = 360
	} else if b.SourceToAxis != 0 {
		needed += 2 * math.Atan(r.short/b.SourceToAxis) * 180 / math.Pi
	}
	return max(0, needed-r.arc)
}
