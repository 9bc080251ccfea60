//go:build compat

package compat

import (
	"strings"
	"testing"
)

// stoppedSearch is a search that saves to the folder "plan", with a stage to interrupt it at.
// Much work must follow that, or the search could end before the signal reaches it.
type stoppedSearch struct {
	name  string
	line  string
	stage string
}

var stoppedSearches = []stoppedSearch{
	{"design", "design pentagons --size 16 --count 18 --views 3 --effort 400 --out plan", "restarts"},
	{"select", "select pentagons --size 16 --count 18 --views 4 --out plan", "restarts"},
}

func TestStoredCheckpointsResume(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for _, search := range stoppedSearches {
			t.Run(search.name, func(t *testing.T) {
				dir := t.TempDir()
				r.binary.interrupt(t, dir, search.line, search.stage)
				got := current.run(t, dir, search.line+" --resume --json")
				if !strings.Contains(got.stderr, "Going on after") {
					t.Errorf("the search does not say that it goes on from the checkpoint of release %s:\n%s", r.version, got.stderr)
				}
				if !decode[design](t, got.stdout).Finished {
					t.Errorf("the search is not finished:\n%s", got.stdout)
				}
			})
		}
	})
}
