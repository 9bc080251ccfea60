//go:build compat

package compat

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// TestSameBits demands the very bytes of the latest release, in all that is printed with --json and in every file.
// That is more than the project promises, so CI leaves it out. Run "make same-bits" after a change that should alter
// no result.
func TestSameBits(t *testing.T) {
	if os.Getenv("OED_SAME_BITS") == "" {
		t.Skip("set OED_SAME_BITS=1, or run 'make same-bits'")
	}
	latest := releases[len(releases)-1]
	inputs := newInputs(t)
	for i, script := range sameBitsScripts {
		t.Run(fmt.Sprintf("%s-%d", strings.Fields(script)[0], i), func(t *testing.T) {
			t.Parallel()
			checkScript(t, latest, inputs, script)
			first, _, _ := strings.Cut(script, "; ")
			isSearch := strings.HasPrefix(first, "design") || strings.HasPrefix(first, "select")
			if isSearch && strings.Contains(first, "--out plan") {
				dir := copyOf(t, inputs)
				runAndKeepCheckpoint(t, latest.binary, dir, first)
				checkJournalIsUsed(t, dir, first)
			}
		})
	}
	for _, search := range stoppedSearches {
		t.Run("resume-"+search.name, func(t *testing.T) {
			t.Parallel()
			checkResumed(t, latest, search)
		})
	}
}

// checkScript runs command lines that are separated by semicolons.
func checkScript(t *testing.T, r release, inputs, script string) {
	releasedDir := copyOf(t, inputs)
	currentDir := copyOf(t, inputs)
	for line := range strings.SplitSeq(script, "; ") {
		then := r.binary.run(t, releasedDir, line+" --json")
		now := current.run(t, currentDir, line+" --json")
		compareBytes(t, "the output of 'oedbench "+line+"'", then.stdout, now.stdout)
	}
	compareFolders(t, script, releasedDir, currentDir)
}

// checkResumed lets the current build end a search that the release began.
func checkResumed(t *testing.T, r release, search stoppedSearch) {
	straightDir := t.TempDir()
	straight := r.binary.run(t, straightDir, search.line+" --json")
	stoppedDir := t.TempDir()
	r.binary.interrupt(t, stoppedDir, search.line, search.stage)
	checkJournalIsUsed(t, copyOf(t, stoppedDir), search.line)
	resumed := current.run(t, stoppedDir, search.line+" --resume --json")
	compareBytes(t, "the output of the resumed 'oedbench "+search.line+"'", straight.stdout, resumed.stdout)
	compareFolders(t, search.line, straightDir, stoppedDir)
}

func compareFolders(t *testing.T, script, releasedDir, currentDir string) {
	names := filesIn(t, releasedDir)
	currentNames := filesIn(t, currentDir)
	if !slices.Equal(names, currentNames) {
		t.Fatalf("after 'oedbench %s' the release has the files %q, and the current build %q", script, names, currentNames)
	}
	for _, name := range names {
		compareBytes(t, name+" of 'oedbench "+script+"'", read(t, releasedDir, name), read(t, currentDir, name))
	}
}

// compareBytes shows the first difference with what surrounds it.
func compareBytes(t *testing.T, what, then, now string) {
	if then == now {
		return
	}
	at := 0
	for at < min(len(then), len(now)) && then[at] == now[at] {
		at++
	}
	const reach = 60
	around := func(text string) string { return text[max(at-reach, 0):min(at+reach, len(text))] }
	t.Errorf("%s differs at byte %d:\nrelease: %q\ncurrent: %q", what, at, around(then), around(now))
}
