package mtx

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// parseValue also reads Fortran's 1.5D+02. A value that overflows is infinite.
func parseValue(field []byte) (float64, error) {
	text := field
	for i, c := range field {
		if c|0x20 == 'd' {
			var buffer [32]byte
			text = append(buffer[:0], field...)
			text[i] = 'e'
			break
		}
	}
	v, err := strconv.ParseFloat(string(text), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) || bytes.IndexByte(field, '_') >= 0 {
		return 0, fmt.Errorf("%.40q is not a number; write plain values such as 22.5", field)
	}
	return v, nil
}

// parseCount reads a size or an index. It may be written as a float, as
// numpy.savetxt does.
func parseCount(field []byte) (int, error) {
	n := 0
	for i, c := range field {
		if c < '0' || c > '9' || i == 15 {
			v, err := parseValue(field)
			if err != nil || v != math.Trunc(v) || v < 0 || v > 1<<53 {
				return 0, fmt.Errorf("%.40q is not a whole number from 0 to 2^53", field)
			}
			return int(v), nil
		}
		n = 10*n + int(c-'0')
	}
	return n, nil
}
