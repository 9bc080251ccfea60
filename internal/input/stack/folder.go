package stack

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/format/rawfile"
)

func readFolder(folder string, o Options) (*Source, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool { return o.Skip != nil && o.Skip(e.Name()) })
	if len(entries) == 0 {
		return nil, errors.New("the folder is empty")
	}
	slices.SortFunc(entries, func(a, b os.DirEntry) int { return compareNatural(a.Name(), b.Name()) })
	// filepath.Join would resolve ".." without regard to symbolic links.
	prefix := strings.TrimSuffix(folder, string(filepath.Separator)) + string(filepath.Separator)
	scan := findSkyScan(entries)
	kinds, err := kindsOf(prefix, entries, scan, o)
	if err != nil {
		return nil, err
	}
	best := bestKind(kinds)
	var paths, skipped []string
	for i, entry := range entries {
		if kinds[i] == best {
			paths = append(paths, prefix+entry.Name())
		} else if !scan.isLog(entry.Name()) && (kinds[i] != rawData || best != picturesOrVolumes && best != otherImages) {
			skipped = append(skipped, entry.Name())
		}
	}
	if len(paths) == 0 && slices.ContainsFunc(skipped, isRawName) {
		return nil, fmt.Errorf("the folder holds no images with a header, only %s; for the shape of one raw file, %s", listSome(skipped), rawfile.Usage)
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("the folder holds no images, only %s; give a file, or the folder with the slices themselves", listSome(skipped))
	}
	all, imageless, err := inspectFiles(paths, best == dicomSeries, o)
	if err != nil {
		return nil, err
	}
	scan.describe(all, o)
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
	rawData          // the pixels of a header in another file
	array
	otherImages // which are often a preview or a mask beside the slices
	picturesOrVolumes
	dicomSeries
)

// bestKind lets other images win over pictures where there are more of them.
func bestKind(kinds []fileKind) fileKind {
	counts := map[fileKind]int{}
	for _, kind := range kinds {
		counts[kind]++
	}
	best := max(slices.Max(kinds), array)
	if best == picturesOrVolumes && counts[otherImages] > counts[best] {
		return otherImages
	}
	return best
}

func kindsOf(prefix string, entries []os.DirEntry, scan skyScan, o Options) ([]fileKind, error) {
	if o.Raw != "" {
		return rawKinds(prefix, entries, o)
	}
	kinds := make([]fileKind, len(entries))
	for i, entry := range entries {
		kinds[i] = kindOf(prefix, entry)
		if _, isSlice := scan[entry.Name()]; len(scan) > 0 && !isSlice && kinds[i] != dicomSeries {
			kinds[i] = ignored
		}
	}
	return kinds, nil
}

func isHidden(entry os.DirEntry) bool { return entry.IsDir() || strings.HasPrefix(entry.Name(), ".") }

// kindOf falls back on the name, so that a damaged slice is refused, not skipped.
func kindOf(prefix string, entry os.DirEntry) fileKind {
	name := entry.Name()
	switch {
	case isHidden(entry) || strings.EqualFold(name, "DICOMDIR"):
		return ignored
	case isRawName(name) || headerOf(prefix+name) != "":
		return rawData
	}
	var content *format
	if in, err := open(prefix + name); err == nil {
		content = formatByContent(in.start())
		in.close()
	}
	if f := cmp.Or(content, formatByName(name)); f != nil {
		return f.kind
	}
	return ignored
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

// IsImage reports whether a file holds any, by its content or else by its name.
func IsImage(path string) bool {
	info, err := os.Stat(path)
	return err == nil && kindOf(filepath.Dir(path)+string(filepath.Separator), fs.FileInfoToDirEntry(info)) > rawData
}

// InNaturalOrder sorts names as a folder's are, and returns them.
func InNaturalOrder(names []string) []string {
	slices.SortFunc(names, compareNatural)
	return names
}
