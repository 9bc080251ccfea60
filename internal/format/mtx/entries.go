package mtx

import (
	"errors"
	"fmt"
	"strings"

	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// eachEntry passes add the fields of the remaining lines, which must be exactly
// count lines of that form.
func eachEntry(in *lines, count int, form string, add func(fields [][]byte) error) error {
	width := len(strings.Fields(form))
	for k := range count {
		if !in.nextFields() {
			return in.ended(fmt.Errorf("the file ends after %d of the %d entries that its header claims", k, count))
		}
		if len(in.fields) != width {
			return in.errorf("%.60q is not an entry of the form %s", in.text, form)
		}
		if err := add(in.fields); err != nil {
			return in.errorf("%w", err)
		}
	}
	if in.nextFields() {
		return in.errorf("there are more entries than the %d that the header claims", count)
	}
	return in.ended(nil)
}

func readCoordinate(in *lines, h header, b *assemble.Budget) (*csr.Matrix, error) {
	if err := b.Take(assemble.TripletBytes * float64(h.entries)); err != nil {
		return nil, fmt.Errorf("its header claims %d entries, so %w", h.entries, err)
	}
	form := "ROW COLUMN VALUE"
	if h.pattern {
		form = "ROW COLUMN"
	}
	t := assemble.Triplets{Rows: h.rows, Cols: h.cols}
	var above, below bool
	err := eachEntry(in, h.entries, form, func(fields [][]byte) error {
		i, j, v, err := h.parseEntry(fields)
		if err != nil {
			return err
		}
		above, below = above || i < j, below || i > j
		if above && below && h.mirror != 0 {
			return errors.New("with this entry, both triangles have entries; list only one, or call the matrix general")
		}
		t.Add(i, j, v, h.entries)
		return nil
	})
	if err == nil && h.mirror != 0 {
		err = mirrorTriplets(&t, h.mirror, b)
	}
	if err != nil {
		return nil, err
	}
	return t.CSR(b)
}

// parseEntry returns indices that count from 0.
func (h *header) parseEntry(fields [][]byte) (i, j int, v float64, err error) {
	v = 1
	if i, err = parseCount(fields[0]); err == nil {
		j, err = parseCount(fields[1])
	}
	if err == nil && !h.pattern {
		v, err = parseValue(fields[2])
	}
	switch {
	case err != nil:
	case i < 1 || i > h.rows || j < 1 || j > h.cols:
		err = fmt.Errorf(`the entry "%d %d" lies outside the %d×%d matrix; the indices of a Matrix Market file count from 1`, i, j, h.rows, h.cols)
	case h.mirror < 0 && i == j && v != 0:
		err = errors.New("this entry is on the diagonal of a skew-symmetric matrix, and is not zero")
	}
	return i - 1, j - 1, v, err
}

func mirrorTriplets(t *assemble.Triplets, sign float64, b *assemble.Budget) error {
	n := len(t.Val)
	if err := b.Take(assemble.TripletBytes * float64(n)); err != nil {
		return err
	}
	for k := range n {
		if t.Row[k] != t.Col[k] {
			t.Add(t.Col[k], t.Row[k], sign*t.Val[k], 2*n)
		}
	}
	return nil
}

// readArray reads values by column: all of them, or those of the lower triangle.
func readArray(in *lines, h header, b *assemble.Budget) (assemble.Matrix, error) {
	m := assemble.Matrix{Rows: h.rows, Cols: h.cols, ByColumn: true}
	if err := b.Take(8 * float64(h.rows) * float64(h.cols)); err != nil {
		return m, fmt.Errorf("its header claims %d×%d entries, so %w", h.rows, h.cols, err)
	}
	count := h.rows * h.cols
	if h.mirror != 0 {
		count = h.rows * (h.rows + int(h.mirror)) / 2
	}
	err := eachEntry(in, count, "VALUE", func(fields [][]byte) error {
		v, err := parseValue(fields[0])
		m.Values = append(assemble.Grow(m.Values, 1, count), v)
		return err
	})
	if err == nil && h.mirror != 0 {
		m.Values = mirrorTriangle(m.Values, h.rows, h.mirror)
	}
	return m, err
}

// mirrorTriangle fills an n×n matrix. A skew-symmetric triangle has no diagonal.
func mirrorTriangle(triangle []float64, n int, sign float64) []float64 {
	full := make([]float64, n*n)
	for j := range n {
		for i := j; i < n; i++ {
			if i > j || sign > 0 {
				full[j*n+i], full[i*n+j] = triangle[0], sign*triangle[0]
				triangle = triangle[1:]
			}
		}
	}
	return full
}
