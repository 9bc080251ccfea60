package stack

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/format/npy"
)

func chunk(kind, data string) []byte {
	b := append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), kind+data...)
	return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b[4:]))
}

// pngFile builds a PNG of one row from its packed samples.
func pngFile(width uint32, depth, colourType byte, row string, extra ...[]byte) []byte {
	var pixels bytes.Buffer
	z := zlib.NewWriter(&pixels)
	_, _ = z.Write([]byte("\x00" + row))
	_ = z.Close()
	header := append(binary.BigEndian.AppendUint32(nil, width), 0, 0, 0, 1, depth, colourType, 0, 0, 0)
	return slices.Concat([]byte(pngMagic), chunk("IHDR", string(header)), slices.Concat(extra...),
		chunk("IDAT", pixels.String()), chunk("IEND", ""))
}

func grey(row string) []byte { return pngFile(uint32(len(row)), 8, 0, row) }

func npyFile(shape []int, data ...float64) []byte {
	var b bytes.Buffer
	_ = npy.WriteHeader(&b, shape)
	_ = npy.WriteValues(&b, data)
	return b.Bytes()
}

type files map[string][]byte

// read saves the files in a folder, and reads name in it.
func (fs files) read(t *testing.T, name string, o Options) (s *Stack, notices []string, err error) {
	t.Helper()
	folder := t.TempDir()
	for name, b := range fs {
		if err := os.WriteFile(filepath.Join(folder, name), b, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	o.Notice = func(line string) { notices = append(notices, line) }
	s, err = Read(filepath.Join(folder, name), o)
	return s, notices, err
}

func TestRead(t *testing.T) {
	one := func(b []byte) files { return files{"a": b} }
	palette := chunk("PLTE", "\x07\x07\x07\xff\x00\x00")
	for name, c := range map[string]struct {
		files  files
		path   string
		o      Options
		want   []float64
		notice string
	}{
		"1 bit":          {one(pngFile(2, 1, 0, "\x40")), "a", Options{}, []float64{0, 1}, ""},
		"2 bits":         {one(pngFile(2, 2, 0, "\x70")), "a", Options{}, []float64{1, 3}, ""},
		"4 bits":         {one(pngFile(2, 4, 0, "\x2f")), "a", Options{}, []float64{2, 15}, ""},
		"16 bits":        {one(pngFile(2, 16, 0, "\x01\x02\xff\xfe")), "a", Options{}, []float64{258, 65534}, ""},
		"colour":         {one(pngFile(2, 8, 2, "\x09\x09\x09\x00\x64\x00")), "a", Options{}, []float64{9, 58.7}, ""},
		"16-bit colour":  {one(pngFile(1, 16, 2, "\x01\x02\x01\x02\x01\x02")), "a", Options{}, []float64{258}, ""},
		"alpha":          {one(pngFile(2, 8, 4, "\x09\x00\x0b\x03")), "a", Options{}, []float64{9, 11}, "transparency"},
		"16-bit alpha":   {one(pngFile(1, 16, 4, "\x01\x02\x00\x03")), "a", Options{}, []float64{258}, "transparency"},
		"palette":        {one(pngFile(2, 1, 3, "\x40", palette)), "a", Options{}, []float64{7, 76.245}, "luma"},
		"palette, alpha": {one(pngFile(2, 1, 3, "\x40", palette, chunk("tRNS", "\x00"))), "a", Options{}, []float64{7, 76.245}, "transparency"},
		"one image":      {one(npyFile([]int{2, 1}, 1, 2)), "a", Options{Count: 1}, []float64{1, 2}, ""},
		"first images":   {one(npyFile([]int{3, 1, 1}, 1, 2, math.NaN())), "a", Options{Count: 2, MaxBytes: 16}, []float64{1, 2}, ""},
		"two arrays":     {one(npyFile([]int{1, 1}, 1, 2)), "a", Options{}, []float64{1}, "8 bytes"},
		"images last":    {one(npyFile([]int{2, 2, 1}, 1, 2, 3, 4)), "a", Options{Axis: "last"}, []float64{1, 2, 3, 4}, ""},
		"folder": {
			files{"s10.png": grey("\x0a"), "S2.PNG": grey("\x02"), "s01.png": grey("\x01"), "s11.png": nil, "._s1.png": nil, "notes.txt": nil},
			"", Options{Count: 3}, []float64{1, 2, 10}, "._s1.png, notes.txt",
		},
		"mixed depths": {
			files{"1.png": pngFile(1, 1, 0, "\x80"), "2.png": grey("\x02"), "3.png": pngFile(1, 16, 0, "\x00\x05")},
			"", Options{}, []float64{65535, 514, 5}, "1.png has 1, 3.png has 16",
		},
	} {
		s, notices, err := c.files.read(t, c.path, c.o)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if !slices.Equal(values(s), c.want) {
			t.Errorf("%s: got %v, want %v", name, values(s), c.want)
		}
		if len(notices) != min(len(c.notice), 1) || !strings.Contains(strings.Join(notices, ""), c.notice) {
			t.Errorf("%s: notices %q, want %q", name, notices, c.notice)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		files files
		path  string
		o     Options
		want  string
	}{
		{nil, "missing.npy", Options{}, "missing.npy: "},
		{nil, "two\nlines", Options{}, `two\nlines`},
		{nil, "", Options{}, "the folder is empty"},
		{files{"a.txt": nil}, "", Options{}, "no images, only a.txt"},
		{files{"a": nil}, "a", Options{}, "a: the file is empty"},
		{files{"a": []byte("GIF89a")}, "a", Options{}, "a: not a .npy, .npz"},
		{files{"a": npyFile([]int{2}, 1, 2)}, "a", Options{}, "shape (2,)"},
		{files{"a": npyFile([]int{1, 1, 1, 1, 1}, 1)}, "a", Options{}, "shape (1, 1, 1, 1, 1)"},
		{files{"a": npyFile([]int{0, 4, 4})}, "a", Options{}, "array is empty"},
		{files{"a": npyFile([]int{1000, 100, 100})}, "a", Options{}, "truncated"},
		{files{"a": npyFile([]int{2, 1, 2}, 0, 0, 0, math.NaN())}, "a", Options{}, "image 1 holds NaN at row 0, column 1"},
		{files{"a": npyFile([]int{2, 1}, 0, math.Inf(-1))}, "a", Options{}, "image 0 holds -Inf at row 1, column 0"},
		{files{"a": npyFile([]int{2, 1}, 0, 0)}, "a", Options{Count: 2}, "holds only 1"},
		{files{"a": npyFile([]int{2, 1}, 0, 0)}, "a", Options{Count: -1}, "negative"},
		{files{"a": npyFile([]int{2, 1}, 0, 0)}, "a", Options{MaxBytes: 15}, "need 16 B"},
		{files{"a.png": grey("ab")}, "", Options{MaxBytes: 15}, "need 16 B"},
		{files{"a.png": grey("ab"), "b.png": grey("abc")}, "", Options{}, "a.png is 1×2, but b.png is 1×3"},
		{files{"a.png": grey("ab"), "b.png": []byte("GIF89a")}, "", Options{}, "b.png: not a PNG"},
		{files{"a.png": pngFile(1<<27, 8, 0, "a")}, "", Options{}, "can't hold 1×134217728"},
	} {
		_, _, err := c.files.read(t, c.path, c.o)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, whole := range [][]byte{grey("abcd"), npyFile([]int{1, 2}, 1, 2)} {
		for n := 1; n < len(whole); n++ {
			if _, _, err := (files{"a": whole[:n]}).read(t, "a", Options{}); err == nil || !strings.Contains(err.Error(), "a: the file is truncated") {
				t.Errorf("%q: got %v", whole[:n], err)
			}
		}
	}
}

func TestNaturalOrder(t *testing.T) {
	names := []string{"01", "1", "1a", "2", "10", "99999999999999999999", "100000000000000000000", "a", "a2b9", "A2b10", "a10", "B"}
	for i, a := range names {
		for _, b := range names[i+1:] {
			if compareNatural(a, b) >= 0 || compareNatural(b, a) <= 0 {
				t.Errorf("%q does not precede %q", a, b)
			}
		}
	}
}

func TestFilesFromOtherTools(t *testing.T) {
	check := func(t *testing.T, path string, count, side int, greatest float64) {
		s, err := Read(path, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if lo, hi := s.Range(); s.count() != count || s.Height != side || s.Width != side || lo != 0 || hi != greatest {
			t.Errorf("%s: %d×%d×%d, from %g to %g", path, s.count(), s.Height, s.Width, lo, hi)
		}
	}
	check(t, "../../../testdata/pentagons.npy", 20, 40, 1)
	t.Run("scans", func(t *testing.T) {
		data := os.Getenv("OED_DATA")
		if data == "" {
			t.Skip("set OED_DATA to the folder of real scans")
		}
		check(t, filepath.Join(data, "head", "head20.npy"), 20, 64, 3789)
		check(t, filepath.Join(data, "discs"), 4, 512, 1)
	})
}

func FuzzRead(f *testing.F) {
	f.Add(grey("abc"))
	f.Add(pngFile(2, 1, 3, "\x40", chunk("PLTE", "abc")))
	f.Add(npyFile([]int{1, 1, 2}, 1, 2))
	tif, jpg := greyFiles(7)
	for _, b := range [][]byte{tif, jpg, dicomFile("1 ", 1), matFile([]int32{1, 1, 2}, 1, 2), npzFile(files{"x": npyFile([]int{1, 1}, 1)})} {
		f.Add(b)
	}
	path := filepath.Join(f.TempDir(), "a")
	f.Fuzz(func(t *testing.T, b []byte) {
		if err := os.WriteFile(path, b, 0o666); err != nil {
			t.Fatal(err)
		}
		_, err := Read(path, Options{MaxBytes: 1 << 20})
		if err != nil && (!strings.HasPrefix(err.Error(), path) || strings.Contains(err.Error(), "\n")) {
			t.Fatalf("error %q", err)
		}
	})
}
