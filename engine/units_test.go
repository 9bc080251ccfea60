package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
)

// change is a transformation of a problem that must change its design only by the map of angles, and its risk by the factor.
type change struct {
	name         string
	scale, shift float64
	source       func(row, col int) (int, int) // the pixel that each one is taken from
	angle        func(float64) float64
}

const propertySize = 16

func changes(rng *rand.Rand) []change {
	same, last := func(a float64) float64 { return a }, propertySize-1
	stay := func(row, col int) (int, int) { return row, col }
	return []change{
		{"smaller", math.Pow(10, -3-3*rng.Float64()), 0, stay, same},
		{"larger", math.Pow(10, 2+3*rng.Float64()), 0, stay, same},
		{"shifted", 0.02, 0.5 + 10*rng.Float64(), stay, same},
		{"mirrored", 1, 0, func(row, col int) (int, int) { return row, last - col }, func(a float64) float64 { return 180 - a }},
		{"turned", 1, 0, func(row, col int) (int, int) { return col, last - row }, func(a float64) float64 { return a + 90 }},
	}
}

// apply returns the changed problem of some images, with its mean and its bounds changed alike.
func (c change) apply(p *Problem, upper bool, noise float64) *Problem {
	const n = propertySize * propertySize
	images := fill(len(p.x.Images), n, func(i, k int) float64 {
		row, col := c.source(k/propertySize, k%propertySize)
		return c.shift + c.scale*p.x.Images[i].Truth[row*propertySize+col]
	})
	set := Settings{Alpha: 0.1, Noise: noise, Seed: 1, Mean: slices.Repeat([]float64{c.shift}, n), Lower: slices.Repeat([]float64{c.shift}, n)}
	if upper {
		set.Upper = slices.Repeat([]float64{c.shift + c.scale}, n)
	}
	return fixture.Must(New(fixture.Must(tomo.NewParallel(propertySize, propertySize, 0)), images, set))
}

func TestDesignsDoNotDependOnUnitsOrOrientation(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		rng := rand.New(rand.NewPCG(seed, 9))
		first := 180 * rng.Float64()
		second := first + 60 + 30*rng.Float64()
		objects := polygons(propertySize, 6, DefaultSettings(), first, second, first+180, second+180)
		// The noise goes by the views' size and by their rays, so only scaling keeps it.
		upper, originals := seed%2 == 0, map[float64]searched{}
		for _, noise := range []float64{0, 0.01} {
			originals[noise] = searchOn(t, change{scale: 1, source: func(row, col int) (int, int) { return row, col }}.apply(objects, upper, noise))
		}
		for _, c := range changes(rng) {
			t.Run(fmt.Sprint(c.name, seed), func(t *testing.T) {
				noise := 0.0
				if c.shift == 0 && c.scale != 1 {
					noise = 0.01
				}
				checkChange(t, c, originals[noise], searchOn(t, c.apply(objects, upper, noise)))
			})
		}
	}
}

// searched is a problem with its best two views.
type searched struct {
	*Problem
	found Placement
}

func searchOn(t *testing.T, p *Problem) searched {
	return searched{p, fixture.Must(p.Place(t.Context(), Search{Views: 2}))}
}

func checkChange(t *testing.T, c change, original, changed searched) {
	mapped := func(d Design) Design {
		angles := slices.Clone(d.Angles)
		for j, angle := range angles {
			angles[j] = c.angle(angle)
		}
		return Design{Angles: angles, Weights: d.Weights}
	}
	want, got := original.found, changed.found
	fixture.Near(t, "the risk of the mapped design", fixture.Must(changed.Risk(t.Context(), mapped(want.Design))), c.scale*c.scale*want.Risk, 1e-5)
	checkAngles(t, got.Angles, mapped(want.Design).Angles)
	if c.scale == 1 {
		return // the baselines do not turn with the images
	}
	fixture.Close(t, "the angles", got.Angles, want.Angles, 1e-3)
	wantVerdict, gotVerdict := fixture.Must(original.Judge(t.Context(), want)), fixture.Must(changed.Judge(t.Context(), got))
	fixture.Near(t, "the ratio of the errors", gotVerdict.Equispaced.Ratio.Mean, wantVerdict.Equispaced.Ratio.Mean, 1e-2)
	if gotVerdict.Finding != wantVerdict.Finding {
		t.Errorf("got %s, want %s", gotVerdict.Finding, wantVerdict.Finding)
	}
	// β is in the risk's units.
	selection := Selection{Candidates: everyTenth, Beta: 0.3, Effort: 40}
	wantChoice := fixture.Must(original.Select(t.Context(), selection))
	selection.Beta *= c.scale * c.scale
	gotChoice := fixture.Must(changed.Select(t.Context(), selection))
	fixture.Close(t, "the choice", slices.Concat(gotChoice.Angles, gotChoice.Weights), slices.Concat(wantChoice.Angles, wantChoice.Weights), 1e-3)
}
