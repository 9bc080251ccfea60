package option

import (
	"archive/zip"
	"bytes"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/npy"
)

func TestListsFromArrays(t *testing.T) {
	t.Chdir(t.TempDir())
	angles, weights := []float64{0, 6, 12, 174}, []float64{1, 2, 3, 4}
	for name, shape := range map[string][]int{"theta.npy": {4}, "column": {4, 1}, "table.npy": {2, 2}} {
		var b bytes.Buffer
		if err := errors.Join(npy.Write(&b, shape, angles), os.WriteFile(name, b.Bytes(), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	for name, arrays := range map[string]map[string][]float64{
		"scan.npz": {"data": {7}, "Theta": angles, "weights": weights}, "step.npz": {"angle_step": {6}, "angles": angles},
		"radians.npz": {"theta_rad": angles}, "unnamed.npz": {"a": angles, "b": weights}, "angles.npz": {"angles": angles},
	} {
		var b bytes.Buffer
		z := zip.NewWriter(&b)
		for member, values := range arrays {
			if err := npy.Write(fixture.Must(z.Create(member+".npy")), []int{len(values)}, values); err != nil {
				t.Fatal(err)
			}
		}
		if err := errors.Join(z.Close(), os.WriteFile(name, b.Bytes(), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	for line, want := range map[string][]float64{
		"angles @theta.npy": angles, "taken @column": angles, "candidates @scan.npz": angles, "use @step.npz": angles,
		"weights @scan.npz": weights, "weights @unnamed.npz:b": weights,
	} {
		name, text, _ := strings.Cut(line, " ")
		if got, err := ParseList(name, text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", line, got, err)
		}
	}
	for line, want := range map[string]string{
		"angles @table.npy": "2×2", "angles @radians.npz": "in radians", "angles @unnamed.npz": "path:NAME", "weights @angles.npz": "none named weight",
	} {
		name, text, _ := strings.Cut(line, " ")
		if got, err := ParseList(name, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, %v; want %q", line, got, err, want)
		}
	}
}
