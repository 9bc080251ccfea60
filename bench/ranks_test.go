package bench

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/cluster/team"
	"github.com/oedbench/oedbench/internal/fixture"
)

// runOnThree runs the suite on three ranks, of which the last has its own context.
func runOnThree(t *testing.T, last context.Context) (reports [3]*Report, errs [3]error) {
	two, three := team.Local(2), team.Local(3)
	var group sync.WaitGroup
	for rank, groups := range [][]engine.Reducer{{two[0], three[0]}, {two[1], three[1]}, {three[2]}} {
		o := tiny("")
		o.Ranks = groups
		group.Go(func() {
			reports[rank], errs[rank] = Run([]context.Context{t.Context(), t.Context(), last}[rank], o, "ranks")
		})
	}
	group.Wait()
	return reports, errs
}

func TestRanksSuite(t *testing.T) {
	reports, errs := runOnThree(t, t.Context())
	if err := errors.Join(errs[:]...); err != nil || reports[1] != nil || reports[2] != nil {
		t.Fatal(err, reports)
	}
	r := reports[0]
	if r.Transport != "processes" || !slices.Equal(r.Fits[0].X, []float64{1, 2, 3}) || r.Model.Predictions[len(r.Model.Predictions)-1].Ranks != 1000 {
		t.Errorf("got %+v", r)
	}
	if r := fixture.Must(Run(t.Context(), tiny(""), "ranks")); r.Transport != "goroutines" || r.Model == nil {
		t.Errorf("got %+v", r)
	}
}

func TestRanksSuiteEndsOnAllRanks(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, errs := runOnThree(t, ended)
	for rank, err := range errs {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("rank %d got %v", rank, err)
		}
	}
}

func TestCostModel(t *testing.T) {
	m := newCostModel([]Case{
		{part: allImages, Median: 0.205, shape: [2]int{20, 8000}}, {part: oneImage, Median: 0.015, spread: 0.001}, {part: oneExchange, Median: 1e-4, x: 4},
	})
	fixture.Close(t, "the parameters", []float64{m.Fixed, m.PerImage, m.Round}, []float64{0.005, 0.01, 5e-5}, 1e-12)
	fixture.Near(t, "one rank", m.seconds(20, 1), 0.205, 1e-12)
	fixture.Near(t, "1,000 ranks", m.seconds(1500, 1000), 0.005+0.02+0.002*math.Sqrt(math.Log(1000))+5e-4, 1e-12)
}
