//go:build compat

package compat

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// design holds what a user takes from a result.
type design struct {
	Angles   []float64
	Weights  []float64
	Alpha    float64
	Finished bool
}

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func TestStoredDesignsOpen(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		for _, line := range []string{
			"design images.npy --views 3 --effort 10 --alpha 0.3 --out plan" + scannerFlags,
			"select images.npy --views 3 --effort 10 --out plan" + operatorFlags,
			"risk images.npy --angles 0,45,90 --weights 1,2,3 --out plan",
		} {
			dir := newInputs(t)
			r.binary.run(t, dir, line)
			const open = "risk images.npy --design plan --window none --json"
			then := r.binary.run(t, dir, open).stdout
			now := current.run(t, dir, open).stdout

			stored := decode[design](t, read(t, dir, "plan/design.json"))
			opened := decode[design](t, now)
			if !slices.Equal(opened.Angles, stored.Angles) || !slices.Equal(opened.Weights, stored.Weights) || opened.Alpha != stored.Alpha {
				t.Errorf("'oedbench %s' of release %s stored %+v, which now opens as %+v", line, r.version, stored, opened)
			}
			type withSettings struct{ Settings map[string]any }
			taken := decode[withSettings](t, now).Settings
			for name, value := range decode[withSettings](t, then).Settings {
				if taken[name] != value {
					t.Errorf("'oedbench %s' of release %s stored %s = %v, which now opens as %v", line, r.version, name, value, taken[name])
				}
			}
		}
	})
}

func TestStoredBenchmarksOpen(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		dir := t.TempDir()
		r.binary.run(t, dir, "bench scaling ranks --filter scaling/views|ranks/ --out old"+tinyBench)
		stored := decode[struct{ Cases []any }](t, read(t, dir, "old/bench.json"))
		printed := current.run(t, dir, "bench compare old old/bench.json --json").stdout
		opened := decode[struct{ Changes []any }](t, printed)
		if len(opened.Changes) != len(stored.Cases) {
			t.Errorf("release %s stored %d cases, and %d are compared", r.version, len(stored.Cases), len(opened.Changes))
		}
	})
}

// The packages' own tests open these fixtures, which proves nothing once one is written anew.
func TestStoredFixturesAreUnchanged(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		tree := filesIn(t, root)
		for _, fixture := range r.fixtures(t) {
			found := false
			for _, file := range tree {
				if filepath.Base(file) != filepath.Base(fixture) {
					continue
				}
				found = true
				if read(t, root, file) != read(t, r.source, fixture) {
					t.Errorf("%s differs from %s of release %s; a new version needs a fixture of its own", file, fixture, r.version)
				}
			}
			if !found {
				t.Errorf("the fixture %s of release %s is gone", fixture, r.version)
			}
		}
	})
}

// fixtures lists the release's test data that are in one of its stored formats.
func (r release) fixtures(t *testing.T) []string {
	format := regexp.MustCompile(`^\{\s*"format":\s*"oedbench-`)
	var names []string
	for _, name := range filesIn(t, r.source) {
		if strings.Contains(name, "testdata/") && format.MatchString(read(t, r.source, name)) {
			names = append(names, name)
		}
	}
	const inFirstRelease = 5
	if len(names) < inFirstRelease {
		t.Fatalf("found only the fixtures %q in release %s", names, r.version)
	}
	return names
}
