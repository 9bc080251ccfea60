package bench

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/fixture"
)

func TestVersion1Opens(t *testing.T) {
	r := fixture.Must(Read(strings.NewReader(string(fixture.Must(os.ReadFile("testdata/bench-v1.json"))))))
	if r.Machine.Backend != "avx512" || r.Settings.Size != 8 || len(r.Fits) != 1 || len(r.Cases[0].Reference) != 2 {
		t.Errorf("got %+v", r)
	}
	if c := fixture.Must(Compare(r, r, 0)); c.Regressions != 0 || len(c.Warnings) != 0 || len(c.Changes) != len(r.Cases) {
		t.Errorf("got %+v", c)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	const v1 = `{"format": "oedbench-bench", "version": 1`
	for text, want := range map[string]string{
		"BenchmarkRisk 1 1 ns/op":                                `not a benchmark report`,
		`{"format": "oedbench-design", "version": 1}`:            `"oedbench-design"`,
		`{"cases": 1, "format": "oedbench-bench", "version": 2}`: "version 2",
		v1 + `, "cases": 1}`:                                     "damaged",
		v1 + `} {}`:                                              "more text",
		v1 + `, "cases": [{"name": "a"}]}`:                       "needs samples",
		v1 + `, "cases": [{"seconds": [1, null]}]}`:              "positive",
	} {
		if _, err := Read(strings.NewReader(text)); !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// simulated returns a run of 50 cases with 3 % of noise, on a machine of the given pace, with its first case slowed.
func simulated(random *rand.Rand, pace, slowed float64) *Report {
	r := &Report{Finished: true}
	for i := range 50 {
		c := Case{Name: fmt.Sprint(i)}
		for range defaultRepeats {
			c.Seconds = append(c.Seconds, pace*slowed*math.Exp(0.03*random.NormFloat64()))
			c.Reference = append(c.Reference, pace*math.Exp(0.01*random.NormFloat64()))
		}
		r.Cases, slowed = append(r.Cases, c), 1
	}
	return r
}

func TestCompareTellsRegressionsFromNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		pace, slowed, threshold float64
		want                    string
	}{{1, 1, 0.05, "same"}, {1.3, 1, 0.05, "unclear"}, {1, 1.3, 0.05, "slower"}, {1, 1.25, 0.5, "same"}, {1, 0.7, 0.05, "faster"}, {1.3, 2, 0.05, "slower"}} {
		for range 10 {
			got := fixture.Must(Compare(simulated(random, 1, 1), simulated(random, c.pace, c.slowed), c.threshold))
			if got.Changes[0].Verdict != c.want || got.Regressions != strings.Count(c.want, "slower") {
				t.Fatalf("%+v: got %+v, and %d regressions", c, got.Changes[0], got.Regressions)
			}
		}
	}
}

func TestCompareSaysWhatDiffers(t *testing.T) {
	once := []float64{1}
	old := &Report{Finished: true, Machine: Machine{Backend: "go"}, Cases: []Case{{Name: "a", Seconds: once}, {Name: "b", Seconds: once}}}
	next := &Report{Finished: true, Cases: []Case{{Name: "b", Seconds: []float64{9}}, {Name: "c", Seconds: once}}}
	c := fixture.Must(Compare(old, next, 0.05))
	if !slices.Equal(slices.Concat(c.OnlyOld, c.OnlyNew), []string{"a", "c"}) || c.Changes[0].Verdict != "unclear" ||
		len(c.Warnings) != 2 || !strings.Contains(c.Warnings[0], "back end") {
		t.Errorf("got %+v", c)
	}
	if _, err := Compare(old, &Report{}, 0.05); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("runs without a common case gave %v", err)
	}
}
