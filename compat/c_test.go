//go:build compat

package compat

import (
	"cmp"
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// everyCall stands in for a release's own api_test.c, which pins what may change: the API's version, the sizes that
// are refused, and the wording of errors.
const everyCall = "testdata/every_call.c"

func TestCSymbols(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		exported := exportedSymbols(t)
		calls := read(t, ".", everyCall)
		for _, function := range r.cFunctions(t) {
			if !slices.Contains(exported, function) {
				t.Errorf("the C library no longer exports %s of release %s", function, r.version)
			}
			if !regexp.MustCompile(function + `\b`).MatchString(calls) {
				t.Errorf("%s does not call %s of release %s; add it under a test of OED_API_VERSION", everyCall, function, r.version)
			}
		}
	})
}

func TestCPrograms(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		runC(t, filepath.Join(r.source, "docs/examples/c/design.c"), r.headerFolder())

		// A field that has moved, or a constant with another value, makes the two differ.
		then := runC(t, everyCall, r.headerFolder())
		now := runC(t, everyCall, libraryFolder())
		if !strings.HasPrefix(now, then) {
			t.Errorf("with the header of release %s, %s prints\n%s\nbut with the current one\n%s", r.version, everyCall, then, now)
		}
	})
}

func libraryFolder() string { return filepath.Join(root, "lib") }

func (r release) headerFolder() string { return filepath.Join(r.source, "cmd/liboedbench") }

// cFunctions lists the functions that the release's header declares.
func (r release) cFunctions(t *testing.T) []string {
	declaration := regexp.MustCompile(`(?m)^\w[\w *]*\b(oed_\w+)\(`)
	var names []string
	for _, match := range declaration.FindAllStringSubmatch(read(t, r.headerFolder(), "oedbench.h"), -1) {
		names = append(names, match[1])
	}
	if len(names) == 0 {
		t.Fatalf("found no function in the header of release %s", r.version)
	}
	return names
}

func exportedSymbols(t *testing.T) []string {
	library, err := elf.Open(filepath.Join(libraryFolder(), "liboedbench.so"))
	check(t, err)
	defer func() { _ = library.Close() }()
	symbols, err := library.DynamicSymbols()
	check(t, err)
	var names []string
	for _, symbol := range symbols {
		if symbol.Section != elf.SHN_UNDEF {
			names = append(names, symbol.Name)
		}
	}
	return names
}

// runC compiles a program with the header in a folder, runs it with the current library, and returns what it prints.
func runC(t *testing.T, source, headerFolder string) string {
	t.Helper()
	compiler := cmp.Or(os.Getenv("CC"), "cc")
	binary := filepath.Join(t.TempDir(), strings.TrimSuffix(filepath.Base(source), ".c"))
	_, err := output(exec.Command(compiler, "-std=c11", "-Wall", "-Werror", "-Wno-deprecated-declarations", source, "-I"+headerFolder,
		"-L"+libraryFolder(), "-loedbench", "-pthread", "-Wl,-rpath,"+libraryFolder(), "-o", binary))
	check(t, err)
	printed, err := output(exec.Command(binary))
	check(t, err)
	return printed
}
