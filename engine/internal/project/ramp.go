package project

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// ramp is the filter of Ramachandran and Lakshminarayanan, for cells of width 1. It is for one goroutine.
type ramp struct {
	fft          *fourier.FFT
	gains, line  []float64
	coefficients []complex128
}

// newRamp returns one for which no cell that goes in is n or more from one that comes out.
func newRamp(n int) *ramp {
	length := 4
	for length < 2*n {
		length *= 2
	}
	for _, sixteenths := range []int{9, 10, 12} { // these lengths have small factors too
		if shorter := length / 16 * sixteenths; shorter >= 2*n {
			length = shorter
			break
		}
	}
	r := &ramp{fft: fourier.NewFFT(length), line: make([]float64, length)}
	// The filter is sampled in space, and not in frequency, as that would shift the image's level.
	r.line[0] = 0.25
	for distance := 1; distance < n; distance += 2 {
		tap := -1 / (math.Pi * math.Pi * float64(distance*distance))
		r.line[distance], r.line[length-distance] = tap, tap
	}
	r.coefficients = r.fft.Coefficients(nil, r.line)
	for _, c := range r.coefficients {
		r.gains = append(r.gains, real(c)/float64(length))
	}
	return r
}

// apply sets dst to the filtered src, from its cell first on. The two may be the same.
func (r *ramp) apply(dst, src []float64, first int) {
	clear(r.line[copy(r.line, src):])
	r.fft.Coefficients(r.coefficients, r.line)
	for i, c := range r.coefficients {
		r.coefficients[i] = complex(real(c)*r.gains[i], imag(c)*r.gains[i])
	}
	copy(dst, r.fft.Sequence(r.line, r.coefficients)[first:])
}
