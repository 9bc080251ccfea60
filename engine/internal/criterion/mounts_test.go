package criterion

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/rigid"
)

const nudge = 1e-3 // degrees

func wantSlope(t *testing.T, what string, got float64, risk func(by float64) float64) {
	t.Helper()
	if want := (risk(nudge) - risk(-nudge)) / (2 * nudge); !(math.Abs(got-want) < 5e-3*math.Abs(want)) {
		t.Errorf("%s is %v, and by differences %v", what, got, want)
	}
}

func TestTheGradientInTheMountPassesFiniteDifferences(t *testing.T) {
	for _, distance := range []float64{0, 40} {
		x := blob(tomo.Geometry{Depth: 5, Height: 10, Width: 10, Rays: 18, SourceToAxis: distance, SourceToDetector: 2 * distance, Zero: 20, Reverse: true})
		x.Variation.Weight, x.Attenuation, x.Noise.Deviation = 0.1, 0.2, 0.03
		d, pose := design.Design{Angles: []float64{13, 71, 140}}, rigid.Pose{Rotation: rigid.About(r3.Vec{X: 50, Y: -25, Z: 10})}
		risk := func(p rigid.Pose, d design.Design, req design.Request) *design.Trial {
			return fixture.Must(x.Mounted(p).Empirical().Evaluate(t.Context(), d, req))
		}
		g := search.MountGradient(geometry.Orbit{Stage: geometry.Stage{Zero: 20, Reverse: true}}, d, risk(pose, d, design.Request{Gradient: true, ByMount: true}).Gradient)
		for k := range 2 {
			wantSlope(t, fmt.Sprint("the slope about axis ", k), rigid.Array(g)[k], func(by float64) float64 {
				return risk(pose.Then(rigid.Pose{Rotation: rigid.About(r3.Scale(by, rigid.Axis(k)))}), d, design.Request{}).Risk
			})
		}
		pose.Shift = r3.Vec{X: 0.7, Y: -0.4, Z: 0.3}
		wantSlope(t, "an angle's slope off the axis", risk(pose, d, design.Request{Gradient: true}).Gradient.Angles[1], func(by float64) float64 {
			return risk(pose, design.Design{Angles: []float64{13, 71 + by, 140}}, design.Request{}).Risk
		})
	}
}

// spoilt returns a blob with a dent, against the blob itself.
func spoilt(g tomo.Geometry) Empirical {
	x := blob(g)
	x.Variation.Weight, x.Attenuation, x.Noise.Deviation, x.Noise.Dose = 0.02, 0.2, 0.05, true
	drawing := physics.Drawing{Image: physics.Image{Truth: append([]float64{}, x.Images[0].Truth...)}, Tolerance: 0.15}
	for j := range x.Images[0].Truth {
		x.Images[0].Truth[j] *= 1 - 0.6*math.Pow(math.Sin(0.37*float64(j)), 8)
	}
	return x.Against(drawing).Empirical()
}

func TestAReconstructionAgainstTheDrawingHasExactGradients(t *testing.T) {
	for _, g := range []tomo.Geometry{{Height: 14, Width: 14}, {Depth: 6, Height: 10, Width: 10, SourceToAxis: 40, SourceToDetector: 80}} {
		x, d := spoilt(g), design.Design{Angles: []float64{13, 71, 140}, Weights: []float64{1, 0.8, 1.2}}
		if g.Depth != 0 {
			d.Tilts = []float64{5, -12, 0.7}
		}
		exact := fixture.Must(x.Evaluate(t.Context(), d, design.Request{Gradient: true, Kept: 1}))
		for kind, slopes := range [][]float64{exact.Gradient.Angles, exact.Gradient.Weights, exact.Gradient.Tilts}[:1+d.Motions()] {
			wantSlope(t, fmt.Sprint("slope ", kind, " at the depth ", g.Depth), slopes[1], func(by float64) float64 {
				moved := d.Clone()
				[][]float64{moved.Angles, moved.Weights, moved.Tilts}[kind][1] += by
				return fixture.Must(x.Evaluate(t.Context(), moved, design.Request{})).Risk
			})
		}
		for j, v := range x.Reconstructions(exact).RawRowView(0) {
			if whole := v + x.Drawing.Truth[j]; whole < -1e-12 || whole > 1+1e-12 {
				t.Fatalf("pixel %d is %v", j, whole)
			}
		}
		loose := fixture.Must(x.Evaluate(t.Context(), d, design.Request{Loose: true}))
		fixture.Near(t, "the first-order method's risk", loose.Risk/exact.Risk, 1, 1e-2)
	}
}
