// Package rastertest holds the checks that the tests of image formats share.
package rastertest

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// Format describes the images of a file.
type Format func(*io.SectionReader) ([]*raster.Image, error)

// read returns the values of the first images, up to about a million.
func (inspect Format) read(b []byte) (values []float64, err error) {
	file := io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b)))
	images, err := inspect(file)
	if err != nil {
		return nil, err
	}
	for _, image := range images {
		if len(values)+image.Height*image.Width > 1<<20 {
			break
		}
		dst := make([]float64, image.Height*image.Width)
		if err := image.Decode(file, dst); err != nil {
			return nil, err
		}
		values = append(values, dst...)
	}
	return values, nil
}

// Reads checks a file's values, and that no truncation of it gives others.
func (inspect Format) Reads(t *testing.T, name string, file []byte, want ...float64) {
	t.Helper()
	if got, err := inspect.read(file); err != nil || !same(got, want) {
		t.Errorf("%s: got %v and error %v, want %v", name, got, err, want)
	}
	for n := range file {
		if got, err := inspect.read(file[:n]); err == nil && !same(got, want) {
			t.Errorf("%s: the first %d bytes give %v", name, n, got)
		}
	}
}

// Refuses checks that a file's error holds cause.
func (inspect Format) Refuses(t *testing.T, file []byte, cause string) {
	t.Helper()
	if _, err := inspect.read(file); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %q", err, cause)
	}
}

// Survives checks that a file is read, or refused in one line.
func (inspect Format) Survives(t *testing.T, file []byte) {
	if _, err := inspect.read(file); err != nil && strings.Contains(err.Error(), "\n") {
		t.Fatalf("error %q", err)
	}
}

// Fuzz checks that any input survives.
func (inspect Format) Fuzz(f *testing.F) { f.Fuzz(inspect.Survives) }

// Zlib compresses s.
func Zlib(s string) string {
	var b strings.Builder
	z := zlib.NewWriter(&b)
	_, _ = io.WriteString(z, s)
	_ = z.Close()
	return b.String()
}

// Gzip compresses s.
func Gzip(s string) string {
	var b strings.Builder
	z := gzip.NewWriter(&b)
	_, _ = io.WriteString(z, s)
	_ = z.Close()
	return b.String()
}

// Facts is what a header says beside the pixels.
type Facts struct {
	Spacing                 [2]float64
	Relative, Padded, Slice bool
	Note                    string // a part of it, or "" if there is none
}

// Describes checks what a file says of its first image.
func (inspect Format) Describes(t *testing.T, name string, file []byte, want Facts) {
	t.Helper()
	images, err := inspect(io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))))
	if err != nil {
		t.Errorf("%s: %v", name, err)
		return
	}
	m := images[0]
	got := Facts{m.Spacing, m.RelativeSpacing, m.Padded, m.Slice, m.Note}
	if want.Note != "" && strings.Contains(got.Note, want.Note) {
		got.Note = want.Note
	}
	for i, size := range want.Spacing {
		if math.Abs(got.Spacing[i]-size) <= 1e-15*size { // a change of units rounds
			got.Spacing[i] = size
		}
	}
	if got != want {
		t.Errorf("%s: got %+v, want %+v", name, got, want)
	}
}

// Beside opens the files of a map.
func Beside(files map[string]string) raster.Opener {
	return func(name string) (*io.SectionReader, error) {
		text, ok := files[name]
		if !ok {
			return nil, fs.ErrNotExist
		}
		return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), nil
	}
}

// same takes NaN for equal to itself.
func same(a, b []float64) bool { return slices.Compare(a, b) == 0 }
