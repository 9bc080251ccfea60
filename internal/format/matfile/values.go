package matfile

import (
	"slices"

	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// readDense reads values, whose storage type need not be that of their class.
func readDense(e *element, h description, b *assemble.Budget) ([]float64, error) {
	if slices.Contains(h.dims, 0) {
		return []float64{}, nil
	}
	data, err := e.next()
	if err != nil {
		return nil, err
	}
	need := float64(widths[data.kind])
	for _, n := range h.dims {
		need *= float64(n)
	}
	if need == 0 || need != float64(data.N) {
		return nil, damaged("it claims to be %s, but holds %d bytes of type %d", formatDims(h.dims), data.N, data.kind)
	}
	return numbers[float64](data, b)
}

// readSparse reads row indices, column pointers and values.
func readSparse(e *element, h description, b *assemble.Budget) (_ *csr.Matrix, err error) {
	if len(h.dims) != 2 {
		return nil, damaged("it is sparse and %s", formatDims(h.dims))
	}
	c := assemble.Compressed{Rows: h.dims[0], Cols: h.dims[1], ByColumn: true}
	if c.Ind, err = e.nextInts(b); err != nil {
		return nil, err
	}
	if c.Ptr, err = e.nextInts(b); err != nil {
		return nil, err
	}
	data, err := e.next()
	if err != nil {
		return nil, err
	}
	// MATLAB stores a byte for each logical value, but may tag them as doubles.
	if h.flags&flagLogical != 0 && data.kind == miDouble && len(c.Ptr) > 0 {
		if size := int(data.N); size == len(c.Ind) || size/8 < c.Ptr[len(c.Ptr)-1] {
			data.kind = miUint8
		}
	}
	if c.Val, err = numbers[float64](data, b); err != nil {
		return nil, err
	}
	return c.CSR(b)
}
