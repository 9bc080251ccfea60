//go:build compat

// Package compat tests the project's two promises against every release: programs that were written for a release
// keep working, and what users stored with it still opens. Run it with "make test-compat".
//
// The tests see only what a user sees. They build each release from its commit, and compare it with bin/oedbench and
// the folder lib, which make has built. python/tests/test_released.py does the same for Python.
//
// After a release, add a line with its number and its commit to testdata/releases.txt. Then add what is new in it to
// the command lines in json_test.go, and to testdata/every_call.c.
package compat

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// release is a published version, built from its commit.
type release struct {
	version string
	commit  string
	source  string // the folder that holds its files
	binary  program
}

// TestMain sets these.
var (
	root     string    // of the working tree
	current  program   // the command under test; OED_CURRENT names another one
	releases []release // the oldest first
)

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	var err error
	root, err = filepath.Abs("..")
	if err != nil {
		return err
	}
	path := cmp.Or(os.Getenv("OED_CURRENT"), "bin/oedbench")
	if !filepath.IsAbs(path) {
		path = filepath.Join(root, path)
	}
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("there is no command to test; run 'make build': %w", err)
	}
	current = program{name: "the current build", path: path}

	scratch, err := os.MkdirTemp("", "oedbench-compat")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	releases, err = buildReleases(scratch)
	if err != nil {
		return err
	}
	m.Run()
	return nil
}

func buildReleases(scratch string) ([]release, error) {
	list, err := os.ReadFile("testdata/releases.txt")
	if err != nil {
		return nil, err
	}
	var built []release
	for line := range strings.SplitSeq(strings.TrimSpace(string(list)), "\n") {
		var r release
		if _, err := fmt.Sscan(line, &r.version, &r.commit); err != nil {
			return nil, fmt.Errorf("testdata/releases.txt: %q is not a number and a commit", line)
		}
		r.source = filepath.Join(scratch, r.version)
		r.binary = program{name: "release " + r.version, path: filepath.Join(scratch, "oedbench-"+r.version)}
		if err := r.extract(r.source); err != nil {
			return nil, err
		}
		if _, err := goTool(r.source, "build", "-o", r.binary.path, "./cmd/oedbench"); err != nil {
			return nil, err
		}
		built = append(built, r)
	}
	return built, nil
}

// extract writes the release's files to a new folder.
func (r release) extract(dir string) error {
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	archive := dir + ".tar"
	if _, err := output(exec.Command("git", "-C", root, "archive", "-o", archive, r.commit)); err != nil {
		return fmt.Errorf("release %s needs a clone with the whole history: %w", r.version, err)
	}
	_, err := output(exec.Command("tar", "-xf", archive, "-C", dir))
	return err
}

// precedes reports whether the release is older than the one with this number. None is older than "".
func (r release) precedes(version string) bool {
	place := func(version string) int {
		return slices.IndexFunc(releases, func(other release) bool { return other.version == version })
	}
	return place(r.version) < place(version)
}

// forEachRelease runs a test once for each release, beside the other tests.
func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Parallel()
	for _, r := range releases {
		t.Run(r.version, func(t *testing.T) { test(t, r) })
	}
}
