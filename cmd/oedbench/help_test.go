package main

import (
	"encoding/json"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/internal/version"
)

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	quiet := &console{out: io.Discard, err: io.Discard}
	root, _ := newRoot(quiet)
	eachCommand(root, func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for line := range strings.Lines(strings.ReplaceAll(cmd.Example, "\\\n", "")) {
			_, line, _ = strings.Cut(strings.ReplaceAll(line, "oedbench-mpi", "oedbench"), "oedbench ")
			line, _, _ = strings.Cut(strings.ReplaceAll(line, ")", "|"), "|")
			fresh, _ := newRoot(quiet)
			found, args, err := fresh.Find(strings.Fields(line))
			if err == nil {
				err = found.ParseFlags(args)
			}
			if err == nil {
				err = found.ValidateArgs(found.Flags().Args())
			}
			if err != nil {
				t.Errorf("oedbench %s: %v", line, err)
			}
		}
	})
}

func TestCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"__complete design pen": "pentagons\n:0", "__complete sweep beta rect": "rectangles\n:0", "__complete risk slices": ":0",
		"__complete risk x --solver s": "schur\n", "__complete risk x --constraint mass,": "mass,box\n",
		"__complete bench ra": "ranks\n", "completion zsh": "#compdef oedbench",
	} {
		if status, stdout, _ := call(t, line); status != 0 || !strings.Contains(stdout, want) {
			t.Errorf("%s: status %d: %s", line, status, stdout)
		}
	}
	for _, line := range []string{"completion", "completion csh"} {
		if status, _, stderr := call(t, line); status != 2 {
			t.Errorf("%s: status %d: %s", line, status, stderr)
		}
	}
}

func TestVersion(t *testing.T) {
	var got versionResult
	_, stdout, _ := call(t, "version --json")
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || got.Version != version.String() || len(got.Backends) == 0 {
		t.Errorf("got %s: %v", stdout, err)
	}
	for _, line := range []string{"version", "--version"} {
		if _, stdout, _ := call(t, line); !strings.HasPrefix(stdout, "oedbench "+got.Version+"\n") {
			t.Errorf("%s: %s", line, stdout)
		}
	}
}

func TestHelpGroupsEveryFlagOnceWithTheUsualOnesFirst(t *testing.T) {
	root, _ := newRoot(&console{out: io.Discard, err: io.Discard})
	eachCommand(root, func(cmd *cobra.Command) {
		_, help, _ := call(t, strings.TrimPrefix(cmd.CommandPath(), "oedbench")+" --help")
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if n := len(regexp.MustCompile(`(?m)^ {2,6}(-\w, )?--`+flag.Name+` `).FindAllString(help[strings.Index(help, "\nFlags:"):], -1)); n != 1 {
				t.Errorf("%s lists --%s %d times", cmd.CommandPath(), flag.Name, n)
			}
		})
	})
	_, help, _ := call(t, "design --help")
	if !regexp.MustCompile(`(?s)\nFlags:\n +--views .*\nThe scanner:\n +--pixel-size .*\nResources:\n`).MatchString(help) {
		t.Errorf("got %s", help)
	}
}
