package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// dtype is the encoding of one value.
type dtype struct {
	size      int
	bigEndian bool
	decode    func(littleEndian []byte) float64
}

var le = binary.LittleEndian

var dtypes = map[string]dtype{
	"b1":  {size: 1, decode: func(b []byte) float64 { return float64(min(b[0], 1)) }},
	"u1":  {size: 1, decode: func(b []byte) float64 { return float64(b[0]) }},
	"u2":  {size: 2, decode: func(b []byte) float64 { return float64(le.Uint16(b)) }},
	"u4":  {size: 4, decode: func(b []byte) float64 { return float64(le.Uint32(b)) }},
	"u8":  {size: 8, decode: func(b []byte) float64 { return float64(le.Uint64(b)) }},
	"i1":  {size: 1, decode: func(b []byte) float64 { return float64(int8(b[0])) }},
	"i2":  {size: 2, decode: func(b []byte) float64 { return float64(int16(le.Uint16(b))) }},
	"i4":  {size: 4, decode: func(b []byte) float64 { return float64(int32(le.Uint32(b))) }},
	"i8":  {size: 8, decode: func(b []byte) float64 { return float64(int64(le.Uint64(b))) }},
	"f2":  {size: 2, decode: decodeHalf},
	"f4":  {size: 4, decode: func(b []byte) float64 { return float64(math.Float32frombits(le.Uint32(b))) }},
	"f8":  {size: 8, decode: func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }},
	"f12": {size: 12, decode: decodeExtended},
	"f16": {size: 16, decode: decodeExtended},
}

// parseDtype reads a type string such as "<f8".
func parseDtype(descr string) (dtype, error) {
	code := strings.TrimLeft(descr, "<>|=")
	if d, ok := dtypes[code]; ok {
		d.bigEndian = descr[0] == '>'
		return d, nil
	}
	switch {
	case strings.HasPrefix(code, "c"):
		return dtype{}, errors.New("the array is complex; save its real part or its magnitude")
	case strings.HasPrefix(code, "O"):
		return dtype{}, errors.New("the array holds Python objects; save a numeric array, such as np.stack of equal-sized arrays")
	}
	return dtype{}, fmt.Errorf("dtype %.20q is not a real number type; convert the array with astype(float)", descr)
}

// convert decodes len(dst) values from raw, and leaves raw little-endian.
func (d dtype) convert(dst []float64, raw []byte) {
	for i := range dst {
		b := raw[i*d.size : (i+1)*d.size]
		if d.bigEndian {
			slices.Reverse(b)
		}
		dst[i] = d.decode(b)
	}
}

// decodeHalf reads an IEEE 754 binary16 value.
func decodeHalf(b []byte) float64 {
	bits := le.Uint16(b)
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	var v float64
	switch {
	case exponent == 0:
		v = fraction * 0x1p-24
	case exponent < 0x1f:
		v = math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		v = math.Inf(1)
	default:
		v = math.NaN()
	}
	return math.Copysign(v, float64(int16(bits)))
}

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
