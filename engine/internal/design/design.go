// Package design holds what the searches and the criteria exchange: designs, requests to evaluate them, and the results.
package design

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/internal/fault"
)

// Design is engine.Design.
type Design struct {
	Angles  []float64
	Weights []float64 // nil means all 1
}

// Vector is engine.Vector.
type Vector struct {
	Angles  []float64
	Weights []float64
	Alpha   float64
}

// Weight returns that of view j.
func (d Design) Weight(j int) float64 {
	if d.Weights == nil {
		return 1
	}
	return d.Weights[j]
}

// Clone returns a copy that shares nothing with d.
func (d Design) Clone() Design { return Design{slices.Clone(d.Angles), slices.Clone(d.Weights)} }

// Check refuses a design that can't be measured.
func (d Design) Check() error {
	if len(d.Angles) == 0 {
		return fault.Invalid("a design needs at least one view")
	}
	if d.Weights != nil && len(d.Weights) != len(d.Angles) {
		return fault.Invalid("the lists differ in length: %d angles, but %d weights", len(d.Angles), len(d.Weights))
	}
	for j, angle := range d.Angles {
		if !check.Finite(angle) {
			return fault.Invalid("angle %d of %d is %v", j+1, len(d.Angles), angle)
		}
		if w := d.Weight(j); !(w >= 0 && w <= check.MaxMagnitude) {
			return fault.Invalid("weight %d of %d is %v: weights must not be negative, nor above %g", j+1, len(d.Angles), w, check.MaxMagnitude)
		}
	}
	return nil
}

// EqualSteps returns k values at equal steps from lo up to, but not including, hi.
func EqualSteps(k int, lo, hi float64) []float64 {
	values := make([]float64, k)
	for j := range values {
		values[j] = lo + float64(j)*(hi-lo)/float64(k)
	}
	return values
}

// GoldenSteps returns, sorted, k values of the sequence span·frac(j/φ), from j = first on.
func GoldenSteps(first, k int, span float64) []float64 {
	values := make([]float64, k)
	for j := range values {
		values[j] = span * math.Mod(float64(first+j)/math.Phi, 1)
	}
	slices.Sort(values)
	return values
}
