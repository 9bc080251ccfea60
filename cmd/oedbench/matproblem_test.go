package main

import (
	"strings"
	"testing"
)

func TestAnUnreadableMatFileIsNotTakenForAProblem(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "scan.mat", []byte(strings.Repeat(" ", 124)+"\x00\x02IM"))
	for _, flags := range []string{"", " --size 8"} {
		status, _, stderr := call(t, "risk scan.mat --angles 0,90"+flags)
		if status != exitUsage || !strings.Contains(stderr, "scan.mat: it is in MATLAB's v7.3") {
			t.Errorf("flags %q: status %d: %s", flags, status, stderr)
		}
	}
}
