// Package check holds the limits on the numbers that the engine takes.
package check

import (
	"math"

	"github.com/oedbench/oedbench/internal/fault"
)

// MaxMagnitude bounds the inputs that get squared and multiplied, so that nothing overflows.
const MaxMagnitude = 1e15

// Finite reports whether v is neither infinite nor NaN.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// NotFinite is the opposite of Finite, for searching a slice.
func NotFinite(v float64) bool { return !Finite(v) }

// OutOfRange reports whether v is NaN, or larger than MaxMagnitude.
func OutOfRange(v float64) bool { return !(math.Abs(v) <= MaxMagnitude) }

// Positive refuses a setting that is not from 1/MaxMagnitude to MaxMagnitude.
func Positive(name string, v float64) error {
	if !(v >= 1/MaxMagnitude && v <= MaxMagnitude) {
		return fault.Invalid("%s must be positive, from %g to %g, got %v", name, 1/MaxMagnitude, MaxMagnitude, v)
	}
	return nil
}

// NotNegative refuses a setting that is not from 0 to MaxMagnitude.
func NotNegative(name string, v float64) error {
	if !(v >= 0 && v <= MaxMagnitude) {
		return fault.Invalid("%s must be from 0 to %g, got %v", name, MaxMagnitude, v)
	}
	return nil
}
