// Package twofold computes with about 32 digits, by holding each number as the sum of two float64s.
//
// The error of an operation is about 1e-32 of its operands. A product that must
// be rounded is converted to float64, which keeps the compiler from fusing it with a sum.
package twofold

import "math"

// Number is hi + lo, where hi is the float64 nearest to that sum.
type Number struct{ hi, lo float64 }

// From returns v.
func From(v float64) Number { return Number{hi: v} }

// Float rounds a.
func (a Number) Float() float64 { return a.hi }

// Sum returns a + b exactly.
func Sum(a, b float64) Number {
	sum := a + b
	fromB := sum - a
	return Number{sum, (a - (sum - fromB)) + (b - fromB)}
}

// SubProduct returns a − b·c.
func (a Number) SubProduct(b, c Number) Number {
	product := float64(b.hi * c.hi)
	rest := math.FMA(b.hi, c.hi, -product) + (b.hi*c.lo + b.lo*c.hi)
	leading := Sum(a.hi, -product)
	return Sum(leading.hi, leading.lo+(a.lo-rest))
}

// Div returns a/b.
func (a Number) Div(b Number) Number {
	quotient := a.hi / b.hi
	remainder := a.SubProduct(b, From(quotient))
	return Sum(quotient, remainder.hi/b.hi)
}

// Dot returns start + Σ val[e]·x[ind[e]], rounded only at the end.
func Dot(start float64, ind []int, val, x []float64) float64 {
	sum := From(start)
	for e, j := range ind {
		sum = sum.SubProduct(From(-val[e]), From(x[j]))
	}
	return sum.Float()
}
