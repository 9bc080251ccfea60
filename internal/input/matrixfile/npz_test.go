package matrixfile

import (
	"archive/zip"
	"bytes"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// sparseNPZ gives its two arrays of indices every name that a format may look for.
func sparseNPZ(format string, shape, first, second []float64, data array) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	add := func(a array, names ...string) {
		for _, name := range names {
			_ = npy.Write(fixture.Must(z.CreateHeader(&zip.FileHeader{Name: name + ".npy"})), a.shape, a.values)
		}
	}
	_, _ = fixture.Must(z.CreateHeader(&zip.FileHeader{Name: "format.npy"})).Write([]byte("\n" + format))
	add(vector(shape...), "shape")
	add(vector(first...), "indptr", "row", "offsets")
	add(vector(second...), "indices", "col")
	add(data, "data")
	_ = z.Close()
	return b.Bytes()
}

func vector(values ...float64) array { return array{[]int{len(values)}, values} }

// claimingNPZ has a member of 2 GiB according to both of its headers.
func claimingNPZ() []byte {
	var member, b bytes.Buffer
	_ = npy.WriteHeader(&member, []int{1 << 14, 1 << 14})
	z, size := zip.NewWriter(&b), uint64(member.Len())
	w := fixture.Must(z.CreateRaw(&zip.FileHeader{Name: "A.npy", CompressedSize64: size, UncompressedSize64: size + 1<<31}))
	_, _ = member.WriteTo(w)
	_ = z.Close()
	return b.Bytes()
}

func TestDamagedNPZ(t *testing.T) {
	type f = []float64
	block := array{[]int{1, 1, 1}, f{1}}
	for _, c := range []struct {
		content []byte
		want    string
	}{
		{claimingNPZ(), "truncated"},
		{sparseNPZ("coo", f{1 << 40, 1}, nil, nil, vector()), "only 0 entries"},
		{sparseNPZ("csr", f{1, 1 << 40}, f{0, 0}, nil, vector()), "only 0 entries"},
		{sparseNPZ("csc", f{1 << 31, 1}, f{0, 0}, nil, vector()), "only 0 entries"},
		{sparseNPZ("csr", f{1, 1}, f{0, 2}, f{0}, vector(1)), "pointers"},
		{sparseNPZ("csr", f{1, 1}, f{0, 1}, f{0.5}, vector(1)), "not a size or an index"},
		{sparseNPZ("coo", f{1, 1}, f{-1}, f{0}, vector(1)), "outside"},
		{sparseNPZ("coo", f{1, 1}, f{0}, nil, vector(1)), "0 column indices"},
		{sparseNPZ("coo", f{1, 1, 1}, nil, nil, vector()), "(1, 1, 1)"},
		{sparseNPZ("bsr", f{1, 1}, f{0, 1}, f{1}, block), "outside"},
		{sparseNPZ("bsr", f{1, 1}, f{0, 2}, f{0, 0}, block), "pointers"},
		{sparseNPZ("dia", f{1, 1}, f{0}, nil, block), "offsets"},
		{sparseNPZ("lil", f{1, 1}, nil, nil, vector()), `"lil"`},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		wantError(t, write(t, "x.npz", c.content), Options{MaxBytes: 1 << 46}, c.want)
		runtime.ReadMemStats(&after)
		if after.TotalAlloc-before.TotalAlloc > 1<<20 {
			t.Errorf("%s: it allocated %d bytes", c.want, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func checkNPZ(t *testing.T, content []byte) {
	s := source{Options: Options{Prefer: []string{"A"}}, budget: assemble.NewBudget(1 << 20)}
	m, err := s.loadNPZ(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		if strings.Contains(err.Error(), "\n") {
			t.Fatalf("%q is not one line", err)
		}
		return
	}
	_, _ = m.Dense(s.budget)
	if a, err := m.CSR(s.budget); err == nil && m.CheckFinite() == nil && len(fixture.Must(csr.From(a.Sparse())).Val) != len(a.Val) {
		t.Fatalf("%v is not tidy", a)
	}
}

func FuzzNPZ(f *testing.F) {
	for _, name := range []string{"bsr", "coords", "one", "several"} {
		f.Add(fixture.Must(os.ReadFile("testdata/" + name + ".npz")))
	}
	f.Fuzz(checkNPZ)
}

// FuzzSparseNPZ varies the arrays, which checksums shield from FuzzNPZ.
func FuzzSparseNPZ(f *testing.F) {
	for format := range byte(5) {
		f.Add(format, []byte{2, 2}, []byte{0, 1, 2}, []byte{1, 0, 1}, []byte{1, 2, 3}, byte(1), byte(1))
	}
	f.Fuzz(func(t *testing.T, format byte, shape, first, second, values []byte, height, width byte) {
		floats := func(b []byte) []float64 {
			v := make([]float64, len(b))
			for i := range b {
				v[i] = float64(int8(b[i]))
			}
			return v
		}
		name, h, w := []string{"csr", "csc", "coo", "bsr", "dia"}[format%5], int(height%4), int(width%4)
		n := len(values) / max(h*w, 1)
		data := array{[]int{n, h * w}, floats(values[:n*h*w])}
		if name == "bsr" {
			data.shape = []int{n, h, w}
		}
		checkNPZ(t, sparseNPZ(name, floats(shape), floats(first), floats(second), data))
	})
}
