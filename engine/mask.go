package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

func (p *Problem) checkMask() error {
	mask := p.set.Mask
	switch {
	case mask == nil:
		return nil
	case len(mask) != p.pixels:
		return invalid("the mask has %d values, but the images have %d pixels", len(mask), p.pixels)
	case slices.ContainsFunc(mask, outOfRange) || slices.Min(mask) < 0:
		return invalid("the mask's weights must be finite, and not negative")
	case floats.Sum(mask) == 0:
		return invalid("the mask is zero everywhere, so no error would count")
	}
	return nil
}

// masked sets dst to v times the mask, and returns it.
func (p *Problem) masked(dst, v []float64) []float64 {
	if copy(dst, v); p.set.Mask != nil {
		floats.Mul(dst, p.set.Mask)
	}
	return dst
}

// rootMasked multiplies v by the root of the mask, and returns it.
func (p *Problem) rootMasked(v []float64) []float64 {
	for j, w := range p.set.Mask {
		v[j] *= math.Sqrt(w)
	}
	return v
}
