package criterion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/internal/fault"
)

// Mask weighs each pixel's squared error in the risk. Nil weighs all by 1.
type Mask []float64

// Check refuses a mask that does not suit images of that many pixels.
func (m Mask) Check(pixels int) error {
	switch {
	case m == nil:
		return nil
	case len(m) != pixels:
		return fault.Invalid("the mask has %d values, but the images have %d pixels", len(m), pixels)
	case slices.ContainsFunc(m, check.OutOfRange) || slices.Min(m) < 0:
		return fault.Invalid("the mask's weights must be finite, and not negative")
	case floats.Sum(m) == 0:
		return fault.Invalid("the mask is zero everywhere, so no error would count")
	}
	return nil
}

// times sets dst to v times the mask, and returns it.
func (m Mask) times(dst, v []float64) []float64 {
	copy(dst, v)
	if m != nil {
		floats.Mul(dst, m)
	}
	return dst
}

// rootTimes multiplies v by the root of the mask, and returns it.
func (m Mask) rootTimes(v []float64) []float64 {
	for j, w := range m {
		v[j] *= math.Sqrt(w)
	}
	return v
}
