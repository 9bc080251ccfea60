package matrixfile

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
)

// These are a and v in testdata/generate.py.
var (
	matrixA = mat.NewDense(4, 6, []float64{1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, -3, 4, 0, 0, 0.5, 6, 0, 0, 0, 7, 0})
	vectorV = mat.NewDense(1, 3, []float64{1, 0, 3})
)

func wantMatrix(t *testing.T, spec string, want *mat.Dense, prefer ...string) {
	t.Helper()
	o := Options{Prefer: prefer}
	if got, err := Dense(spec, o); err != nil || !mat.Equal(got, want) {
		t.Errorf("Dense(%s) = %v, %v", spec, got, err)
	}
	if got, err := Sparse(spec, o); err != nil || !mat.Equal(got.Sparse(), want) || slices.Contains(got.Val, 0) {
		t.Errorf("Sparse(%s) = %v, %v", spec, got, err)
	}
}

func wantError(t *testing.T, spec string, o Options, part string) {
	t.Helper()
	_, denseErr := Dense(spec, o)
	_, sparseErr := Sparse(spec, o)
	file, _, _ := strings.Cut(filepath.Base(spec), ":")
	for _, err := range []error{denseErr, sparseErr} {
		if err == nil || !strings.Contains(err.Error(), part) || !strings.Contains(err.Error(), file) {
			t.Errorf("%s gives error %v, want one with the file and %q", spec, err, part)
		}
	}
}

func write(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFormats(t *testing.T) {
	for name := range strings.FieldsSeq(`csr.npz csc.npz coo.npz bsr.npz dia.npz untidy_coo.npz untidy_csr.npz
		one.npz several.npz structs.mat fortran.npy coordinate.mtx array.mtx`) {
		path := filepath.Join("testdata", name)
		wantMatrix(t, path, matrixA, "A")
		wantError(t, path+":missing", Options{}, "missing")
		wantError(t, path, Options{Prefer: []string{"A"}, MaxBytes: 100}, "over the limit")
		content := fixture.Must(os.ReadFile(path))
		wantMatrix(t, write(t, "renamed.txt", content), matrixA, "A")
		wantError(t, write(t, "cut", content[:len(content)-30]), Options{}, "")
	}
	wantMatrix(t, "testdata/coords.npz", vectorV)
}

func TestChoice(t *testing.T) {
	wantMatrix(t, "testdata/several.npz:v", vectorV, "A")
	wantMatrix(t, "testdata/several.npz", vectorV, "missing", "v", "A")
	wantMatrix(t, "testdata/structs.mat:q.v", vectorV)
	wantMatrix(t, "testdata/structs.mat", vectorV, "w")
	wantError(t, "testdata/several.npz", Options{}, `"v", "A", "cube"`)
	wantError(t, "testdata/structs.mat", Options{Prefer: []string{"v", "A"}}, "structs.mat:p.v")
	wantError(t, "testdata/structs.mat", Options{Prefer: []string{"z", "A"}}, "complex")
}

func TestColonInPath(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("file names have no colons")
	}
	path := write(t, "x:A", fixture.Must(os.ReadFile("testdata/several.npz")))
	if err := os.WriteFile(strings.TrimSuffix(path, ":A"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	wantMatrix(t, path, vectorV, "v")
	wantMatrix(t, path+":A", matrixA)
}

func TestRefusals(t *testing.T) {
	for spec, part := range map[string]string{
		"testdata":                  "folder",
		"testdata/absent.mat:A":     "",
		"testdata/generate.py":      "not a Matrix Market",
		"testdata/several.npz:cube": "(1, 2, 2)",
		"testdata/several.npz:z":    "complex",
		"testdata/several.npz:bad":  "row 1, column 0 (counted from 0) is NaN",
		write(t, "empty", nil):      "empty",
		write(t, "sum", []byte("%%MatrixMarket matrix coordinate real general\n1 2 2\n1 2 1e308\n1 2 1e308\n")): "column 1 (counted from 0) is +Inf",
	} {
		wantError(t, spec, Options{}, part)
	}
}

func TestEmpty(t *testing.T) {
	if m := fixture.Must(Sparse("testdata/structs.mat:none", Options{})); m.Rows() != 0 {
		t.Errorf("it has %d rows", m.Rows())
	}
	if _, err := Dense("testdata/structs.mat:none", Options{}); err == nil {
		t.Error("an empty dense matrix was accepted")
	}
}

func TestText(t *testing.T) {
	for _, text := range []string{"1, 0, 3", "mean\r\n1\r\n0\r\n3\r\n"} {
		if got := fixture.Must(Dense(write(t, "v", []byte(text)), Options{})); !mat.Equal(got, vectorV) {
			t.Errorf("%q gives %v", text, got)
		}
	}
	if _, err := Dense(write(t, "v", []byte("1\ninf\n")), Options{}); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("an infinity gives error %v", err)
	}
}
