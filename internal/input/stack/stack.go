// Package stack reads training images and prepares them for the engine.
package stack

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Stack is a set of equal-sized images with finite values.
type Stack struct {
	Height, Width int
	Images        *mat.Dense // one row-major image a row
}

// New returns a stack of zeros.
func New(count, height, width int) *Stack {
	return &Stack{height, width, mat.NewDense(count, height*width, nil)}
}

func (s *Stack) count() int { return s.Images.RawMatrix().Rows }

// Range returns the least and the greatest value.
func (s *Stack) Range() (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for k := range s.count() {
		image := s.Images.RawRowView(k)
		lo, hi = min(lo, floats.Min(image)), max(hi, floats.Max(image))
	}
	return lo, hi
}

// Apply maps Lo to 0 and Hi to 1, in place, and clips the values outside. They must be finite, with Lo < Hi.
func (w Window) Apply(image []float64) {
	scale := 1.0
	if math.IsInf(w.Hi-w.Lo, 0) {
		scale = 0.5
	}
	origin, width := scale*w.Lo, scale*w.Hi-scale*w.Lo
	for p, v := range image {
		if v < w.Lo || v > w.Hi {
			v = min(max(v, w.Lo), w.Hi)
		}
		image[p] = (scale*v - origin) / width
	}
}

// ResampledSize returns the height and width that [Stack.Resample] gives: the
// longer side is size, and the other is in proportion, rounded, and at least 1.
func (s *Stack) ResampledSize(size int) (h, w int) {
	shorter, longer := min(s.Height, s.Width), max(s.Height, s.Width)
	other := size
	if shorter < longer {
		other = max(1, int(float64(size)*float64(shorter)/float64(longer)+0.5))
	}
	if s.Height < s.Width {
		return other, size
	}
	return size, other
}

// Resample returns a new stack whose longer side is size, which must be at least 1.
func (s *Stack) Resample(size int) *Stack { return s.ResampleTo(s.ResampledSize(size)) }

// ResampleTo returns a new stack of any height and width.
func (s *Stack) ResampleTo(height, width int) *Stack {
	out := New(s.count(), height, width)
	r := NewResampler(s.Height, s.Width, height, width)
	for k := range s.count() {
		r.Apply(out.Images.RawRowView(k), s.Images.RawRowView(k))
	}
	return out
}

// Resampler changes the size of images. Each new pixel is the mean of the area that it covers, and never
// leaves the range of the pixels in that area.
type Resampler struct {
	down, across []footprint
	line         []float64
}

// NewResampler returns one from a height and a width to others.
func NewResampler(fromHeight, fromWidth, height, width int) *Resampler {
	return &Resampler{footprints(fromHeight, height), footprints(fromWidth, width), make([]float64, fromWidth)}
}

// Apply resamples one image.
func (r *Resampler) Apply(dst, src []float64) {
	if len(dst) == len(src) && len(r.across) == len(r.line) {
		copy(dst, src)
		return
	}
	for i, rows := range r.down {
		for j := range r.line {
			r.line[j] = rows.mean(src[j:], len(r.line))
		}
		for j, columns := range r.across {
			dst[i*len(r.across)+j] = columns.mean(r.line, 1)
		}
	}
}

// footprint holds the consecutive old pixels that one new pixel covers along
// an axis, and their shares of it.
type footprint struct {
	first  int
	shares []float64
}

// footprints divides an axis of from pixels into to pixels. In units of which
// the axis has from×to, every boundary is an integer.
func footprints(from, to int) []footprint {
	oldWidth, newWidth := int64(to), int64(from)
	all := make([]footprint, to)
	for i := range all {
		start := int64(i) * newWidth
		end, first := start+newWidth, start/oldWidth
		all[i].first = int(first)
		for edge := first * oldWidth; edge < end; edge += oldWidth {
			overlap := min(edge+oldWidth, end) - max(edge, start)
			all[i].shares = append(all[i].shares, float64(overlap)/float64(newWidth))
		}
	}
	return all
}

// mean averages values that lie stride apart. The shares sum to 1 only up to
// rounding, so it clamps the result to the range of its terms.
func (f footprint) mean(values []float64, stride int) float64 {
	values = values[f.first*stride:]
	sum, lo, hi := 0.0, values[0], values[0]
	for i, share := range f.shares {
		v := values[i*stride]
		sum += share * v
		lo, hi = min(lo, v), max(hi, v)
	}
	return min(max(sum, lo), hi)
}
