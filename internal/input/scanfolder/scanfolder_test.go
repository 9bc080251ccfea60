package scanfolder

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/format/scannerfile"
)

// No file may be both a view and a field, whatever the names.
func FuzzSort(f *testing.F) {
	f.Add("a_1.tif a_2.tif a_4.tif flat1.tif dark.tif a_arc.tif a.ang", "a")
	f.Add("io0.tif di0.tif scan_0.tif scan_1.tif 9999999999999999999999.tif", "")
	f.Fuzz(func(t *testing.T, names, prefix string) {
		folder := t.TempDir()
		for _, name := range strings.Fields(names) {
			if filepath.IsLocal(name) {
				_ = os.WriteFile(filepath.Join(folder, name), nil, 0o666) // some names are no file's
			}
		}
		s, err := Sort(folder, scannerfile.Scanner{Prefix: prefix, Subfolder: prefix}, 0, func(string) bool { return false })
		if err == nil && len(s.Views.Names) == 0 {
			t.Error("no views, and no error")
		}
		for _, field := range slices.Concat(s.Flats, s.Darks) {
			if slices.ContainsFunc(field.Names, func(name string) bool { return slices.Contains(s.Views.Names, name) }) {
				t.Errorf("%v is among the views %v", field, s.Views)
			}
		}
	})
}
