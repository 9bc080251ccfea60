// Package version names the release. The Python package and the archives read the file VERSION too.
package version

import (
	_ "embed"
	"runtime/debug"
	"strings"
)

//go:embed VERSION
var file string

// String returns the release's number, such as "1.2.0".
func String() string { return strings.TrimSpace(file) }

// Revision names the commit, if the build knows it.
func Revision() (commit string) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	changed := ""
	for _, s := range info.Settings {
		if s.Key == "vcs.revision" {
			commit = s.Value[:min(12, len(s.Value))]
		} else if s.Key == "vcs.modified" && s.Value == "true" {
			changed = "+changes"
		}
	}
	return commit + changed
}
