//go:build compat

package compat

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// patience is far more than any command line of these tests takes.
const patience = 2 * time.Minute

const exitInterrupted = 130

// program is a build of the command.
type program struct {
	name string
	path string
}

// outcome is how a command line ended.
type outcome struct {
	status int
	stdout string
	stderr string
}

// try runs a command line, which is split at spaces, in a folder. It may fail.
func (p program) try(t *testing.T, dir, line string) outcome {
	t.Helper()
	return p.watch(t, dir, line, func(string, *os.Process) {})
}

// run runs a command line that must succeed.
func (p program) run(t *testing.T, dir, line string) outcome {
	t.Helper()
	got := p.try(t, dir, line)
	if got.status != 0 {
		t.Fatalf("%s ends 'oedbench %s' with status %d:\n%s", p.name, line, got.status, got.stderr)
	}
	return got
}

// interrupt runs a search, and sends it SIGINT when it shows a stage.
func (p program) interrupt(t *testing.T, dir, line, stage string) {
	t.Helper()
	sent := false
	got := p.watch(t, dir, line, func(notice string, process *os.Process) {
		if !sent && strings.Contains(notice, " "+stage+" ") {
			sent = true
			_ = process.Signal(os.Interrupt) // if it has ended, the status says so
		}
	})
	if got.status != exitInterrupted {
		t.Fatalf("%s was to be interrupted at %q in 'oedbench %s', but ends with status %d:\n%s", p.name, stage, line, got.status, got.stderr)
	}
}

// watch runs a command line, and passes on each line of its standard error as it comes.
func (p program) watch(t *testing.T, dir, line string, see func(notice string, process *os.Process)) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(ctx, p.path, arguments(line)...)
	cmd.Dir = dir
	cmd.Stdout = &stdout
	pipe, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	notices := bufio.NewScanner(pipe)
	for notices.Scan() {
		stderr.WriteString(notices.Text() + "\n")
		see(notices.Text(), cmd.Process)
	}
	err = cmd.Wait()
	if ctx.Err() != nil {
		t.Fatalf("%s has not ended 'oedbench %s' after %v:\n%s", p.name, line, patience, &stderr)
	}
	var exit *exec.ExitError
	if !errors.As(err, &exit) {
		check(t, err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// emptyWord stands for an empty argument in a command line.
const emptyWord = `""`

func arguments(line string) []string {
	words := strings.Fields(line)
	for i, word := range words {
		if word == emptyWord {
			words[i] = ""
		}
	}
	return words
}

// goTool runs the go command in a folder. With -trimpath, the build cache serves a release wherever it was extracted.
func goTool(dir string, args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0", "GOFLAGS="+os.Getenv("GOFLAGS")+" -trimpath -buildvcs=false")
	return output(cmd)
}

// output runs a tool and returns its standard output. An error holds its standard error.
func output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return string(stdout), nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
