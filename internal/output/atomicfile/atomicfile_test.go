package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error { _, err := io.WriteString(w, s); return err }
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %.20q, %v; want %q", path, got, err, want)
	}
}

func wantEntries(t *testing.T, folder string, want int) {
	t.Helper()
	if got, err := os.ReadDir(folder); err != nil || len(got) != want {
		t.Errorf("the folder holds %v, %v; want %d entries", got, err, want)
	}
}

func TestCreateAndReplace(t *testing.T) {
	t.Chdir(t.TempDir())
	path := strings.Repeat("n", 250)
	must(t, Check(path))
	wantEntries(t, ".", 0)
	must(t, Write(path, text("the first")))
	must(t, Check(path))
	wantContent(t, path, "the first")
	must(t, Write(path, text("second")))
	wantContent(t, path, "second")
	wantEntries(t, ".", 1)
}

func TestFailureKeepsTheEarlierFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "out")
	must(t, Write(path, text("old")))
	failure := errors.New("failure")
	err := Write(path, func(w io.Writer) error {
		must(t, text(strings.Repeat("x", 1<<17))(w))
		wantContent(t, path, "old")
		return failure
	})
	if !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	func() {
		defer func() { _ = recover() }()
		_ = Write(path, func(io.Writer) error { panic(failure) })
	}()
	wantContent(t, path, "old")
	wantEntries(t, folder, 1)
}

func TestErrorsNameTheUsersPath(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("file", nil, 0o666))
	for _, path := range []string{"", ".", "missing/out", "missing/", "file/out", strings.Repeat("n", 300)} {
		for _, err := range []error{Check(path), Write(path, text("x"))} {
			if err == nil || !strings.Contains(err.Error(), `"`+path+`"`) || strings.Contains(err.Error(), ".tmp") {
				t.Errorf("%q: got %v", path, err)
			}
		}
	}
	wantEntries(t, ".", 1)
}
