// Package version names the release. The Python package and the archives read the file VERSION too.
package version

import (
	_ "embed"
	"strings"
)

//go:embed VERSION
var file string

// String returns the release's number, such as "1.2.0".
func String() string { return strings.TrimSpace(file) }
