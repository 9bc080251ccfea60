package npy

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Write writes data, which is in C order, as a float64 array of that shape.
func Write(w io.Writer, shape []int, data []float64) error {
	if count, ok := countValues(shape); !ok || count != len(data) {
		return fmt.Errorf("%d values don't make an array of shape %s", len(data), FormatShape(shape))
	}
	if err := WriteHeader(w, shape); err != nil {
		return err
	}
	return WriteValues(w, data)
}

// WriteHeader begins a float64 array that is too large to hold in memory. The
// caller then passes exactly its values, in C order, to [WriteValues].
func WriteHeader(w io.Writer, shape []int) error {
	if _, ok := countValues(shape); !ok || len(shape) > maxRank {
		return fmt.Errorf("an array can't have shape %s", FormatShape(shape))
	}
	const preambleBytes, alignment = 10, 64
	text := "{'descr': '<f8', 'fortran_order': False, 'shape': " + FormatShape(shape) + ", }"
	text += strings.Repeat(" ", alignment-1-(preambleBytes+len(text))%alignment) + "\n"
	preamble := le.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(preamble, text...))
	return err
}

// WriteValues adds values to an array that [WriteHeader] began.
func WriteValues(w io.Writer, values []float64) error {
	raw := make([]byte, 8*min(len(values), chunkValues))
	for chunk := range slices.Chunk(values, chunkValues) {
		for i, v := range chunk {
			le.PutUint64(raw[8*i:], math.Float64bits(v))
		}
		if _, err := w.Write(raw[:8*len(chunk)]); err != nil {
			return err
		}
	}
	return nil
}
