package matrixfile

import (
	"fmt"
	"io"

	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/format/npy"
)

// array is a NumPy array in C order.
type array struct {
	shape  []int
	values []float64
}

// readArray reads a .npy from r, which is known to hold size bytes.
func readArray(r io.Reader, size int64, b *assemble.Budget) (array, error) {
	reader, err := npy.NewReader(r, size)
	if err != nil {
		return array{}, err
	}
	a, need := array{shape: reader.Shape()}, 8.0
	for _, n := range a.shape {
		need *= float64(n)
	}
	if err := b.Take(need); err != nil {
		return array{}, err
	}
	a.values, err = reader.ReadAll()
	return a, err
}

func (a array) matrix() (assemble.Matrix, error) {
	switch len(a.shape) {
	case 0, 1:
		return assemble.Matrix{Rows: 1, Cols: len(a.values), Values: a.values}, nil
	case 2:
		return assemble.Matrix{Rows: a.shape[0], Cols: a.shape[1], Values: a.values}, nil
	}
	return assemble.Matrix{}, fmt.Errorf("shape %s is not that of a matrix; reshape it to two dimensions", npy.FormatShape(a.shape))
}
