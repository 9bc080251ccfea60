package npy

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	npyio "codeberg.org/sbinet/npyio/npy"
)

func file(version byte, text string, data []byte) []byte {
	b := le.AppendUint32([]byte(Magic+string([]byte{version, 0})), uint32(len(text)))
	if version == 1 {
		b = b[:10]
	}
	return append(append(b, text...), data...)
}

func dict(descr, order, shape string) string {
	return fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }\n", descr, order, shape)
}

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func read(b []byte) ([]int, []float64, error) { return Read(bytes.NewReader(b), int64(len(b))) }

func TestDtypes(t *testing.T) {
	for code, c := range map[string]struct {
		values any
		want   []float64
	}{
		"b1": {[]bool{true, false}, []float64{1, 0}},
		"u1": {[]uint8{1, 255}, []float64{1, 255}},
		"u2": {[]uint16{1, 65535}, []float64{1, 65535}},
		"u4": {[]uint32{1, 1 << 31}, []float64{1, 1 << 31}},
		"u8": {[]uint64{1, 1 << 63}, []float64{1, 1 << 63}},
		"i1": {[]int8{1, -128}, []float64{1, -128}},
		"i2": {[]int16{1, -300}, []float64{1, -300}},
		"i4": {[]int32{1, -70000}, []float64{1, -70000}},
		"i8": {[]int64{1, -1 << 40}, []float64{1, -1 << 40}},
		"f2": {[]uint16{0x3c00, 0xc100, 0x7bff, 1, 0xfc00}, []float64{1, -2.5, 65504, 0x1p-24, math.Inf(-1)}},
		"f4": {[]float32{1, -0.375}, []float64{1, -0.375}},
		"f8": {[]float64{0.1, -1e300}, []float64{0.1, -1e300}},
	} {
		for mark, order := range map[string]binary.ByteOrder{"<": binary.LittleEndian, ">": binary.BigEndian} {
			data, err := binary.Append(nil, order, c.values)
			if err != nil {
				t.Fatal(err)
			}
			for version := byte(1); version <= 3; version++ {
				_, got, err := read(file(version, dict("'"+mark+code+"'", "False", fmt.Sprintf("(%d,)", len(c.want))), data))
				if err != nil || !slices.Equal(got, c.want) {
					t.Errorf("%s%s, version %d: got %v, %v; want %v", mark, code, version, got, err, c.want)
				}
			}
		}
	}
}

func TestLongDouble(t *testing.T) {
	data := unhex("0000000000000080ff3f 010203040506  00000000000000a000c0 000000000000  00000000000000000000 aabbcc7f0040")
	_, got, err := read(file(1, dict("'<f16'", "False", "(3,)"), data))
	if want := []float64{1, -2.5, 0}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestFirstEntriesInEitherOrder(t *testing.T) {
	const n, h, w = 5, 41, 43 // more than one chunk
	for order, place := range map[string]func(k, i, j int) int{
		"False": func(k, i, j int) int { return (k*h+i)*w + j },
		"True":  func(k, i, j int) int { return (j*h+i)*n + k },
	} {
		data, want := make([]byte, 2*n*h*w), make([]float64, n*h*w)
		for p := range want {
			want[p] = float64(p)
			le.PutUint16(data[2*place(p/(h*w), p/w%h, p%w):], uint16(p))
		}
		b := file(1, `{"shape":(5L,41L,43L),"fortran_order":`+order+`,"descr":"<u2"}`, data)
		if _, got, err := Read(bytes.NewReader(b), int64(len(b))); err != nil || !slices.Equal(got, want) {
			t.Errorf("fortran_order %s: wrong values, or error %v", order, err)
		}
	}
}

var refused = map[string][]byte{
	"empty":          nil,
	"not a .npy":     []byte("0,45,90,135\n"),
	"version 4":      file(4, "", nil),
	"needs descr":    file(1, "{}", nil),
	"complex":        file(1, dict("'<c16'", "False", "(1,)"), nil),
	"objects":        file(1, dict("'|O'", "False", "(1,)"), nil),
	"structured":     file(1, dict("[('a', '<f8')]", "False", "(1,)"), nil),
	"not a real":     file(1, dict("'<U3'", "False", "(1,)"), nil),
	"not a shape":    file(1, dict("'<f8'", "False", "(-1,)"), nil),
	"but it holds 0": file(1, dict("'<f8'", "False", "(1000, 1000, 100)"), nil),
	"more than":      file(1, dict("'<f8'", "False", "(2000000000, 2000000000, 2000000000)"), nil),
	"x86":            file(1, dict("'<f16'", "False", "(1,)"), unhex("0000000000000000000000000000ff3f")),
}

func TestRefusals(t *testing.T) {
	for want, b := range refused {
		if _, _, err := read(b); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	whole := file(2, dict("'<f4'", "True", "(2, 2)"), make([]byte, 16))
	for n := 1; n < len(whole); n++ {
		for _, size := range []int{n, len(whole)} {
			if _, _, err := Read(bytes.NewReader(whole[:n]), int64(size)); err == nil || !strings.Contains(err.Error(), "truncated") {
				t.Errorf("%d bytes, said to be %d: got %v", n, size, err)
			}
		}
	}
}

func TestWriteAgainstNpyio(t *testing.T) {
	for _, shape := range [][]int{{6}, {2, 3}, {3, 70, 50}} {
		count, _ := countValues(shape)
		want := make([]float64, count)
		for i := range want {
			want[i] = math.Sin(float64(i))
		}
		var b bytes.Buffer
		if err := Write(&b, shape, want); err != nil {
			t.Fatal(err)
		}
		if start := b.Len() - 8*count; start%64 != 0 {
			t.Errorf("the values start at byte %d", start)
		}
		r, err := npyio.NewReader(&b)
		if err != nil {
			t.Fatal(err)
		}
		var got []float64
		if err := r.Read(&got); err != nil || !slices.Equal(got, want) || !slices.Equal(r.Header.Descr.Shape, shape) {
			t.Errorf("shape %v is read as %v, error %v", shape, r.Header.Descr.Shape, err)
		}
	}
	if Write(new(bytes.Buffer), []int{2, 2}, make([]float64, 3)) == nil {
		t.Error("3 values are written as 2×2")
	}
}

func FuzzRead(f *testing.F) {
	for _, b := range refused {
		f.Add(b)
	}
	f.Add(file(3, dict("'>f2'", "True", "(2, 1, 3)"), make([]byte, 12)))
	f.Add(file(1, dict("'|b1'", "True", "()"), []byte{1}))
	f.Fuzz(func(t *testing.T, b []byte) {
		shape, data, err := read(b)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\r\n") {
				t.Fatalf("error of several lines: %q", err)
			}
			return
		}
		var out bytes.Buffer
		if err := Write(&out, shape, data); err != nil {
			t.Fatal(err)
		}
		if again, values, err := read(out.Bytes()); err != nil || !slices.Equal(again, shape) || len(values) > len(b) {
			t.Fatalf("shape %v comes back as %v, error %v", shape, again, err)
		}
	})
}
