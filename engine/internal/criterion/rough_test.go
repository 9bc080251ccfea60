package criterion

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/primal"
)

// shapes returns the experiment of a few images with total variation and noise, or of one volume that has those for its slices.
func shapes(depth int) Empirical {
	const side = 20
	x := experiment(phantom.Shapes, side, max(depth, 3))
	if depth > 0 {
		truth := slices.Concat(physics.Truths(x.Images)...)
		x = blob(tomo.Geometry{Depth: depth, Height: side, Width: side, SourceToAxis: 70, SourceToDetector: 140})
		x.Images[0].Truth = truth
	}
	x.Variation, x.Noise.Deviation = primal.Variation{Shape: x.Model.Shape, Weight: 0.3, Smoothing: 0.01}, 0.05
	return x
}

// The first-order method only estimates its error, so each kind of slow mode gets a case.
func TestFewDigitsAreRightAcrossProblems(t *testing.T) {
	d := design.Design{Angles: []float64{13, 52, 88.5, 121, 160}}
	for name, change := range map[string]func(x Empirical, d *design.Design){
		"the defaults":    func(Empirical, *design.Design) {},
		"one view":        func(_ Empirical, d *design.Design) { d.Angles = []float64{0} },
		"a narrow sector": func(_ Empirical, d *design.Design) { d.Angles = []float64{0, 1, 2, 4} },
		"many views":      func(_ Empirical, d *design.Design) { d.Angles = design.EqualSteps(30, 1, 181) },
		"uneven weights":  func(_ Empirical, d *design.Design) { d.Weights = []float64{3, 0, 0.1, 1, 0.5} },
		"a small λ":       func(x Empirical, _ *design.Design) { x.Variation.Weight = 0.01 },
		"a large λ":       func(x Empirical, _ *design.Design) { x.Variation.Weight = 10 },
		"a small ε":       func(x Empirical, _ *design.Design) { x.Variation.Smoothing = 1e-3 },
		"a large α":       func(x Empirical, _ *design.Design) { x.Alpha = 10 },
		"attenuation":     func(x Empirical, _ *design.Design) { x.Attenuation = 0.3 },
		"a mean": func(x Empirical, _ *design.Design) {
			x.Alpha, x.Mean = 1, slices.Repeat([]float64{0.4}, x.Model.Pixels)
		},
		"no bounds": func(x Empirical, _ *design.Design) { x.Constraints.Lower, x.Constraints.Upper = nil, nil },
	} {
		for _, depth := range []int{0, 5} {
			x, d := shapes(depth), d
			change(x, &d)
			at := func(req design.Request) *design.Trial { return fixture.Must(x.Evaluate(t.Context(), d, req)) }
			exact, loose := at(design.Request{Gradient: true}), at(design.Request{Gradient: true, Loose: true})
			x.Digits = recon.FourDigits
			what := fmt.Sprint(name, ", at the depth ", depth)
			fixture.Near(t, what+": the risk to four digits", at(design.Request{}).Risk, exact.Risk, 3e-4)
			fixture.Near(t, what+": a search's risk", loose.Risk, exact.Risk, 1e-2)
			if off := floats.Distance(loose.Gradient.Angles, exact.Gradient.Angles, 2); !(off < 0.2*floats.Norm(exact.Gradient.Angles, 2)+1e-4*exact.Risk) {
				t.Errorf("%s: a search's gradient is %v, want %v", what, loose.Gradient.Angles, exact.Gradient.Angles)
			}
		}
	}
}

// A volume of this size has a search's rays traced in stretches.
func TestStretchesKeepASearchsDigits(t *testing.T) {
	x := blob(tomo.Geometry{Depth: 10, Height: 32, Width: 32, SourceToAxis: 200, SourceToDetector: 400})
	g := part.Grid{Shape: x.Model.Shape}
	solid := fixture.Must(part.NewSolid(part.Bracket(), 2, 1))
	g.Pixel = solid.Fit(32, 0, true).Pixel
	solid.Draw(x.Images[0].Truth, g, part.Pose{}, 0)
	x.Variation, x.Noise.Deviation = primal.Variation{Shape: g.Shape, Weight: 0.3, Smoothing: 0.01}, 0.05
	d := design.Design{Angles: []float64{13, 52, 88.5, 121, 160}}
	exact, loose := fixture.Must(x.Evaluate(t.Context(), d, design.Request{Gradient: true})), fixture.Must(x.Evaluate(t.Context(), d, design.Request{Gradient: true, Loose: true}))
	fixture.Near(t, "a search's risk", loose.Risk, exact.Risk, 1e-2)
	if off := floats.Distance(loose.Gradient.Angles, exact.Gradient.Angles, 2); !(off < 0.2*floats.Norm(exact.Gradient.Angles, 2)) {
		t.Errorf("a search's gradient is %v, want %v", loose.Gradient.Angles, exact.Gradient.Angles)
	}
}

func TestOnlyCopiesOfOneVolumeAreSampled(t *testing.T) {
	x := experiment(phantom.Shapes, 4, 20)
	if sample, _ := x.Sampled(8); sample != nil {
		t.Error("different images have a sample")
	}
	x.Alike = true
	if sample, fewer := x.Sampled(8); len(sample.(Empirical).Images) != 8 || fewer != 2.5 {
		t.Errorf("each image of the sample stands for %v", fewer)
	}
}
