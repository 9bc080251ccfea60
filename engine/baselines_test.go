package engine

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
)

func withGeometry(g tomo.Geometry, set Settings) *Problem {
	g.Height, g.Width = 12, 12
	return fixture.Must(New(fixture.Must(tomo.New(g)), fixture.Must(phantom.Shapes.Images(12, 3, 1)), set))
}

func TestAFanBeamsBaselinesAreTheBestOfThreeSpans(t *testing.T) {
	for _, source := range []float64{12, 30, 300} {
		p := withGeometry(tomo.Geometry{SourceToAxis: source, SourceToDetector: 2 * source}, DefaultSettings())
		fan := 2 * math.Asin(6*math.Sqrt2/source) * 180 / math.Pi
		for _, k := range []int{2, 3, 4, 6} {
			equispaced, golden := math.Inf(1), math.Inf(1)
			for _, span := range []float64{180, 180 + fan, 360} {
				equispaced = min(equispaced, fixture.Must(p.Risk(t.Context(), Equispaced(k, 0, span))))
				golden = min(golden, fixture.Must(p.Risk(t.Context(), GoldenAngle(k, 0, span))))
			}
			selected := fixture.Must(p.Select(t.Context(), Selection{Candidates: Equispaced(36, 0, 360).Angles, Views: k, Binary: true, Effort: 5}))
			for _, found := range []Placement{fixture.Must(p.Place(t.Context(), Search{Views: k, Effort: 5})), selected.Placement} {
				fixture.Close(t, fmt.Sprint("the baselines of ", k, " views"), []float64{found.Equispaced.Risk, found.GoldenAngle.Risk}, []float64{equispaced, golden}, 1e-6)
			}
		}
	}
}

func TestBaselinesHaveDifferentViewsInTheirSectors(t *testing.T) {
	for _, source := range []float64{0, 1e4} {
		p := withGeometry(tomo.Geometry{SourceToAxis: source, SourceToDetector: source}, DefaultSettings())
		for _, sectors := range [][]Sector{{{0, 70}, {110, 180}}, {{0, 360}}, {{0, 60}, {180, 240}}, {{-30, 20}, {140, 215}}, {{10, 50}, {100, 120}, {215, 290}}} {
			found := fixture.Must(p.Place(t.Context(), Search{Views: 6, Sectors: sectors, Effort: 5}))
			for _, angles := range [][]float64{found.Equispaced.Angles, found.GoldenAngle.Angles} {
				for j, angle := range angles {
					repeats := slices.ContainsFunc(angles[:j], func(other float64) bool { return math.Abs(math.Remainder(angle-other, 180)) < 3 })
					if repeats || !slices.ContainsFunc(sectors, func(s Sector) bool { return angle >= s.Min && angle <= s.Max }) {
						t.Errorf("source %v, %v: got %v", source, sectors, angles)
					}
				}
			}
		}
	}
}

func TestAnOperatorsBaselinesFillTheGaps(t *testing.T) {
	set, names := DefaultSettings(), Equispaced(12, 0, 12).Angles
	set.Taken = []float64{0, 3, 6, 9}
	matrix := toCSR(denseViews(withGeometry(tomo.Geometry{}, DefaultSettings()), Equispaced(12, 0, 180)))
	rows, _ := matrix.Dims()
	p := fixture.Must(New(fixture.Must(NewOperator(matrix, rows/12, nil)), fixture.Must(phantom.Shapes.Images(12, 3, 1)), set))
	for k, want := range map[int][]float64{4: {1, 4, 7, 10}, 8: {1, 2, 4, 5, 7, 8, 10, 11}} {
		found := fixture.Must(p.Select(t.Context(), Selection{Candidates: names, Views: k, Binary: true, Effort: 5}))
		fixture.Close(t, "the equispaced views", found.Equispaced.Angles, want, 0)
		for _, angles := range [][]float64{found.GoldenAngle.Angles, fixture.Must(p.BestTurn(t.Context(), found.Placement)).Angles} {
			if all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(angles, set.Taken)))); len(all) != k+4 {
				t.Errorf("%v repeats a view", angles)
			}
		}
	}
}

func TestADetectorOffCentreSearchesTheWholeCircle(t *testing.T) {
	for g, want := range map[tomo.Geometry]float64{{Rays: 10, Offset: 4}: 360, {Rays: 10}: 180, {Offset: 4}: 180, {Rays: 12, Offset: -0.5}: 180} {
		if got := withGeometry(g, DefaultSettings()).x.Model.Period; got != want {
			t.Errorf("%+v has the period %v", g, got)
		}
	}
	p := withGeometry(tomo.Geometry{Rays: 10, Offset: 4}, DefaultSettings())
	found := fixture.Must(p.Place(t.Context(), Search{Views: 4, Effort: 40}))
	half := fixture.Must(p.Place(t.Context(), Search{Views: 4, Effort: 40, Sectors: []Sector{{0, 180}}}))
	if slices.Max(found.Angles) <= 180 || found.Risk >= half.Risk {
		t.Errorf("the circle gives %+v, and half of it %+v", found.Outcome, half.Outcome)
	}
}

func TestTheBestTurnAlignsEqualSteps(t *testing.T) {
	p := polygons(20, 4, DefaultSettings(), 33, 123, 213, 303)
	selected := fixture.Must(p.Select(t.Context(), Selection{Candidates: everyTenth, Views: 2, Effort: 10}))
	for _, found := range []Placement{fixture.Must(p.Place(t.Context(), Search{Views: 2})), selected.Placement} {
		turned := fixture.Must(p.BestTurn(t.Context(), found))
		checkAngles(t, turned.Angles, []float64{33, 123})
		fixture.Near(t, "the step", turned.Angles[1]-turned.Angles[0], 90, 1e-12)
		fixture.Near(t, "the risk", turned.Risk, fixture.Must(p.Risk(t.Context(), turned.Design)), 0)
	}
}
