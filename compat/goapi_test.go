//go:build compat

package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"
	module  = "github.com/oedbench/oedbench"
)

func TestGoAPI(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		source := filepath.Join(t.TempDir(), "source")
		check(t, r.extract(source))
		removeMainPackages(t, source)
		released := filepath.Join(t.TempDir(), "api")
		_, err := goTool(source, "run", apidiff, "-m", "-w", released, module)
		check(t, err)

		// apidiff succeeds whatever it finds, so its report decides.
		report, err := goTool(root, "run", apidiff, "-m", "-incompatible", released, module)
		check(t, err)
		if report != "" {
			t.Errorf("these changes break Go programs that were written for release %s:\n%s", r.version, report)
		}
	})
}

// removeMainPackages hides from apidiff what no program can import. It skips internal packages by itself, at any depth.
func removeMainPackages(t *testing.T, source string) {
	const filesOfMain = `{{if eq .Name "main"}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`
	files, err := goTool(source, "list", "-f", filesOfMain, "./...")
	check(t, err)
	for file := range strings.Lines(files) {
		check(t, os.Remove(strings.TrimSpace(file)))
	}
}
