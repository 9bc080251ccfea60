package search

import (
	"context"
	"math"
	"os/exec"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fixture"
)

// toy is a risk in closed form. Each target angle adds 1/(1 + Σ pⱼ²k(θⱼ − target)), where k is a bell of the period 180°.
type toy struct {
	targets []float64
	offset  float64 // is added to the risk
	calls   int
}

// bell returns k, and its derivative per degree.
func bell(degrees float64) (k, slope float64) {
	sin, cos := math.Sincos(degrees * math.Pi / 90)
	k = 9 * math.Exp(10*(cos-1))
	return k, -10 * sin * k * math.Pi / 90
}

// exposure returns 1 + Σ pⱼ²k(θⱼ − target).
func exposure(d design.Design, target float64) float64 {
	sum := 1.0
	for j, angle := range d.Angles {
		k, _ := bell(angle - target)
		sum += d.Weight(j) * d.Weight(j) * k
	}
	return sum
}

func (*toy) Info() design.Info { return design.Info{} }

func (e *toy) Evaluate(_ context.Context, d design.Design, req design.Request) (*design.Trial, error) {
	e.calls++
	t := &design.Trial{Design: d.Clone(), Risk: e.offset, Work: 1}
	g := design.Vector{Angles: make([]float64, len(d.Angles)), Weights: make([]float64, len(d.Angles))}
	for _, target := range e.targets {
		sum := exposure(d, target)
		t.Risk += 1 / sum
		for j, angle := range d.Angles {
			k, slope := bell(angle - target)
			g.Angles[j] -= d.Weight(j) * d.Weight(j) * slope / (sum * sum)
			g.Weights[j] -= 2 * d.Weight(j) * k / (sum * sum)
		}
	}
	if req.Gradient {
		t.Gradient = g
	}
	return t, nil
}

func (e *toy) Scores(_ context.Context, t *design.Trial, candidates design.Design) ([]float64, error) {
	scores := make([]float64, len(candidates.Angles))
	for _, target := range e.targets {
		for c, angle := range candidates.Angles {
			k, _ := bell(angle - target)
			scores[c] += k / math.Pow(exposure(t.Design, target), 2)
		}
	}
	return scores, nil
}

var (
	targets    = []float64{20, 65, 140}
	halfCircle = Domain{Period: 180}
)

// The offset −10 makes the risk negative everywhere.
func TestPlacerFindsTheTargets(t *testing.T) {
	for _, offset := range []float64{0, -10} {
		for _, ordered := range []bool{false, true} {
			placer := fixture.Must(NewPlacer(halfCircle, PlaceOptions{Views: 3, Ordered: ordered}))
			found := fixture.Must(placer.Run(t.Context(), &toy{targets: targets, offset: offset}))
			fixture.Close(t, "the angles", found.Angles, targets, 1e-3)
		}
	}
}

func TestPlacerKeepsToItsSector(t *testing.T) {
	placer := fixture.Must(NewPlacer(Domain{Period: 180, Sectors: []Sector{{30, 70}}}, PlaceOptions{Views: 2}))
	fixture.Close(t, "the angles", fixture.Must(placer.Run(t.Context(), &toy{targets: targets})).Angles, []float64{30, 65}, 2e-3)
}

func TestSelectorFindsTheTargets(t *testing.T) {
	for _, offset := range []float64{0, -10} {
		for _, o := range []SelectOptions{{Views: 3, Refit: true}, {Beta: 0.1, Refit: true}, {Beta: 0.1, Binary: true}, {Beta: 0.1, Paper: true}} {
			o.Candidates = design.EqualSteps(36, 0, 180)
			found := fixture.Must(fixture.Must(NewSelector(halfCircle, o)).Run(t.Context(), &toy{targets: targets, offset: offset}))
			if !slices.Equal(found.Angles, targets) {
				t.Errorf("offset %v, %+v: got %v", offset, o, found.Design)
			}
		}
	}
}

func TestAFinishedJournalReplaysWithoutEvaluating(t *testing.T) {
	o := PlaceOptions{Options: Options{Journal: new(Journal)}, Views: 3}
	want := fixture.Must(fixture.Must(NewPlacer(halfCircle, o)).Run(t.Context(), &toy{targets: targets}))
	again := &toy{targets: targets}
	if got := fixture.Must(fixture.Must(NewPlacer(halfCircle, o)).Run(t.Context(), again)); !reflect.DeepEqual(got, want) || again.calls != 0 {
		t.Errorf("got %+v after %d evaluations, want %+v", got, again.calls, want)
	}
}

func TestIncrementsHaveTheChainRule(t *testing.T) {
	c := coordinates{angleDomain: angleDomain{sectors: []Sector{{10, 100}}, period: 180, bounded: true}, ordered: true, start: []float64{20, 25, 60}}
	p := c.point(&trial{Trial: design.Trial{Design: design.Design{Angles: []float64{20, 25, 60}}, Gradient: design.Vector{Angles: []float64{2, 4, 8}}}})
	fixture.Close(t, "the increments, in half degrees", p.X, []float64{20, 10, 70}, 1e-15)
	fixture.Close(t, "their gradient", p.Gradient, []float64{7, 6, 4}, 1e-15)
	fixture.Close(t, "the angles", c.design(p.X).Angles, []float64{20, 25, 60}, 1e-15)
}

func TestTheSearchesImportNoSolver(t *testing.T) {
	const module = "github.com/oedbench/oedbench/"
	allowed := []string{"engine/internal/search", "engine/internal/design", "engine/internal/geometry", "internal/rigid", "engine/internal/check", "engine/internal/random", "internal/fault", "internal/linalg/descent"}
	if _, err := exec.LookPath("go"); err != nil || runtime.GOARCH != "amd64" && testing.Short() {
		t.Skip("listing the imports needs the go command, which an emulator can't start")
	}
	for name := range strings.FieldsSeq(string(fixture.Must(exec.Command("go", "list", "-deps").Output()))) {
		if ours, ok := strings.CutPrefix(name, module); ok && !slices.Contains(allowed, ours) {
			t.Errorf("the searches depend on %s", ours)
		}
	}
}
