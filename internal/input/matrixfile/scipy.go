package matrixfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// sparse reads what scipy.sparse.save_npz writes.
func (z *archive) sparse() (*csr.Matrix, error) {
	format, err := z.format()
	if err != nil {
		return nil, err
	}
	rows, cols, err := z.shape()
	if err != nil {
		return nil, err
	}
	data, err := z.array("data")
	if err != nil {
		return nil, err
	}
	t := assemble.Triplets{Rows: rows, Cols: cols}
	switch format {
	case "csr", "csc":
		c := assemble.Compressed{Rows: rows, Cols: cols, ByColumn: format == "csc", Val: data.values}
		if c.Ptr, c.Ind, err = z.intPair("indptr", "indices"); err != nil {
			return nil, err
		}
		return c.CSR(z.budget)
	case "coo":
		t.Val = data.values
		t.Row, t.Col, err = z.coordinates(len(t.Val))
	case "bsr":
		err = z.addBlocks(&t, data)
	case "dia":
		err = z.addDiagonals(&t, data)
	default:
		err = fmt.Errorf("the sparse format %.20q is not csr, csc, coo, bsr or dia", format)
	}
	if err != nil {
		return nil, err
	}
	return t.CSR(z.budget)
}

// format reads a scalar string of ASCII, stored as bytes or as UTF-32. It
// follows the newline that ends a .npy header.
func (z *archive) format() (string, error) {
	raw, err := z.unpack("format")
	return string(bytes.ReplaceAll(raw[bytes.LastIndexByte(raw, '\n')+1:], []byte{0}, nil)), err
}

func (z *archive) shape() (rows, cols int, err error) {
	shape, err := z.ints("shape")
	switch {
	case err != nil:
		return 0, 0, err
	case len(shape) == 0 || len(shape) > 2 || slices.Min(shape) < 0:
		return 0, 0, fmt.Errorf("shape %.80s is not that of a matrix", npy.FormatShape(shape))
	case len(shape) == 1:
		return 1, shape[0], nil
	}
	return shape[0], shape[1], nil
}

// coordinates reads the indices of n entries, which SciPy saves in one array
// if the matrix is 1-D.
func (z *archive) coordinates(n int) (row, col []int, err error) {
	if !z.has("coords") {
		return z.intPair("row", "col")
	}
	coords, err := z.ints("coords")
	if len(coords) == 2*n {
		return coords[:n], coords[n:], err
	}
	return make([]int, n), coords, err
}

// addBlocks adds data's blocks, which are placed like the entries of a csr matrix.
func (z *archive) addBlocks(t *assemble.Triplets, data array) error {
	ptr, ind, err := z.intPair("indptr", "indices")
	if err != nil {
		return err
	}
	if len(data.shape) != 3 || slices.Contains(data.shape[1:], 0) {
		return fmt.Errorf("it is damaged: its blocks have shape %s", npy.FormatShape(data.shape))
	}
	height, width := data.shape[1], data.shape[2]
	if t.Rows%height != 0 || t.Cols%width != 0 || len(ptr)-1 != t.Rows/height || ptr[0] != 0 || !slices.IsSorted(ptr) ||
		ptr[len(ptr)-1] > min(len(ind), data.shape[0]) {
		return errors.New("it is damaged: its pointers do not fit its size and blocks")
	}
	if err := z.budget.Take(assemble.TripletBytes * float64(len(data.values))); err != nil {
		return err
	}
	for i := range len(ptr) - 1 {
		for k := ptr[i]; k < ptr[i+1]; k++ {
			if ind[k] < 0 || ind[k] >= t.Cols/width {
				return fmt.Errorf("it is damaged: block column %d lies outside the %d×%d matrix", ind[k], t.Rows, t.Cols)
			}
			for at, v := range data.values[k*height*width:][:height*width] {
				if v != 0 {
					t.Add(i*height+at/width, ind[k]*width+at%width, v, len(data.values))
				}
			}
		}
	}
	return nil
}

// addDiagonals adds data[k, j] at row j − offsets[k] and column j, where that
// lies inside the matrix.
func (z *archive) addDiagonals(t *assemble.Triplets, data array) error {
	offsets, err := z.ints("offsets")
	if err != nil {
		return err
	}
	if len(data.shape) != 2 || data.shape[0] != len(offsets) {
		return fmt.Errorf("it is damaged: it has %d offsets for diagonals of shape %s", len(offsets), npy.FormatShape(data.shape))
	}
	if err := z.budget.Take(assemble.TripletBytes * float64(len(data.values))); err != nil {
		return err
	}
	for at, v := range data.values {
		k, j := at/data.shape[1], at%data.shape[1]
		if i := j - offsets[k]; v != 0 && i >= 0 && i < t.Rows && j < t.Cols {
			t.Add(i, j, v, len(data.values))
		}
	}
	return nil
}

func (z *archive) intPair(first, second string) (a, b []int, err error) {
	if a, err = z.ints(first); err == nil {
		b, err = z.ints(second)
	}
	return a, b, err
}

// ints reads a member of integers, which take the place of its float64 form in
// the budget.
func (z *archive) ints(name string) ([]int, error) {
	a, err := z.array(name)
	if err != nil {
		return nil, err
	}
	ints := make([]int, len(a.values))
	for i, v := range a.values {
		if v != math.Trunc(v) || math.Abs(v) > 1<<53 {
			return nil, inMember(name, fmt.Errorf("%v is not a size or an index", v))
		}
		ints[i] = int(v)
	}
	return ints, nil
}
