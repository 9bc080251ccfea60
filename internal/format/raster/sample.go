package raster

import (
	"encoding/binary"
	"math"
)

// Kind says how a sample's bits make a number.
type Kind int

// The kinds of samples.
const (
	Unsigned Kind = iota
	Signed
	Float
)

// Sample is a type of stored number.
type Sample struct {
	Kind  Kind
	Bits  int
	Order binary.ByteOrder
}

// Valid reports whether samples of this type can be read.
func (s Sample) Valid() bool {
	switch s.Bits {
	case 32, 64:
		return true
	case 8, 16:
		return s.Kind != Float
	}
	return s.Kind == Unsigned && s.Bits >= 1 && s.Bits < 16
}

// Word returns the bits of sample i. Samples that are not whole bytes are
// packed from the highest bit down.
func (s Sample) Word(b []byte, i int) (word uint64) {
	switch s.Bits {
	case 8:
		return uint64(b[i])
	case 16:
		return uint64(s.Order.Uint16(b[2*i:]))
	case 32:
		return uint64(s.Order.Uint32(b[4*i:]))
	case 64:
		return s.Order.Uint64(b[8*i:])
	}
	for at := i * s.Bits; at < (i+1)*s.Bits; at++ {
		word = word<<1 | uint64(b[at/8]>>(7-at%8)&1)
	}
	return word
}

// Value returns the number that the lowest s.Bits bits of word stand for.
func (s Sample) Value(word uint64) float64 {
	spare := 64 - s.Bits
	switch {
	case s.Kind == Unsigned:
		return float64(word << spare >> spare)
	case s.Kind == Signed:
		return float64(int64(word<<spare) >> spare)
	case s.Bits == 16:
		return half(word)
	case s.Bits == 32:
		return float64(math.Float32frombits(uint32(word)))
	}
	return math.Float64frombits(word)
}

// Convert decodes the first len(dst) samples of raw.
func (s Sample) Convert(dst []float64, raw []byte) {
	switch s { // the usual types are five times as fast without the calls
	case Sample{Unsigned, 16, binary.LittleEndian}:
		for i := range dst {
			dst[i] = float64(binary.LittleEndian.Uint16(raw[2*i:]))
		}
	case Sample{Signed, 16, binary.LittleEndian}:
		for i := range dst {
			dst[i] = float64(int16(binary.LittleEndian.Uint16(raw[2*i:])))
		}
	case Sample{Float, 32, binary.LittleEndian}:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	default:
		for i := range dst {
			dst[i] = s.At(raw, i)
		}
	}
}

// At returns the value of sample i.
func (s Sample) At(b []byte, i int) float64 { return s.Value(s.Word(b, i)) }

// half returns the value of a 16-bit float: a sign, 5 bits of exponent and 10 of fraction.
func half(word uint64) float64 {
	sign := 1 - 2*float64(word>>15&1)
	exponent, fraction := int(word>>10&31), float64(word&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// LumaWeights are the Rec. 601 shares of red, green and blue, in thousandths.
// Whole weights let greys come back exactly.
var LumaWeights = [3]float64{299, 587, 114}

// Luma returns the grey level of a colour, divided by unit.
func Luma(r, g, b, unit float64) float64 {
	return (LumaWeights[0]*r + LumaWeights[1]*g + LumaWeights[2]*b) / (1000 * unit)
}
