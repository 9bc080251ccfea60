package engine

import (
	"fmt"
	"testing"

	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/sparsekkt"
)

// head returns the 64×64 head slices.
func head(b *testing.B, workers int, method sparsekkt.Method) *Problem {
	set := DefaultSettings()
	set.Barrier, set.Noise, set.Workers, set.Solver = 1e-6, 0, workers, method
	p := fromFile(b, fixture.Data(b, "head/head20.npy"), set)
	return p
}

func reportPerImage(b *testing.B, p *Problem) {
	b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*len(p.x.Images)), "ms/image")
}

func BenchmarkColdGradient(b *testing.B) {
	for _, c := range []struct {
		views, workers int
		method         sparsekkt.Method
	}{{5, 1, "schur"}, {5, 2, "schur"}, {10, 1, "schur"}, {10, 2, "schur"}, {20, 1, "schur"}, {5, 1, "dense"}} {
		b.Run(fmt.Sprintf("views=%d/workers=%d/solver=%s", c.views, c.workers, c.method), func(b *testing.B) {
			p := head(b, c.workers, c.method)
			for b.Loop() {
				gradient(b, p, Equispaced(c.views, 0, 180))
			}
			reportPerImage(b, p)
		})
	}
}

func BenchmarkWarmGradient(b *testing.B) {
	p, turn := head(b, 1, "").Warm(), 7.0
	gradient(b, p, Equispaced(5, turn, turn+180))
	for b.Loop() {
		turn += 0.1
		gradient(b, p, Equispaced(5, turn, turn+180))
	}
	reportPerImage(b, p)
}

func BenchmarkJacobianProduct(b *testing.B) {
	p := head(b, 1, "")
	j := fixture.Must(p.Linearize(b.Context(), Equispaced(5, 0, 180)))
	w := j.Errors()
	fixture.Must(j.MulTrans(b.Context(), w))
	for b.Loop() {
		fixture.Must(j.MulTrans(b.Context(), w))
	}
	reportPerImage(b, p)
}

func BenchmarkGeneralPaths(b *testing.B) {
	d := Equispaced(5, 0, 180)
	for _, c := range []struct {
		name   string
		images int
		change func(p *Problem, s *Settings)
	}{
		{"built-in", 20, func(*Problem, *Settings) {}},
		{"box as Ci", 20, func(p *Problem, s *Settings) { s.Constraint, s.Inequalities = None, boxRows(p.x.Model.Pixels) }},
		{"operator", 20, func(*Problem, *Settings) {}},
		{"no constraint", 20, func(_ *Problem, s *Settings) { s.Constraint = None }},
		{"sample prior", 20, func(_ *Problem, s *Settings) { s.Prior = SamplePrior() }},
		{"gradient prior", 4, func(_ *Problem, s *Settings) { s.Prior = GradientPrior(64, 64) }},
		{"gradient prior, dense", 4, func(_ *Problem, s *Settings) { s.Prior, s.Solver = GradientPrior(64, 64), sparsekkt.Dense }},
	} {
		b.Run(c.name, func(b *testing.B) {
			p := head(b, 1, "")
			set := DefaultSettings()
			set.Barrier, set.Noise, set.Workers = 1e-6, 0, 1
			var model Model = fixture.Must(tomo.NewParallel(64, 64, 0))
			if c.name == "operator" {
				model = asOperator(p, d)
			}
			c.change(p, &set)
			p = fixture.Must(New(model, fill(c.images, p.x.Model.Pixels, func(i, j int) float64 { return p.x.Images[i].Truth[j] }), set))
			for b.Loop() {
				gradient(b, p, d)
			}
			reportPerImage(b, p)
		})
	}
}

func BenchmarkBayesGradient(b *testing.B) {
	for _, name := range []string{"identity", "gradient", "sample"} {
		b.Run(name, func(b *testing.B) {
			prior := map[string]Prior{"gradient": GradientPrior(64, 64), "sample": SamplePrior()}[name]
			p := fromFile(b, fixture.Data(b, "head/head20.npy"), Settings{Criterion: Bayes, Prior: prior, Alpha: 0.1, Sigma: 1, Workers: 1})
			for b.Loop() {
				gradient(b, p, Equispaced(5, 0, 180))
			}
		})
	}
}
