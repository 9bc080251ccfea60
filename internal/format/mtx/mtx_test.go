package mtx

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/assemble"
)

const (
	banner  = "%%MatrixMarket matrix "
	general = banner + "coordinate real general\n"
	sample  = general + "% a comment\n2 3 3\n2 3 -1.5\n1 1 100\n1 2 2\n"
)

var (
	sampleMatrix = mat.NewDense(2, 3, []float64{100, 2, 0, 0, 0, -1.5})
	symmetric    = mat.NewDense(2, 2, []float64{1, 2, 2, 0})
	skew         = mat.NewDense(3, 3, []float64{0, -1, -2, 1, 0, -3, 2, 3, 0})
)

var valid = map[string]*mat.Dense{
	sample:                                   sampleMatrix,
	"\ufeff\n" + strings.ToUpper(sample):     sampleMatrix,
	strings.ReplaceAll(sample, "\n", "\r\n"): sampleMatrix,
	strings.ReplaceAll(sample, "\n", "\r"):   sampleMatrix,
	gzipped(sample):                          sampleMatrix,
	fixture.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)): sampleMatrix,

	general + "\n 2\t3  3\n\n1.0e0 1 1D+02 % why\n%\n1 2 +.2d1\n2 3 -1.5": sampleMatrix,
	banner + "array double general\n2 3\n100\n0\n2\n0\n0\n-1.5\n":         sampleMatrix,

	general + "1 2 4\n1 1 100\n1 2 0\n1 1 -100\n1 1 1\n":                  mat.NewDense(1, 2, []float64{1, 0}),
	banner + "coordinate pattern symmetric\n2 2 1\n2 1\n":                 mat.NewDense(2, 2, []float64{0, 1, 1, 0}),
	banner + "coordinate integer symmetric\n2 2 2\n1 1 1\n2 1 2\n":        symmetric,
	banner + "coordinate real symmetric\n2 2 2\n1 1 1\n1 2 2\n":           symmetric,
	banner + "array real symmetric\n2 2\n1\n2\n0\n":                       symmetric,
	banner + "array real skew-symmetric\n3 3\n1\n2\n3\n":                  skew,
	banner + "coordinate real skew-symmetric\n3 3 3\n2 1 1\n3 1 2\n3 2 3": skew,
}

var invalid = map[string]string{
	"":                                      "empty",
	"2 2 1\n1 1 1\n":                        "not a Matrix Market file",
	banner + "coordinate real\n":            "not a banner",
	banner + "coordinate complex general\n": "complex",
	banner + "array pattern general\n":      "coordinate format",
	general:                                 "ends before",
	general + "2 2\n":                       "ROWS COLUMNS ENTRIES",
	general + "2 -2 0\n":                    `"-2"`,
	general + "2 2 2\n1 1 1\n":              "after 1 of the 2",
	general + "2 2 0\r\n\r\n1 1 1\n":        "line 4: there are more",
	general + "2 2 1\n0 1 1\n":              "count from 1",
	general + "2 2 1\n1 3 1\n":              "outside",
	general + "2 2 1\n1.5 1 1\n":            "whole number",
	general + "2 2 1\n1 1 1,5\n":            `line 3: "1,5"`,
	general + "2 2 1\n1 1 1 0\n":            "ROW COLUMN VALUE",
	general + "2 2 1000000000\n1 1 1\n":     "after 1 of",
	general + "2 2 1000000000000000\n":      "over the limit",
	general + "1099511627776 1 0\n":         "only 0 entries",
	general + "1 2000000000 0\n":            "only 0 entries",

	banner + "array real general\n30000 30000\n1\n":              "after 1 of",
	banner + "array real general\n4294967296 4294967296\n":       "over the limit",
	banner + "array real general\n1 2\n1 2\n":                    "form VALUE",
	banner + "array real symmetric\n2 3\n":                       "can't be symmetric",
	banner + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n":  "both triangles",
	banner + "coordinate real skew-symmetric\n2 2 1\n1 1 1\n":    "diagonal",
	gzipped(sample)[:len(gzipped(sample))-4]:                     "truncated",
	gzipped("a" + strings.Repeat("\x00", 256) + "ustar\x0000\n"): "tar archive",
}

func gzipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write([]byte(text))
	_ = z.Close()
	return b.String()
}

func TestValid(t *testing.T) {
	for text, want := range valid {
		b := assemble.NewBudget(0)
		m, err := Read(iotest.OneByteReader(strings.NewReader(text)), b)
		if err != nil || !Is([]byte(text)) {
			t.Errorf("%q: Is = %v, error %v", text, Is([]byte(text)), err)
		} else if got := fixture.Must(m.CSR(b)); !mat.Equal(got.Sparse(), want) {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
	}
}

func TestInvalid(t *testing.T) {
	for text, want := range invalid {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if _, err := Read(strings.NewReader(text), assemble.NewBudget(1<<40)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives error %v, want one with %q", text, err, want)
		}
		runtime.ReadMemStats(&after)
		if after.TotalAlloc-before.TotalAlloc > 1<<20 {
			t.Errorf("%q allocated %d bytes", text, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

// random returns a file with entries in any order, and their sum.
func random(n, entries int) (string, *mat.Dense) {
	rng, sum := rand.New(rand.NewPCG(1, 2)), mat.NewDense(n, n, nil)
	text := fmt.Appendln([]byte(general), n, n, entries)
	for range entries {
		i, j, v := rng.IntN(n), rng.IntN(n), rng.NormFloat64()
		text = fmt.Appendln(text, i+1, j+1, v)
		sum.Set(i, j, sum.At(i, j)+v)
	}
	return string(text), sum
}

func TestManyEntries(t *testing.T) {
	text, want := random(100, 20_000)
	if m := fixture.Must(Read(strings.NewReader(text), assemble.NewBudget(0))); !mat.Equal(m.Sparse.Sparse(), want) {
		t.Error("the matrix is not the sum of the entries")
	}
}

func BenchmarkRead(b *testing.B) {
	text, _ := random(2000, 1_000_000)
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		fixture.Must(Read(strings.NewReader(text), assemble.NewBudget(0)))
	}
}

func FuzzRead(f *testing.F) {
	for text := range valid {
		f.Add(text)
	}
	for text := range invalid {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		b := assemble.NewBudget(1 << 20)
		m, err := Read(strings.NewReader(text), b)
		if err != nil {
			if strings.Contains(err.Error(), "\n") {
				t.Fatalf("%q is not one line", err)
			}
			return
		}
		sparse, err := m.CSR(b)
		if err != nil || m.CheckFinite() != nil {
			return
		}
		if dense, err := m.Dense(b); err == nil && !mat.Equal(sparse.Sparse(), dense) {
			t.Fatalf("%v differs from %v", sparse, dense)
		}
	})
}
