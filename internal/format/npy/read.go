// Package npy reads and writes NumPy's .npy format as float64 in C order.
//
// It reads format versions 1 to 3, every real dtype, both byte orders and both
// memory orders. Errors are single lines that leave naming the file to the
// caller.
//
// The codec is written here because npyio v0.14.0 serves only to cross-check
// it: that library's header parser panics on damaged input, allocates whatever
// length a file claims and refuses version 3, and its writer can't stream an
// array or give a flat slice a shape.
package npy

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// chunkValues is the number of values that are converted at a time.
const chunkValues = 8192

var errTruncated = errors.New("the file is truncated")

// Read reads a whole array from r, which holds size bytes.
func Read(r io.Reader, size int64) (shape []int, data []float64, err error) {
	reader, err := NewReader(r, size)
	if err != nil {
		return nil, nil, err
	}
	if data, err = reader.ReadAll(); err != nil {
		return nil, nil, err
	}
	return reader.shape, data, nil
}

// Reader lets a caller see an array's shape before its values are allocated.
// The values can be read once.
type Reader struct {
	header
	r           io.Reader
	count       int
	surplus     int64
	longDoubles longDoubles
}

// NewReader reads the header from r, which holds size bytes, and checks that
// they are enough for the array that it describes.
func NewReader(r io.Reader, size int64) (*Reader, error) {
	h, used, err := readHeader(r, size)
	if err != nil {
		return nil, err
	}
	count, ok := countValues(h.shape)
	if !ok {
		return nil, fmt.Errorf("damaged .npy header: shape %s is more than a file can hold", FormatShape(h.shape))
	}
	need, have := int64(count)*int64(h.dtype.size), size-used
	if need > have {
		return nil, fmt.Errorf("%w: shape %s needs %d bytes of data, but it holds %d", errTruncated, FormatShape(h.shape), need, have)
	}
	return &Reader{header: h, r: r, count: count, surplus: have - need}, nil
}

// Shape returns the array's shape, which is empty for a scalar.
func (r *Reader) Shape() []int { return slices.Clone(r.shape) }

// Surplus returns the number of bytes that follow the array.
func (r *Reader) Surplus() int64 { return r.surplus }

// Fortran reports whether the first index varies fastest in the file.
func (r *Reader) Fortran() bool { return r.fortran }

// ValueBytes returns the size of a stored value.
func (r *Reader) ValueBytes() int { return r.dtype.size }

// Convert decodes stored values that the caller has read from behind the header itself. It may change raw.
func (r *Reader) Convert(dst []float64, raw []byte) {
	r.dtype.convert(dst, raw)
	if r.dtype.size == 16 {
		r.longDoubles.observe(raw)
	}
}

// Check reports whether the values that were converted make sense in their type.
func (r *Reader) Check() error { return r.longDoubles.check() }

// ReadAll returns all the values, in C order.
func (r *Reader) ReadAll() ([]float64, error) {
	data, fill := make([]float64, r.count), r.readC
	if r.fortran {
		fill = r.readFortran
	}
	if err := fill(data); err != nil {
		return nil, err
	}
	if err := r.longDoubles.check(); err != nil {
		return nil, err
	}
	return data, nil
}

func (r *Reader) readC(data []float64) error {
	raw := make([]byte, min(len(data), chunkValues)*r.dtype.size)
	for chunk := range slices.Chunk(data, chunkValues) {
		if err := r.readChunk(chunk, raw); err != nil {
			return err
		}
	}
	return nil
}

// readFortran passes over the whole array, whose first index varies fastest,
// and puts each value at its place in C order.
func (r *Reader) readFortran(data []float64) error {
	values := make([]float64, min(r.count, chunkValues))
	raw := make([]byte, len(values)*r.dtype.size)
	index, strides := make([]int, len(r.shape)), cStrides(r.shape)
	place := 0
	for left := r.count; left > 0; left -= len(values) {
		values = values[:min(left, len(values))]
		if err := r.readChunk(values, raw); err != nil {
			return err
		}
		for _, v := range values {
			data[place] = v
			for axis, n := range r.shape {
				place += strides[axis]
				index[axis]++
				if index[axis] < n {
					break
				}
				index[axis] = 0
				place -= n * strides[axis]
			}
		}
	}
	return nil
}

func (r *Reader) readChunk(dst []float64, raw []byte) error {
	raw = raw[:len(dst)*r.dtype.size]
	if err := readFull(r.r, raw); err != nil {
		return err
	}
	r.Convert(dst, raw)
	return nil
}

func readFull(r io.Reader, b []byte) error {
	_, err := io.ReadFull(r, b)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return err
}

func cStrides(shape []int) []int {
	strides, stride := make([]int, len(shape)), 1
	for axis, n := range slices.Backward(shape) {
		strides[axis] = stride
		stride *= n
	}
	return strides
}

// countValues multiplies the extents. It fails if one is negative, or if the
// size in bytes could overflow.
func countValues(shape []int) (count int, ok bool) {
	count = 1
	for _, n := range shape {
		if n < 0 || n > 0 && count > math.MaxInt/16/n {
			return 0, false
		}
		count *= n
	}
	return count, true
}
