package raster

import (
	"math"
	"slices"
)

// The notes of images with a palette that is more than a scale of greys.
const (
	TookIndices = "took the stored values, and ignored the lookup table that shows them"
	TookColours = "took the luma of the palette's colours, and not the stored indices"
)

// Palette holds red, green and blue, each from 0 to 1.
type Palette [][3]float64

// IsGrey reports whether no entry has a colour.
func (p Palette) IsGrey() bool {
	return !slices.ContainsFunc(p, func(c [3]float64) bool { return c[0] != c[1] || c[1] != c[2] })
}

// IsRamp reports whether the greys rise evenly from black to white, or fall so if inverted is set.
func (p Palette) IsRamp(inverted bool) bool {
	for i, c := range p {
		want := float64(i) / float64(len(p)-1)
		if inverted {
			want = 1 - want
		}
		if math.Abs(c[0]-want) > 1.0/255 {
			return false
		}
	}
	return p.IsGrey()
}

// IsLookupTable tells a table that only shows measured values, such as a
// rainbow or inverted greys, from the colours of a picture, whose indices mean
// nothing. A table has a colour for every byte, and they lie along a path:
// one through all the hues is 6 edges of the colour cube long, while a
// picture's colours jump about.
func (p Palette) IsLookupTable() bool {
	const maxEdges = 12 // all that the cube has
	if len(p) < 256 || p.IsGrey() {
		return len(p) >= 256 && p.IsRamp(true)
	}
	path, steps := 0.0, 0
	for i := 1; i < len(p); i++ {
		for c := range p[i] {
			path += math.Abs(p[i][c] - p[i-1][c])
		}
		if p[i] != p[i-1] {
			steps++
		}
	}
	return path <= maxEdges && 2*steps > len(p) // a few colours, padded with black, are no table
}
