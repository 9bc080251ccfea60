package engine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// Design is a list of views. A view's place in the list selects its noise.
type Design struct {
	Angles  []float64 // in degrees
	Weights []float64 // not negative; nil means all 1
	Tilts   []float64 // in degrees, for a scanner of volumes; nil means all 0
}

// Vector has a value for each parameter of a design: a gradient, or a
// direction to move in. A nil slice stands for zeros.
type Vector struct {
	Angles  []float64 // per degree, or in degrees
	Weights []float64
	Alpha   float64   // for α, which the default barrier moves with
	TV      float64   // for λ; zero without total variation
	Tilts   []float64 // as Angles, for a design that has tilts
}

// Equispaced returns k views spread evenly from lo up to, but not including, hi.
func Equispaced(k int, lo, hi float64) Design {
	return Design{Angles: design.EqualSteps(max(k, 0), lo, hi)}
}

// GoldenAngle returns, sorted, the first k views of the sequence that starts at
// lo, advances by the golden section of the range, and wraps around at hi. From
// 0° to 180° the step is 111.25°.
func GoldenAngle(k int, lo, hi float64) Design {
	angles := design.GoldenSteps(0, max(k, 0), hi-lo)
	floats.AddConst(lo, angles)
	slices.Sort(angles)
	return Design{Angles: angles}
}
