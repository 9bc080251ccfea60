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
