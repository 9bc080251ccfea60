package matfile

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/matfile/mattest"
)

func wantMatrix(t *testing.T, f *File, name string, rows, cols int, values ...float64) {
	t.Helper()
	a, want := fixture.Must(f.Get(name)), mat.NewDense(rows, cols, values)
	if got := fixture.Must(a.Matrix(0)); !mat.Equal(got, want) {
		t.Errorf("%s = %v, want %v", name, got, want)
	}
	if got := fixture.Must(a.CSR()); !mat.Equal(got.Sparse(), want) || slices.Contains(got.Val, 0) {
		t.Errorf("%s in sparse form = %v, want %v", name, got, want)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func errOf[T any](_ T, err error) error { return err }

func TestSciPyFiles(t *testing.T) {
	for _, path := range []string{"testdata/plain.mat", "testdata/compressed.mat"} {
		f := fixture.Must(Read(path, 0))
		names := strings.Fields("f8 f4 i1 u1 i2 u2 i4 u4 i8 u8 logical sparse mask cube none bounds s.inner.a s.n")
		if !Is(path) || !slices.Equal(f.Names(), names) {
			t.Fatalf("%s: Is = %v, names %v", path, Is(path), f.Names())
		}
		if got, err := ReadNames(path, 0); err != nil || !slices.Equal(got, names) {
			t.Errorf("%s: ReadNames gives %v and error %v", path, got, err)
		}
		for _, name := range names[:10] {
			if name[0] == 'u' {
				wantMatrix(t, f, name, 2, 3, 1, 0, 3, 0, 5, 6)
			} else {
				wantMatrix(t, f, name, 2, 3, -1, 0, -3, 0, -5, -6)
			}
		}
		wantMatrix(t, f, "logical", 2, 3, 1, 0, 1, 0, 1, 1)
		wantMatrix(t, f, "mask", 2, 3, 1, 0, 1, 0, 1, 1)
		wantMatrix(t, f, "sparse", 2, 3, 0.5, 0, 1.5, 0, 2.5, 3)
		wantMatrix(t, f, "s.inner.a", 2, 3, 1, 0, 3, 0, 5, 6)
		wantMatrix(t, f, "s.n", 1, 1, 7)
	}
}

func TestOtherVariables(t *testing.T) {
	f := fixture.Must(Read("testdata/compressed.mat", 0))
	for name, kind := range map[string]string{
		"cell": "a cell array", "text": "text", "s.note": "text", "z": "complex", "zsparse": "complex",
		"records": "a 1×2 struct array", "s": "a struct",
	} {
		wantError(t, errOf(f.Get(name)), `"`+name+`": it is `+kind)
		if !f.Has(name) {
			t.Errorf("Has(%q) is false", name)
		}
	}
	wantError(t, errOf(f.Get("missing")), "s.inner.a")

	cube, none, bounds := fixture.Must(f.Get("cube")), fixture.Must(f.Get("none")), fixture.Must(f.Get("bounds"))
	fixture.Close(t, "cube", cube.Dense, []float64{0, 1, 2, 3, 4, 5, 6, 7}, 0)
	wantError(t, errOf(cube.CSR()), "2×2×2")
	wantError(t, errOf(none.Matrix(0)), "empty")
	wantError(t, errOf(bounds.CSR()), "row 1, column 0")
	wantError(t, errOf(bounds.Matrix(31)), "over the limit")
	if !none.Empty() || cube.Empty() || !math.IsInf(fixture.Must(bounds.Matrix(32)).At(1, 0), -1) {
		t.Error("an empty array or an infinity was lost")
	}
}

func TestOtherFormats(t *testing.T) {
	for content, part := range map[string]string{
		string(fixture.Must(os.ReadFile("testdata/v4.mat"))): "v4",
		strings.Repeat(" ", 124) + "\x00\x02IM":              "v7.3",
		"# Created by Octave 9.2.0\n# name: A\n":             "Octave's text",
		"1 2 3\n":                                            "",
		strings.Repeat("\x00", 200):                          "",
	} {
		path := filepath.Join(t.TempDir(), "x")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if Is(path) != (part != "") {
			t.Errorf("Is(%q) = %v", content, Is(path))
		}
		_, err := Read(path, 0)
		wantError(t, err, part)
		if part != "" {
			wantError(t, err, "'-v7'")
		}
	}
}

func TestWriterAndLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x.mat")
	mattest.Write(t, path, map[string]mat.Matrix{
		"big":    mat.NewDense(100, 100, nil),
		"dense":  mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6}),
		"empty":  &mat.Dense{},
		"sparse": sparse.NewCSR(2, 3, []int{0, 2, 3}, []int{0, 2, 0}, []float64{1, 2, 3}),
	})
	f := fixture.Must(Read(path, 10_000))
	wantError(t, errOf(f.Get("big")), "over the limit")
	wantMatrix(t, f, "dense", 2, 3, 1, 2, 3, 4, 5, 6)
	wantMatrix(t, f, "sparse", 2, 3, 1, 0, 2, 3, 0, 0)
	if !fixture.Must(f.Get("empty")).Empty() || fixture.Must(f.Get("sparse")).Sparse == nil {
		t.Error("a variable changed its form")
	}
}

func TestMarosMeszaros(t *testing.T) {
	paths := fixture.Must(filepath.Glob(fixture.Data(t, "qp/*.mat")))
	if len(paths) == 0 {
		t.Fatal("there are no problems")
	}
	for _, path := range paths {
		f := fixture.Must(Read(path, 0))
		p, a := fixture.Must(fixture.Must(f.Get("P")).CSR()), fixture.Must(fixture.Must(f.Get("A")).CSR())
		n := len(fixture.Must(f.Get("q")).Dense)
		if p.Rows() != n || a.Cols != n || a.Rows() != len(fixture.Must(f.Get("u")).Dense) {
			t.Fatalf("%s: the shapes do not fit", path)
		}
		for j := range n { // the last rows are the bounds
			if ind, val := a.Row(a.Rows() - n + j); !slices.Equal(ind, []int{j}) || val[0] != 1 {
				t.Fatalf("%s: bound %d has columns %v and values %v", path, j, ind, val)
			}
		}
	}
}

func TestDiscs(t *testing.T) {
	f := fixture.Must(Read(fixture.Data(t, "discs/htc2022_ta_full.mat"), 0))
	if dims := fixture.Must(f.Get("CtDataFull.sinogram")).Dims; !slices.Equal(dims, []int{721, 560}) {
		t.Errorf("the sinogram is %v", dims)
	}
	wantMatrix(t, f, "CtDataFull.parameters.distanceSourceOrigin", 1, 1, 410.66)
	f = fixture.Must(Read(fixture.Data(t, "discs/htc2022_ta_full_recon_fbp.mat"), 0))
	if dims := fixture.Must(f.Get(f.Names()[0])).Dims; !slices.Equal(dims, []int{512, 512}) {
		t.Errorf("the reconstruction is %v", dims)
	}
}
