package npy

import (
	"errors"
	"math"
	"slices"
)

// decodeExtended reads an x87 80-bit value and ignores the padding after it.
func decodeExtended(b []byte) float64 {
	mantissa, high := le.Uint64(b), le.Uint16(b[8:])
	exponent := int(high & 0x7fff)
	if exponent == 0x7fff && mantissa<<1 != 0 {
		return math.NaN()
	}
	return math.Copysign(math.Ldexp(float64(mantissa), exponent-16383-63), float64(int16(high)))
}

// longDoubles tells x87 values from the binary128 values that other processors
// store under the same type string. Read as x87, binary128 values are either
// invalid or, if they have few digits, zeros with an exponent in their padding.
// True x87 padding holds arbitrary bytes, so the second sign counts only if the
// whole array reads as zero.
type longDoubles struct{ invalid, nonzero, paddedExponent bool }

// observe examines little-endian values of 16 bytes.
func (l *longDoubles) observe(raw []byte) {
	for b := range slices.Chunk(raw, 16) {
		integerBit, exponent := b[7]>>7, le.Uint16(b[8:])&0x7fff
		l.invalid = l.invalid || (integerBit == 1) != (exponent != 0)
		l.nonzero = l.nonzero || exponent != 0
		l.paddedExponent = l.paddedExponent || b[15]&0x7f == 0x3f || b[15]&0x7f == 0x40
	}
}

func (l *longDoubles) check() error {
	if l.invalid || !l.nonzero && l.paddedExponent {
		return errors.New("the array's long doubles don't look like those of x86; convert it with astype(float)")
	}
	return nil
}
