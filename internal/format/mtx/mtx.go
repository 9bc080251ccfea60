// Package mtx reads real matrices in the Matrix Market format, plain or gzipped.
//
// Errors are single lines that leave naming the file to the caller.
package mtx

import (
	"bytes"
	"io"

	"github.com/oedbench/oedbench/internal/format/assemble"
)

// Is reports whether a file that begins with head is one for [Read]: it has
// the banner, or is gzipped.
func Is(head []byte) bool {
	if bytes.HasPrefix(head, gzipMagic) {
		return true
	}
	in, err := newLines(bytes.NewReader(head))
	return err == nil && in.next() && isBanner(in.text)
}

// Read returns a sparse matrix for the coordinate format, with duplicates added
// up, and a dense one for the array format. It keeps NaN and ±Inf.
func Read(r io.Reader, b *assemble.Budget) (assemble.Matrix, error) {
	in, err := newLines(r)
	if err != nil {
		return assemble.Matrix{}, err
	}
	h, err := readHeader(in)
	if err != nil {
		return assemble.Matrix{}, err
	}
	if h.array {
		return readArray(in, h, b)
	}
	m, err := readCoordinate(in, h, b)
	return assemble.Matrix{Sparse: m}, err
}
