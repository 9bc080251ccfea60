package matrixfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/format/assemble"
)

// splitSpec splits path:NAME after the longest path that exists. It never splits at a Windows drive's colon.
func splitSpec(spec string) (path, name string) {
	if _, err := os.Stat(spec); err == nil {
		return spec, ""
	}
	for at := len(spec) - 1; at > len(filepath.VolumeName(spec)); at-- {
		if spec[at] != ':' {
			continue
		}
		if info, err := os.Stat(spec[:at]); err == nil && !info.IsDir() {
			return spec[:at], spec[at+1:]
		}
	}
	return spec, ""
}

// choose sets s.name, given the names of a file's usable arrays. has reports unusable arrays too.
// A preferred array is chosen even if it is unusable, so that its error is reported.
func (s *source) choose(names []string, has func(string) bool) error {
	if s.name != "" {
		return nil
	}
	candidates := names
	for _, want := range s.Prefer {
		if found := matches(want, names, has); len(found) > 0 {
			candidates = found
			break
		}
	}
	switch len(candidates) {
	case 0:
		return errors.New("it holds no real numeric arrays")
	case 1:
		s.name = candidates[0]
		return nil
	}
	return fmt.Errorf("it holds the arrays %s; choose one with path:NAME, as in %q", assemble.ListNames(names), s.path+":"+candidates[0])
}

// matches returns the array called want, or else the fields called so, or else
// the fields of the struct called so.
func matches(want string, names []string, has func(string) bool) []string {
	if slices.Contains(names, want) {
		return []string{want}
	}
	var fields, inside []string
	for _, name := range names {
		if strings.HasSuffix(name, "."+want) {
			fields = append(fields, name)
		} else if strings.HasPrefix(name, want+".") {
			inside = append(inside, name)
		}
	}
	switch {
	case len(fields) > 0:
		return fields
	case len(inside) == 0 && has(want):
		return []string{want}
	}
	return inside
}

// refuseName is for the formats that hold one matrix.
func (s *source) refuseName() error {
	if s.name == "" {
		return nil
	}
	return fmt.Errorf("it holds one matrix, without a name; leave out %q", ":"+s.name)
}
