//go:build linux || darwin

package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"
)

func wantMode(t *testing.T, path string, want fs.FileMode) {
	t.Helper()
	info, err := os.Lstat(path)
	must(t, err)
	if info.Mode() != want {
		t.Errorf("%s has mode %v, want %v", path, info.Mode(), want)
	}
}

func TestModes(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0o027))
	must(t, Write("out", text("a")))
	wantMode(t, "out", 0o640)
	must(t, os.Chmod("out", 0o606))
	must(t, Write("out", text("b")))
	wantMode(t, "out", 0o606)
}

func TestReadOnlyFileIsRefused(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write any file")
	}
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("out", []byte("old"), 0o444))
	if err := Write("out", text("new")); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("got %v", err)
	}
	wantContent(t, "out", "old")
}

func TestSymbolicLinks(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("a/b", 0o777))
	must(t, os.Symlink("a/b", "short"))
	must(t, os.Symlink("../real", "a/b/link"))
	for _, content := range []string{"through a dangling link", "through a live link"} {
		must(t, Write("short/link", text(content)))
		wantContent(t, "a/real", content)
	}
	must(t, os.Symlink("loop", "loop"))
	if Check("loop") == nil {
		t.Error("a loop of links is accepted")
	}
}

func TestFIFO(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("pipe", 0o600))
	must(t, Check("pipe"))
	done := make(chan struct{})
	go func() {
		defer close(done)
		wantContent(t, "pipe", "data")
	}()
	must(t, Write("pipe", text("data")))
	<-done
	wantMode(t, "pipe", fs.ModeNamedPipe|0o600)
}

func TestRedirectedOutputIsNotReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	f, err := os.Create("log")
	must(t, err)
	defer func(old *os.File) { os.Stdout = old }(os.Stdout)
	os.Stdout = f
	must(t, text("before ")(f))
	must(t, Write(fmt.Sprintf("/dev/fd/%d", f.Fd()), text("data")))
	must(t, text(" after")(f))
	must(t, f.Close())
	wantContent(t, "log", "before data after")
}

// A limit on the size of files stands in for a full disk.
func TestWriteErrorKeepsTheEarlierFile(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write("out", text("old")))
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	err := Write("out", text(strings.Repeat("x", 2<<20)))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	if !errors.Is(err, syscall.EFBIG) || strings.Contains(err.Error(), ".tmp") {
		t.Errorf("got %v", err)
	}
	wantContent(t, "out", "old")
	wantEntries(t, ".", 1)
}
