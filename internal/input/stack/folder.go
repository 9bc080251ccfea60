package stack

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

func readFolder(folder string, o Options) (*Source, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, errors.New("the folder is empty")
	}
	slices.SortFunc(entries, func(a, b os.DirEntry) int { return compareNatural(a.Name(), b.Name()) })
	// filepath.Join would resolve ".." without regard to symbolic links.
	prefix := strings.TrimSuffix(folder, string(filepath.Separator)) + string(filepath.Separator)
	kinds := make([]fileKind, len(entries))
	for i, entry := range entries {
		kinds[i] = kindOf(prefix, entry)
	}
	best := max(slices.Max(kinds), array)
	var paths, skipped []string
	for i, entry := range entries {
		if kinds[i] == best {
			paths = append(paths, prefix+entry.Name())
		} else if kinds[i] != rawData || best != picturesOrVolumes {
			skipped = append(skipped, entry.Name())
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("the folder holds no images, only %s; give a file, or the folder with the slices themselves", listSome(skipped))
	}
	all, imageless, err := inspectFiles(paths, best == dicomSeries, o)
	if err != nil {
		return nil, err
	}
	skipped = append(skipped, imageless...)
	if len(skipped) > 0 {
		o.noticef(folder, "skipped what is hidden or not one of the images: %s", listSome(skipped))
	}
	return readSlices(folder, all, o)
}

// fileKind orders kinds of files. Only the highest kind in a folder is read, so
// previews beside a series, and angles.npy beside pictures, are skipped.
type fileKind int

const (
	ignored fileKind = iota
	rawData          // of a MetaImage header
	array
	picturesOrVolumes
	dicomSeries
)

// kindOf falls back on the name, so that a damaged slice is refused, not skipped.
func kindOf(prefix string, entry os.DirEntry) fileKind {
	name := entry.Name()
	switch extension := strings.ToLower(filepath.Ext(name)); {
	case entry.IsDir() || strings.HasPrefix(name, ".") || strings.EqualFold(name, "DICOMDIR"):
		return ignored
	case extension == ".raw" || extension == ".zraw":
		return rawData
	}
	var content *format
	if in, err := open(prefix + name); err == nil {
		content = formatByContent(in.start())
		in.close()
	}
	switch cmp.Or(content, formatByName(name)) {
	case nil:
		return ignored
	case npyFormat:
		return array
	case dicomFormat:
		return dicomSeries
	}
	return picturesOrVolumes
}

// listSome shows the first few names and counts the rest.
func listSome(names []string) string {
	shown := make([]string, min(len(names), 3))
	for i := range shown {
		shown[i] = printable(names[i])
	}
	list := strings.Join(shown, ", ")
	if rest := len(names) - len(shown); rest > 0 {
		list += fmt.Sprintf(" and %d more", rest)
	}
	return list
}

// compareNatural orders names without regard to case, and runs of digits by
// their value, so that 2 precedes 10. Names that tie are ordered by their bytes.
func compareNatural(a, b string) int {
	x, y := strings.ToLower(a), strings.ToLower(b)
	for x != "" && y != "" {
		m, n := leadingDigits(x), leadingDigits(y)
		var order int
		if m > 0 && n > 0 {
			p, q := strings.TrimLeft(x[:m], "0"), strings.TrimLeft(y[:n], "0")
			order = cmp.Or(cmp.Compare(len(p), len(q)), cmp.Compare(p, q))
		} else {
			m, n = 1, 1
			order = cmp.Compare(x[0], y[0])
		}
		if order != 0 {
			return order
		}
		x, y = x[m:], y[n:]
	}
	return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(a, b))
}

func leadingDigits(s string) int { return len(s) - len(strings.TrimLeft(s, "0123456789")) }
