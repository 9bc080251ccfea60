// Package stack reads training images and prepares them for the engine.
package stack

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Stack is a set of equal-sized images with finite values.
type Stack struct {
	Height, Width int
	Images        *mat.Dense // one row-major image a row
}

func newStack(count, height, width int, data []float64) *Stack {
	return &Stack{height, width, mat.NewDense(count, height*width, data)}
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

// OwnWindow is the range of the values. A constant stack has none, and is taken as it is if it can be.
func (s *Stack) OwnWindow() ([2]float64, error) {
	switch lo, hi := s.Range(); {
	case lo < hi:
		return [2]float64{lo, hi}, nil
	case lo < 0 || lo > 1:
		return [2]float64{}, fmt.Errorf("every pixel is %g, so the scale is unknown", lo)
	}
	return [2]float64{0, 1}, nil
}

// Window maps lo to 0 and hi to 1, in place, and returns the number of values
// outside [lo, hi], which it clips. The bounds must be finite, with lo < hi.
func (s *Stack) Window(lo, hi float64) (clipped int) {
	scale := 1.0
	if math.IsInf(hi-lo, 0) {
		scale = 0.5
	}
	origin, width := scale*lo, scale*hi-scale*lo
	for k := range s.count() {
		image := s.Images.RawRowView(k)
		for p, v := range image {
			if v < lo || v > hi {
				clipped++
				v = min(max(v, lo), hi)
			}
			image[p] = (scale*v - origin) / width
		}
	}
	return clipped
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

// Resample returns a new stack whose longer side is size, which must be at
// least 1. Each new pixel is the mean of the area that it covers, and never
// leaves the range of the pixels in that area.
func (s *Stack) Resample(size int) *Stack {
	h, w := s.ResampledSize(size)
	out := newStack(s.count(), h, w, nil)
	down, across := footprints(s.Height, h), footprints(s.Width, w)
	line := make([]float64, s.Width)
	for k := range s.count() {
		src, dst := s.Images.RawRowView(k), out.Images.RawRowView(k)
		for i, rows := range down {
			for j := range line {
				line[j] = rows.mean(src[j:], s.Width)
			}
			for j, columns := range across {
				dst[i*w+j] = columns.mean(line, 1)
			}
		}
	}
	return out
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
