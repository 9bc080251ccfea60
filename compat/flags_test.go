//go:build compat

package compat

import (
	"regexp"
	"strings"
	"testing"
)

func TestCommandsAndFlags(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		checkCommand(t, r, t.TempDir(), "oedbench")
	})
}

// checkCommand checks the flags of a command, such as "oedbench sweep", and then the commands below it.
// Only the release is asked for lists, so the current build may hide a name that it still accepts.
func checkCommand(t *testing.T, r release, dir, command string) {
	words := strings.TrimPrefix(command, "oedbench")
	flags := completions(t, r.binary, dir, words+" -")
	if len(flags) == 0 {
		t.Fatalf("release %s lists no flags for '%s'", r.version, command)
	}
	releasedHelp := r.binary.run(t, dir, words+" --help").stdout
	for _, flag := range flags {
		then := describedFlag(t, releasedHelp, flag)
		now := parseFlag(t, dir, words, flag)
		if now != then {
			t.Errorf("'%s %s' of release %s %s, and now it %s", command, flag, r.version, then, now)
		}
	}

	// A word that is no command may pass for an argument, and then gets the help of the command before it.
	ownHelp := current.run(t, dir, words+" --help").stdout
	for _, name := range subcommands(t, r.binary, dir, words) {
		help := current.try(t, dir, words+" "+name+" --help")
		if help.status != 0 || help.stdout == ownHelp {
			t.Errorf("the command '%s %s' of release %s is gone", command, name, r.version)
			continue
		}
		checkCommand(t, r, dir, command+" "+name)
	}
}

const (
	takesValue   = "takes a value"
	takesNoValue = "takes no value"
)

// describedFlag says whether a flag takes a value, from a line of help such as "  -n, --views int   number of views".
func describedFlag(t *testing.T, help, flag string) string {
	line := regexp.MustCompile(`(?m)^ +(?:-\w, )?` + flag + `(?:, --\S+)?( \S+)?  `)
	match := line.FindStringSubmatch(help)
	switch {
	case match == nil:
		t.Fatalf("found no line for %s in:\n%s", flag, help)
	case match[1] != "":
		return takesValue
	}
	return takesNoValue
}

// parseFlag says what the current build makes of a flag at the end of a line. With --help it does no work.
func parseFlag(t *testing.T, dir, words, flag string) string {
	got := current.try(t, dir, words+" --help "+flag)
	switch {
	case got.status == 0:
		return takesNoValue
	case strings.Contains(got.stderr, "needs an argument"):
		return takesValue
	}
	return "is refused: " + strings.TrimSpace(got.stderr)
}

// subcommands completes "help", which offers no arguments beside the commands.
func subcommands(t *testing.T, p program, dir, words string) []string {
	return completions(t, p, dir, "help "+words+" "+emptyWord)
}

// completions returns what a shell would offer for the last word of a line.
func completions(t *testing.T, p program, dir, line string) []string {
	var offers []string
	for offer := range strings.FieldsSeq(p.run(t, dir, "__completeNoDesc "+line).stdout) {
		isDirective := strings.HasPrefix(offer, ":")
		if !isDirective {
			offers = append(offers, offer)
		}
	}
	return offers
}
