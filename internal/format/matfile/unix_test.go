//go:build linux || darwin

package matfile

import (
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func TestIsDoesNotWaitOnAPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	answer := make(chan bool, 1)
	go func() { answer <- Is(path) }()
	select {
	case is := <-answer:
		if is {
			t.Error("a pipe counts as a .mat file")
		}
	case <-time.After(10 * time.Second):
		t.Error("Is waits for the pipe's writer")
	}
}
