// Package rastertest holds the checks that the tests of image formats share.
package rastertest

import (
	"bytes"
	"compress/zlib"
	"io"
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
	if got, err := inspect.read(file); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s: got %v and error %v, want %v", name, got, err, want)
	}
	for n := range file {
		if got, err := inspect.read(file[:n]); err == nil && !slices.Equal(got, want) {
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

// Fuzz checks that any input is read, or refused in one line.
func (inspect Format) Fuzz(f *testing.F) {
	f.Fuzz(func(t *testing.T, b []byte) {
		if _, err := inspect.read(b); err != nil && strings.Contains(err.Error(), "\n") {
			t.Fatalf("error %q", err)
		}
	})
}

// Zlib compresses s.
func Zlib(s string) string {
	var b strings.Builder
	z := zlib.NewWriter(&b)
	_, _ = io.WriteString(z, s)
	_ = z.Close()
	return b.String()
}
