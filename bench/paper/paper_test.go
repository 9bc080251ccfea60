package paper

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
)

var tiny = plan{
	Size: 6, PhantomSize: 6, BayesSize: 6, Count: 1, Samples: 10, Step: 90, IdentityStep: 45, SampleStep: 90, CandidateStep: 90,
	Alphas: []float64{0.1, 10}, Betas: []float64{1, 1e9}, Effort: 1, MaxViews: 25,
}

func TestAStoppedRunGoesOnAndGivesTheSameResult(t *testing.T) {
	const stop = "alpha-shapes-mass"
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var stages []string
	o := Options{Dir: t.TempDir(), Notice: func(text string) { t.Error(text) }, Progress: func(p engine.Progress) {
		stages = append(stages, p.Stage)
		if p.Stage == stop {
			cancel()
		}
	}}
	if _, err := tiny.run(ctx, o); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	stages = nil
	findings := fixture.Must(tiny.run(t.Context(), o))
	if stages[0] != stop {
		t.Errorf("the run went on with %s", stages[0])
	}
	page := string(fixture.Must(os.ReadFile(filepath.Join(o.Dir, "index.html"))))
	for _, f := range findings {
		if f.Verdict == "" || !strings.Contains(page, `id="`+f.ID+`"`) {
			t.Errorf("%s has no verdict on the page", f.ID)
		}
	}
	if link := regexp.MustCompile(`(src|href)="[^#d]|url\(|<script`).FindString(page); link != "" || strings.Count(page, "<img") != 8 {
		t.Errorf("the page has %d images, and the link %q", strings.Count(page, "<img"), link)
	}

	resumed, straight := &runner{plan: tiny, store: store(filepath.Join(o.Dir, "parts"))}, &runner{plan: tiny, store: store(t.TempDir())}
	straight.Workers = 1
	if !reflect.DeepEqual(fixture.Must(resumed.results(t.Context())), fixture.Must(straight.results(t.Context()))) {
		t.Error("a run that was not stopped has other results")
	}
}

// saved is the part in testdata.
var saved = part{
	Experiment: "beta", Set: "rectangles", Constraint: "box", Size: 6, Count: 1, Alpha: 0.1, Noise: 0.001, Seed: 1,
	Step: 90, Values: []float64{1, 1e9}, Effort: 1, MaxViews: 25,
}

func TestVersion1IsRead(t *testing.T) {
	points := fixture.Must(store("testdata").load(saved))
	if len(points) != 2 || points[0].Parameter != 1e9 || len(points[0].Angles) != 0 {
		t.Fatalf("got %+v", points)
	}
	images := fixture.Must(phantom.Rectangles.Images(6, 1, 1))
	cold := fixture.Must(engine.New(fixture.Must(tomo.NewParallel(6, 6, 0)), images, engine.DefaultSettings()))
	fixture.Near(t, "risk", points[1].Risk, fixture.Must(cold.Risk(t.Context(), engine.Design{Angles: points[1].Angles, Weights: points[1].Weights})), 1e-4)
}

// withPart returns a folder that holds the part in testdata, with one change.
func withPart(t *testing.T, old, new string) (dir string, s store) {
	dir = t.TempDir()
	s = store(filepath.Join(dir, "parts"))
	data := bytes.Replace(fixture.Must(os.ReadFile(store("testdata").path(saved))), []byte(old), []byte(new), 1)
	if err := errors.Join(s.open(), os.WriteFile(s.path(saved), data, 0o666)); err != nil {
		t.Fatal(err)
	}
	return dir, s
}

func TestUnusablePartsAreComputedAgain(t *testing.T) {
	other := saved
	other.Count++
	for _, c := range []struct {
		old, new string
		part     part
		why      error
	}{
		{`"angles":[0`, `"angles":[1`, saved, errDamaged},
		{`]}`, ``, saved, errDamaged},
		{`"version":1`, `"version":0`, saved, errDamaged},
		{"", "", other, errStale},
	} {
		var notices []string
		r := &runner{Options: Options{Notice: func(text string) { notices = append(notices, text) }}}
		_, r.store = withPart(t, c.old, c.new)
		for range 2 {
			fixture.Must(r.loadOrCompute(t.Context(), c.part))
		}
		if len(notices) != 1 || !strings.HasSuffix(notices[0], c.why.Error()) {
			t.Errorf("%s to %s: got the notices %q", c.old, c.new, notices)
		}
	}
}

func TestANewerVersionIsRefusedBeforeTheWork(t *testing.T) {
	dir, s := withPart(t, `"version":1`, `"version":2`)
	if _, err := tiny.run(t.Context(), Options{Dir: dir}); !errors.Is(err, engine.ErrInvalid) || len(fixture.Must(os.ReadDir(string(s)))) != 1 {
		t.Errorf("got %v", err)
	}
}

func TestVerdictsFollowTheNumbers(t *testing.T) {
	var r row
	for c, viewsAndRisks := range [][]float64{none: {3, 9, 8, 4}, mass: {3, 9, 7, 3}, nonneg: {3, 4, 5, 2}, box: {2, 1, 1, 5}} {
		for i, beta := range []float64{10, 1} {
			r[c].points = append(r[c].points, point{Parameter: beta, Angles: make([]float64, int(viewsAndRisks[2*i])), Risk: viewsAndRisks[2*i+1]})
		}
	}
	findings := betaClaims([]row{r})
	var verdicts []string
	for _, f := range findings {
		verdicts = append(verdicts, f.Verdict)
	}
	if want := []string{"holds in part", "holds in part", "holds in part", "holds"}; !slices.Equal(verdicts, want) {
		t.Errorf("got %q, want %q", verdicts, want)
	}
	if got, want := findings[3].Cases[0].Values, [][]float64{{4}, {8}, {7}, {3}, {2}}; !reflect.DeepEqual(got, want) {
		t.Errorf("views for an equal risk: got %v, want %v", got, want)
	}
	if !near([]float64{91, 179}, []float64{0, 90}, 2) || near([]float64{0, 1}, []float64{0, 90}, 2) || near([]float64{0, 89, 90}, []float64{0, 90}, 2) {
		t.Error("near is wrong")
	}
}
