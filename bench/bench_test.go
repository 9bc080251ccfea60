package bench

import (
	"context"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/pprof/profile"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

func tiny(filter string) Options {
	return Options{Size: 6, Views: 2, Count: 2, Workers: 2, Repeats: 2, Time: time.Nanosecond, Filter: regexp.MustCompile(filter)}
}

func TestSuitesRunAndCheckTheirAnswers(t *testing.T) {
	for _, c := range []struct {
		suite, filter string
		fits          int
		long          bool
	}{
		{"kernels", "n=100/", 0, false}, {"kernels", "update", 0, true}, {"kkt", "", 0, false}, {"quick", "^batch", 0, false}, {"risk", "", 0, false},
		{"quick", "^search", 0, false}, {"search", "paper", 0, true}, {"quick", "^scaling", 4, false}, {"targets", "size=64/views=5/", 0, true},
	} {
		t.Run(c.suite+" "+c.filter, func(t *testing.T) {
			if c.long && testing.Short() {
				t.Skip("too slow for -short")
			}
			r, err := Run(t.Context(), tiny(c.filter), c.suite, c.suite)
			if err != nil {
				t.Fatal(err)
			}
			if !r.Finished || r.Machine.Backend == "" || len(r.Fits) != c.fits || r.check() != nil {
				t.Errorf("got %+v", r)
			}
			for _, got := range r.Cases {
				if len(got.Seconds) != 2 || got.Check == "" || got.Backend == "" || got.Baseline != "" && got.Ratio <= 0 || got.peak != "" && got.PeakGFlops <= 0 {
					t.Errorf("got %+v", got)
				}
			}
		})
	}
}

func TestOwnImagesNeedNotBeSquare(t *testing.T) {
	o := tiny("^(risk|scaling)")
	o.Images, o.Width, o.Size, o.Count = mat.NewDense(3, 40, testVector(120)), 8, 0, 0
	o.Images.Apply(func(_, _ int, v float64) float64 { return v * v }, o.Images)
	if r := fixture.Must(Run(t.Context(), o)); r.Cases[0].Name != "risk/size=8/views=2/images=3/gradient" {
		t.Errorf("got %s", r.Cases[0].Name)
	}
}

func TestWrongAnswersAreCaught(t *testing.T) {
	p := fixture.Must(newWorkload(fixture.Must(tiny("").complete()), false).build())
	_, gradient, _ := p.Gradient(t.Context(), p.design())
	if err := p.checkGradient(t.Context(), gradient); err != nil {
		t.Error(err)
	}
	floats.Scale(1.2, gradient.Weights)
	floats.Scale(1.2, gradient.Angles)
	x := fixture.Must(p.Reconstruct(t.Context(), p.design())).RawRowView(0)
	floats.Scale(0.999, x)
	broken := *ownKernels()
	broken.Update3 = func(_, _, _, _, _, _, _ []float64) {}
	measure := func(j job) error {
		cases, err := group{j}.measure(t.Context(), tiny(""))
		if cases != nil {
			t.Errorf("%s is reported", j.Name)
		}
		return err
	}
	idle := kernel.Set{Potrf: func([]float64, int) bool { return true }}
	for i, err := range []error{
		p.checkGradient(t.Context(), gradient),
		checkOptimal(fixture.Must(p.matrix()), x, p.truth.RawRowView(0)),
		p.checkOutcome(t.Context(), engine.Outcome{Design: p.design(), Risk: math.NaN()}),
		measure(peakJob(&broken)), measure(choleskyJob(&idle, 20, 0)),
	} {
		if err == nil || !strings.Contains(err.Error(), "wrong answer") {
			t.Errorf("check %d gave %v", i, err)
		}
	}
}

func TestBadOptionsAreRefusedBeforeAnyCase(t *testing.T) {
	for _, c := range []struct {
		suite string
		o     Options
		want  string
	}{
		{"none", Options{}, "unknown suite"},
		{"risk", tiny("nothing"), "matches no case"},
		{"risk", Options{Count: -1}, "negative"},
		{"scaling", Options{Workers: math.MaxInt}, "at most"},
		{"risk", Options{Kernels: "x"}, "not available"},
		{"risk", Options{Source: "x"}, "built-in"},
		{"risk", Options{Images: mat.NewDense(1, 6, nil), Width: 4}, "width"},
		{"risk", Options{Size: 1e6}, "no size above"},
		{"risk", Options{Views: 1e6, Memory: 1 << 30}, "would fit"},
		{"kernels", Options{Memory: 50 << 20}, "not enough memory"},
	} {
		c.o.Progress = func(float64, string) { t.Fatalf("%s: a case ran", c.want) }
		if _, err := Run(t.Context(), c.o, c.suite); !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestAnInterruptKeepsWhatWasMeasured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := tiny("")
	o.Progress = func(done float64, _ string) {
		if done > 0 {
			cancel()
		}
	}
	if r, err := Run(ctx, o, "kkt"); !errors.Is(err, context.Canceled) || r.Finished || len(r.Cases) != 3 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestRatiosAndFitsFollowFromTheSamples(t *testing.T) {
	r := Report{Cases: []Case{
		{Name: "s/1", Seconds: []float64{1, 2, 3}, variable: inViews, x: 1},
		{Name: "s/4", Seconds: []float64{8, 16, 90}, variable: inViews, x: 4, Baseline: "s/1", flops: 32e9},
	}}
	r.derive()
	fixture.Close(t, "ratio, rate and exponent", []float64{r.Cases[1].Ratio, r.Cases[1].GFlops, r.Fits[0].Exponent}, []float64{8, 2, 1.5}, 1e-12)
}

func TestAProfileIsSummarisedByPhaseAndFunction(t *testing.T) {
	in := func(name string) []*profile.Location {
		return []*profile.Location{{Line: []profile.Line{{Function: &profile.Function{Name: name}}}}}
	}
	var b Breakdown
	b.summarise(&profile.Profile{Sample: []*profile.Sample{
		{Value: []int64{1}, Location: in("collect")},
		{Value: []int64{3}, Location: in("update"), Label: map[string][]string{"phase": {"factor"}}},
	}})
	if !slices.Contains(b.Phases, Share{"factor", 0.75}) || !slices.Contains(b.Phases, Share{"other", 0.25}) || b.Functions[0] != (Share{"update", 0.75}) {
		t.Errorf("got %+v", b)
	}
}
