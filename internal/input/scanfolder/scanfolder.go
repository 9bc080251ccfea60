// Package scanfolder sorts the files that a scanner writes in one folder: its settings, its angles, the views, the flats and the darks.
package scanfolder

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/pattern"
	"github.com/oedbench/oedbench/internal/format/scannerfile"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// The names of the scanners' files, in the order of preference. Others with these endings are passed over if they are none.
var settingsEndings = []string{".xtekct", ".pca", "scan settings.txt", "data settings xre.txt", ".log", ".ini", ".txt"}

// FindSettings returns the path of the scanner's file in a folder, or nothing.
func FindSettings(folder string) (string, error) {
	entries, _ := os.ReadDir(folder) // a file has none
	for rank, ending := range settingsEndings {
		var found []string
		for _, e := range entries {
			name := strings.ToLower(e.Name())
			if !e.Type().IsRegular() && e.Type()&os.ModeSymlink == 0 || !strings.HasSuffix(name, ending) || strings.HasPrefix(name, ".") {
				continue
			}
			const sure = 4 // of those endings
			path := filepath.Join(folder, e.Name())
			if f, err := scannerfile.Read(path); rank < sure || err == nil || f.Maker != "" && !errors.Is(err, scannerfile.ErrUnknown) {
				found = append(found, path)
			}
		}
		// SkyScan's log of a reconstruction repeats that of its scan.
		if own := slices.DeleteFunc(slices.Clone(found), func(path string) bool { return strings.Contains(strings.ToLower(filepath.Base(path)), "_rec") }); len(own) > 0 {
			found = own
		}
		if len(found) > 1 {
			return "", fault.Invalid("%s holds the settings of several scans, %s and %s; name one with --scanner", folder, filepath.Base(found[0]), filepath.Base(found[1]))
		}
		if found != nil {
			return found[0], nil
		}
	}
	return "", nil
}

// Series is some pictures of one folder, in the natural order of their names.
type Series struct {
	Folder string
	Names  []string // nil for all its pictures
}

func (s Series) String() string {
	switch len(s.Names) {
	case 0:
		return s.Folder
	case 1:
		return s.Names[0]
	}
	return s.Names[0] + " to " + s.Names[len(s.Names)-1]
}

// Open reads the pictures' headers.
func (s Series) Open(notice func(string)) (*stack.Source, error) {
	names := map[string]bool{}
	for _, name := range s.Names {
		names[name] = true
	}
	source, err := stack.Open(s.Folder, stack.Options{Notice: notice, Skip: func(name string) bool { return s.Names != nil && !names[name] }})
	if err != nil {
		return nil, fault.Invalid("%w", err)
	}
	return source, nil
}

// Scan is the contents of a folder.
type Scan struct {
	Views        Series
	Flats, Darks []Series
	Angles       string   // the path of a list of them, or nothing
	Skipped      []string // the pictures that are none of those, by series
}

var (
	digits = pattern.Lazy(`\d+`)
	// These are the ends of the names of what scanners write beside the views: slices, previews and copies with marks.
	besideViews = pattern.Lazy(`(_rec[_#]*|_spr|_arc|_pp#?|_preview|_thumb)\.\w+\z`)
	anglesList  = pattern.Lazy(`(\.ang|_ctdata\.txt|\A(angles|theta)\.(txt|csv|npy))\z`)
	fields      = map[string]func() *regexp.Regexp{"flat": pattern.Lazy(`flat|white|bright|\Aio[_#]*\.`), "dark": pattern.Lazy(`dark|\Adi[_#]*\.`)}
)

// seriesOf returns a name with a # in the place of each number.
func seriesOf(name string) string { return digits().ReplaceAllString(strings.ToLower(name), "#") }

// fieldOf returns the field that a series or a folder is named for, or nothing.
func fieldOf(series string) string {
	for _, field := range []string{"dark", "flat"} {
		if fields[field]().MatchString(series) {
			return field
		}
	}
	return ""
}

// Sort sorts the files of a folder. file is what its scanner's file says, or zero. views is their number if the user has given angles,
// and otherwise zero. isGiven tells the files that the user has named for something else.
func Sort(folder string, file scannerfile.Scanner, views int, isGiven func(path string) bool) (s Scan, _ error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return s, fault.Invalid("%w", err)
	}
	bySeries := map[string][]string{}
	byField := map[string]*[]Series{"flat": &s.Flats, "dark": &s.Darks}
	for _, e := range entries {
		name, path := e.Name(), filepath.Join(folder, e.Name())
		switch {
		case strings.HasPrefix(name, ".") || isGiven(path):
		case e.IsDir() && fieldOf(seriesOf(name)) != "":
			list := byField[fieldOf(seriesOf(name))]
			*list = append(*list, Series{Folder: path})
		case anglesList().MatchString(strings.ToLower(name)):
			s.Angles = cmp.Or(s.Angles, path)
		case !e.IsDir() && stack.IsImage(path):
			bySeries[seriesOf(name)] = append(bySeries[seriesOf(name)], name)
		}
	}
	if inner := filepath.Join(folder, file.Subfolder); len(bySeries) == 0 && filepath.IsLocal(file.Subfolder) && inner != filepath.Clean(folder) {
		file.Subfolder = ""
		return Sort(inner, file, views, isGiven)
	}
	chosen := chooseViews(bySeries, file, views)
	if chosen == nil {
		return s, fault.Invalid("%s holds no pictures that could be views; give the folder with the projections themselves", folder)
	}
	s.Views.Folder = folder
	for _, series := range slices.Sorted(maps.Keys(bySeries)) {
		names := stack.InNaturalOrder(bySeries[series])
		switch list := byField[fieldOf(series)]; {
		case slices.Contains(chosen, series):
			s.Views.Names = stack.InNaturalOrder(append(s.Views.Names, names...))
		case list != nil:
			*list = append(*list, Series{folder, names})
		default:
			s.Skipped = append(s.Skipped, Series{folder, names}.String())
		}
	}
	if len(chosen) == 1 && len(s.Views.Names) != views {
		err = checkNumbers(s.Views)
	}
	return s, err
}

// chooseViews returns the series that are the views: that of the scanner's file, or else the longest. Pictures with any names will do if their number is right.
func chooseViews(bySeries map[string][]string, file scannerfile.Scanner, views int) []string {
	var candidates, plain []string
	count := 0
	for _, series := range slices.Sorted(maps.Keys(bySeries)) {
		if besideViews().MatchString(series) {
			continue
		}
		if candidates = append(candidates, series); fieldOf(series) == "" {
			plain, count = append(plain, series), count+len(bySeries[series])
		}
	}
	if candidates == nil || count == views && views > 0 {
		return plain
	}
	// A part may have "flat" in its name, but a flat field has fewer pictures than a scan.
	rank := func(series string) int {
		n, rest := len(bySeries[series]), strings.TrimPrefix(series, seriesOf(file.Prefix))
		isNamed := file.Prefix != "" && rest != series && strings.HasPrefix(strings.TrimLeft(rest, "_-# "), ".") && n > 1
		if isNamed || n == cmp.Or(views, file.Views) && fieldOf(series) == "" {
			return 1<<30 + n
		}
		if fieldOf(series) == "" && n > 2 {
			return 1<<29 + n
		}
		return n
	}
	best := slices.MaxFunc(candidates, func(a, b string) int { return rank(a) - rank(b) })
	if len(bySeries[best]) == 1 && plain != nil {
		return plain
	}
	return []string{best}
}

// checkNumbers refuses a series whose numbers mostly rise by one, and skip some.
func checkNumbers(s Series) error {
	var numbers []int
	for _, name := range s.Names {
		all := append([]string{""}, digits().FindAllString(strings.TrimSuffix(name, filepath.Ext(name)), -1)...)
		number, _ := strconv.Atoi(all[len(all)-1])
		numbers = append(numbers, number)
	}
	gap, gaps := 0, 0
	for k := len(numbers) - 1; k > 0; k-- {
		if numbers[k] != numbers[k-1]+1 {
			gap, gaps = k, gaps+1
		}
	}
	if gaps == 0 || 2*gaps >= len(numbers)-1 || numbers[gap] < numbers[gap-1] {
		return nil
	}
	before := s.Names[gap-1]
	at := digits().FindAllStringIndex(strings.TrimSuffix(before, filepath.Ext(before)), -1)
	last := at[len(at)-1]
	missing := fmt.Sprintf("%s%0*d%s", before[:last[0]], last[1]-last[0], numbers[gap-1]+1, before[last[1]:])
	return fault.Invalid("%s lacks the view %s, between %s and %s; copy the scan again, or give the --angles of the views that are there", s.Folder, missing, before, s.Names[gap])
}
