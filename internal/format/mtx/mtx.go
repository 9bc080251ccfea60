// Package mtx reads real matrices in the Matrix Market format, plain or gzipped.
//
// Errors are single lines that leave naming the file to the caller.
package mtx

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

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

const exampleBanner = "%%MatrixMarket matrix coordinate real general"

// header is what the banner and the size line say.
type header struct {
	array, pattern      bool
	mirror              float64 // a(j,i)/a(i,j), or 0 for a general matrix
	rows, cols, entries int     // entries only for the coordinate format
}

var mirrors = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

func isBanner(line []byte) bool {
	return line[0] == '%' && bytes.HasPrefix(bytes.ToLower(bytes.TrimLeft(line, "% ")), []byte("matrixmarket"))
}

func readHeader(in *lines) (h header, err error) {
	switch {
	case !in.next():
		return h, in.ended(errors.New("the file is empty"))
	case len(in.text) > 262 && string(in.text[257:262]) == "ustar":
		return h, errors.New("it is a tar archive; unpack it, and give the .mtx file inside")
	case !isBanner(in.text):
		return h, errors.New("it is not a Matrix Market file, which begins with a line such as " + exampleBanner)
	}
	if err := h.parseBanner(in); err != nil {
		return h, err
	}
	if !in.nextFields() {
		return h, in.ended(errors.New("the file ends before the line that gives the matrix's size"))
	}
	return h, h.parseSize(in)
}

func (h *header) parseBanner(in *lines) error {
	words := strings.Fields(strings.ToLower(strings.TrimLeft(string(in.text), "% ")))
	if len(words) != 5 || words[1] != "matrix" {
		return in.errorf("%.80q is not a banner such as %s", in.text, exampleBanner)
	}
	format, field, symmetry := words[2], words[3], words[4]
	mirror, known := mirrors[symmetry]
	h.array, h.pattern, h.mirror = format == "array", field == "pattern", mirror
	switch {
	case !h.array && format != "coordinate":
		return in.errorf("the format %.40q is neither coordinate nor array", format)
	case field == "complex":
		return errors.New("the matrix is complex; save a real one")
	case !slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, field):
		return in.errorf("the field %.40q is not real, double, integer or pattern", field)
	case !known:
		return in.errorf("the symmetry %.40q is not general, symmetric or skew-symmetric", symmetry)
	case h.array && h.pattern:
		return in.errorf("a pattern needs the coordinate format")
	}
	return nil
}

func (h *header) parseSize(in *lines) (err error) {
	sizes, form := []*int{&h.rows, &h.cols, &h.entries}, "ROWS COLUMNS ENTRIES"
	if h.array {
		sizes, form = sizes[:2], "ROWS COLUMNS"
	}
	if len(in.fields) != len(sizes) {
		return in.errorf("%.60q is not a size of the form %s", in.text, form)
	}
	for i, size := range sizes {
		if *size, err = parseCount(in.fields[i]); err != nil {
			return in.errorf("%w", err)
		}
	}
	if h.mirror != 0 && h.rows != h.cols {
		return in.errorf("a %d×%d matrix can't be symmetric or skew-symmetric", h.rows, h.cols)
	}
	return nil
}
