package main

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/oedbench/oedbench/internal/fixture"
)

// process returns a command line's own process, which has not started.
func process(t *testing.T, line string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), fixture.Must(os.Executable()), strings.Fields(line)...)
	cmd.Env = append(os.Environ(), "AS_COMMAND=1", "GOGC=", "GOMEMLIMIT=")
	return cmd
}

// peakOf runs a command, and returns the most KiB that it has had. Its resource usage would count those of its parent too.
func peakOf(t *testing.T, cmd *exec.Cmd) (peak int) {
	var output bytes.Buffer
	cmd.Stderr = &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for ; ; time.Sleep(10 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		_, rest, _ := strings.Cut(string(status), "VmHWM:")
		if _, err := fmt.Sscan(rest, &peak); err != nil {
			break // it has ended
		}
	}
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v: %v: %s", cmd.Args, err, &output)
	}
	return peak
}

func TestThePeakStaysInTheBudget(t *testing.T) {
	const budget = 116 // MiB
	for _, plan := range []string{"--size 80 --copies 20", "--volume --size 34 --copies 10", "--volume --size 34 --copies 10 --max-tilt 30"} {
		peak := peakOf(t, process(t, fmt.Sprintf("design bracket --views 3 --tv 0.3 --noise 0.01 --effort 2 --memory %dMiB --out %s %s", budget, t.TempDir(), plan))) >> 10
		t.Logf("%s: %d MiB", plan, peak)
		if peak > budget || peak < budget/2 {
			t.Errorf("%s: the peak is %d MiB", plan, peak)
		}
	}
}

func TestAPlanWhoseVerdictCannotFitIsRefusedBeforeTheSearch(t *testing.T) {
	status, _, stderr := call(t, "design bracket --volume --size 48 --views 3 --tv 0.3 --effort 2 --copies 10 --memory 105MiB")
	if status != 2 || !strings.Contains(stderr, "not enough memory") || strings.Contains(stderr, "best risk") {
		t.Errorf("status %d: %s", status, stderr)
	}
}

// The plan would take minutes, and its first evaluation alone several seconds.
func TestALongPlanSaysWhatItReadAndDoesBeforeItHasARisk(t *testing.T) {
	cmd := process(t, "design bracket --size 192 --views 24 --tv 0.3 --noise 0.01 --workers 1")
	lines := bufio.NewScanner(fixture.Must(cmd.StderrPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	var before string
	for lines.Scan() && !strings.Contains(lines.Text(), "%  ") {
		before += lines.Text()
	}
	if !strings.Contains(before, "1136 triangles") || !strings.Contains(lines.Text(), "%  ") || strings.Contains(lines.Text(), "best risk") {
		t.Errorf("the first line of progress is %q, after %q", lines.Text(), before)
	}
}
