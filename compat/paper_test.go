//go:build compat

package compat

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// TestPaper checks the JSON keys of "paper", and that it opens stored parts. Computing them takes minutes, so it writes
// them all with made-up risks. That the release takes them shows that they are as it would have stored them.
func TestPaper(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		then := paperFromParts(t, r.binary)
		now := paperFromParts(t, current)
		compareKeys(t, r, "paper", then, now)
	})
}

// paperFromParts returns the JSON of a run that must compute no part.
func paperFromParts(t *testing.T, p program) string {
	dir := t.TempDir()
	writeParts(t, dir)
	got := p.watch(t, dir, "paper --out . --json", func(notice string, process *os.Process) {
		if strings.Contains(notice, "best risk") {
			_ = process.Kill() // if it has ended, all is well
		}
	})
	if got.status != 0 {
		t.Fatalf("%s does not use the stored parts of 'oedbench paper':\n%s", p.name, got.stderr)
	}
	return got.stdout
}

// part is version 1 of a stored part. Its checksum depends on the order of the fields.
type part struct {
	Format   string       `json:"format,omitempty"`
	Version  int          `json:"version,omitempty"`
	Checksum string       `json:"sha256,omitempty"`
	Settings partSettings `json:"settings"`
	Points   []partPoint  `json:"points"`
}

type partSettings struct {
	Experiment string    `json:"experiment"`
	Set        string    `json:"set"`
	Constraint string    `json:"constraint"`
	Size       int       `json:"size"`
	Count      int       `json:"count"`
	Alpha      float64   `json:"alpha"`
	Noise      float64   `json:"noise"`
	Seed       int       `json:"seed"`
	Step       float64   `json:"step"`
	Values     []float64 `json:"values,omitempty"`
	Effort     float64   `json:"effort,omitempty"`
	MaxViews   int       `json:"max_views,omitempty"`
	Angles     []float64 `json:"angles,omitempty"`
}

type partPoint struct {
	Parameter float64   `json:"parameter,omitempty"`
	Angles    []float64 `json:"angles"`
	Weights   []float64 `json:"weights,omitempty"`
	Risk      float64   `json:"risk"`
}

// bestPair has the least of the made-up risks.
var bestPair = []float64{0, 90}

// writeParts writes the parts of a run without --full.
func writeParts(t *testing.T, dir string) {
	bayes := partSettings{Experiment: "bayes", Set: "identity", Constraint: "none", Size: 64, Alpha: 1, Seed: 1, Step: 3}
	writePart(t, dir, bayes, pairPoints(bayes.Step))
	bayes.Count = 5000
	bayes.Step = 9
	for _, set := range []string{"rectangles", "phantom"} {
		bayes.Set = set
		writePart(t, dir, bayes, pairPoints(bayes.Step))
	}

	for _, set := range []string{"rectangles", "pentagons", "shapes", "phantom"} {
		for _, constraint := range []string{"none", "mass", "nonneg", "box"} {
			pairs := partSettings{Experiment: "angles", Set: set, Constraint: constraint, Size: 40, Count: 10, Alpha: 0.1, Noise: 0.001, Seed: 1, Step: 4.5}
			writePart(t, dir, pairs, pairPoints(pairs.Step))

			alphas := pairs
			alphas.Experiment = "alpha"
			alphas.Values = floats.LogSpan(make([]float64, 20), 1e-4, 1e3)
			alphas.Angles = bestPair
			writePart(t, dir, alphas, sweepPoints(alphas.Values))

			betas := pairs
			betas.Experiment = "beta"
			betas.Values = []float64{10, 30, 100, 300, 1000}
			betas.Step = 1
			betas.Effort = 120
			betas.MaxViews = 25
			writePart(t, dir, betas, sweepPoints(betas.Values))
		}
	}
}

func pairPoints(step float64) []partPoint {
	var points []partPoint
	for first := 0.0; first < 180; first += step {
		for second := first; second < 180; second += step {
			angles := []float64{first, second}
			points = append(points, partPoint{Angles: angles, Risk: 1 + floats.Distance(angles, bestPair, 1)})
		}
	}
	return points
}

// sweepPoints has a point for each of the rising values, from the largest down.
func sweepPoints(values []float64) []partPoint {
	var points []partPoint
	for i := len(values) - 1; i >= 0; i-- {
		points = append(points, partPoint{Parameter: values[i], Angles: bestPair, Weights: []float64{1, 1}, Risk: float64(1 + i)})
	}
	return points
}

func writePart(t *testing.T, dir string, settings partSettings, points []partPoint) {
	p := part{Settings: settings, Points: points}
	content, err := json.Marshal(p)
	check(t, err)
	p.Format = "oedbench-paper-part"
	p.Version = 1
	p.Checksum = fmt.Sprintf("%x", sha256.Sum256(content))
	whole, err := json.Marshal(p)
	check(t, err)
	write(t, dir, fmt.Sprintf("parts/%s-%s-%s.json", settings.Experiment, settings.Set, settings.Constraint), whole)
}
