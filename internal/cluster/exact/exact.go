// Package exact adds floating-point numbers without rounding, so that a sum
// depends neither on the order of its terms nor on who added which.
package exact

import (
	"math"
	"math/big"
	"slices"
)

// A sum is a fixed-point number in units of the least float64, 2⁻¹⁰⁷⁴. Each
// digit takes 32 bits of a term, which leaves it room for 2³¹ terms without a
// carry. A last word counts the terms that are not finite.
const (
	digitBits = 32
	digits    = 66
	// Words is the length of one sum.
	Words = digits + 1
)

// Sums is a list of sums. Adding two lists word by word adds their sums.
type Sums []int64

// New returns n sums of zero.
func New(n int) Sums { return make(Sums, n*Words) }

// Add adds the terms to sum i and those after it, one to each.
func (s Sums) Add(i int, terms ...float64) {
	for k, x := range terms {
		sum, bits := s[(i+k)*Words:][:Words], math.Float64bits(x)
		mantissa, place, sign := bits&(1<<52-1), bits>>52&0x7ff, 1-2*int64(bits>>63)
		if place == 0x7ff {
			sum[digits]++
			continue
		}
		if place > 0 {
			mantissa, place = mantissa|1<<52, place-1
		}
		digit, shift := place/digitBits, place%digitBits
		sum[digit] += sign * int64(uint32(mantissa<<shift))
		sum[digit+1] += sign * int64(uint32(mantissa>>(digitBits-shift)))
		sum[digit+2] += sign * int64(mantissa>>(2*digitBits-shift))
	}
}

// Floats rounds each sum to the nearest float64. One with a term that was not finite is NaN.
func (s Sums) Floats() []float64 {
	out := make([]float64, 0, len(s)/Words)
	for sum := range slices.Chunk(s, Words) {
		out = append(out, round(sum))
	}
	return out
}

func round(sum []int64) float64 {
	if sum[digits] != 0 {
		return math.NaN()
	}
	lowest := max(0, slices.IndexFunc(sum, func(digit int64) bool { return digit != 0 }))
	var whole, digit big.Int
	for _, v := range slices.Backward(sum[lowest:digits]) {
		whole.Add(whole.Lsh(&whole, digitBits), digit.SetInt64(v))
	}
	f := new(big.Float).SetInt(&whole)
	x, _ := f.SetMantExp(f, lowest*digitBits-1074).Float64()
	return x
}
