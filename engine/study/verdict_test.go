package study

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/fixture"
)

// directionless returns images whose set has no direction: round discs, rings, thin tubes or blobs, or bars that are turned at random.
func directionless(kind string, size, count int, seed uint64) *Array {
	const samples = 3 // along a pixel's side
	rng, a := rand.New(rand.NewPCG(seed, 1)), &Array{Shape: []int{count, size, size}, Values: make([]float64, count*size*size)}
	for image := range slices.Chunk(a.Values, size*size) {
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		shift, radius := 0.2*rng.Float64(), 0.35+0.35*rng.Float64()
		for k := range size * size * samples * samples {
			row, col := k/(size*samples), k%(size*samples)
			x, y := (2*float64(col)+1)/float64(size*samples)-1, (2*float64(row)+1)/float64(size*samples)-1
			u, v := x*cos+y*sin-shift, y*cos-x*sin
			r := math.Hypot(u, v)
			value := 0.0
			switch {
			case kind == "blobs":
				value = math.Exp(-4 * r * r / (radius * radius))
			case kind == "bars" && math.Abs(u) < radius && math.Abs(v) < 0.3, kind == "discs" && r < radius,
				kind == "rings" && r < radius && r > radius/2, kind == "tubes" && r < radius && r > 0.8*radius:
				value = 1
			}
			image[row/samples*size+col/samples] += value / (samples * samples)
		}
	}
	return a
}

func TestNoGainIsClaimedWhereNoDesignCanHelp(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("200 searches")
	}
	kinds, outcomes := []string{"discs", "rings", "tubes", "blobs", "bars"}, map[engine.Finding]int{}
	for trial := range 200 {
		s := DefaultSettings()
		s.Seed = uint64(trial)
		images := directionless(kinds[trial%5], 10+trial%3, 16, s.Seed)
		outcomes[fixture.Must(NewPlan(t.Context(), images, s, Search{Views: 2 + trial%4/2, Effort: 15, Holdout: new(0.6)})).Verdict.Outcome]++
	}
	t.Log(outcomes)
	if outcomes[engine.RealGain] > 10 {
		t.Errorf("got %v", outcomes)
	}
}

func TestPentagonsGainForEverySeed(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("20 searches")
	}
	for seed := range uint64(20) {
		s := DefaultSettings()
		s.Seed, s.Size, s.Count = seed, 28, 10
		if p := fixture.Must(NewPlan(t.Context(), Set("pentagons"), s, Search{Views: 5, Effort: 40})); !p.Verdict.Real {
			t.Errorf("seed %d: %s", seed, p)
		}
	}
}

func TestTooFewImagesSaysHowManyWould(t *testing.T) {
	s := DefaultSettings()
	s.Size = 16
	p := fixture.Must(NewPlan(t.Context(), fixture.Must(Load(Set("pentagons"), s)).withoutOrigin(), s, Search{Views: 5, Effort: 20, Holdout: new(0.05)}))
	if v := p.Verdict; v.Outcome != engine.TooFewImages || v.Real || v.Images != 1 || v.Needed < 2 || !strings.Contains(p.String(), "Too few images") {
		t.Errorf("got %+v: %s", v, p)
	}
}

func (a *Array) withoutOrigin() *Array { return &Array{Shape: a.Shape, Values: a.Values} }

func TestTheSlicesOfAVolumeAreHeldOutInBlocks(t *testing.T) {
	const size, count = 10, 60
	volume := &Array{Shape: []int{count, size, size}}
	for k := range count * size * size {
		z, y, x := float64(k/(size*size))/count, float64(k/size%size)/size, float64(k%size)/size
		volume.Values = append(volume.Values, max(0, 1-4*math.Hypot(x-0.2-0.6*z, y-0.5)))
	}
	p := fixture.Must(NewPlan(t.Context(), volume, DefaultSettings(), Search{Views: 2, Effort: 5}))
	runs := 1
	for k, i := range p.HoldoutImages[1:] {
		if i != p.HoldoutImages[k]+1 {
			runs++
		}
	}
	if v := p.Verdict; v.Images != 12 || v.Blocks < 2 || v.Blocks > 3 || runs > v.Blocks {
		t.Errorf("%d blocks: %v", v.Blocks, p.HoldoutImages)
	}
	if p := fixture.Must(NewPlan(t.Context(), directionless("bars", size, count, 1), DefaultSettings(), Search{Views: 2, Effort: 5})); p.Verdict.Blocks != 12 {
		t.Errorf("independent images are in %d blocks", p.Verdict.Blocks)
	}
}
