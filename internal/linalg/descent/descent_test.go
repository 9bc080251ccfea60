package descent

import (
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
)

func valley(p *Point) error {
	x, y := p.X[0], p.X[1]
	p.Value = (1-x)*(1-x) + 10*(y-x*x)*(y-x*x)
	p.Gradient = []float64{-2*(1-x) - 40*x*(y-x*x), 20 * (y - x*x)}
	return nil
}

func TestMinimize(t *testing.T) {
	for name, c := range map[string]struct {
		project func([]float64)
		want    []float64
	}{
		"free":    {nil, []float64{1, 1}},
		"bounded": {func(x []float64) { x[0] = min(x[0], 0.5) }, []float64{0.5, 0.25}},
	} {
		start := Point{X: []float64{-1, 1.5}}
		_ = valley(&start)
		end := fixture.Must(Minimize(Problem{Evaluate: valley, Project: c.project}, start, Settings{First: 0.1, Longest: 1, Shortest: 1e-9, Gain: 1e-12}))
		fixture.Close(t, name, end.X, c.want, 1e-5)
	}
}

func TestProjectOnSimplex(t *testing.T) {
	for _, c := range [][2][]float64{
		{{0.2, -1, 0.3}, {0.2, 0, 0.3}},
		{{1, 1, 0.1}, {0.5, 0.5, 0}},
		{{3, -1, 0}, {1, 0, 0}},
		{{0.6, 0.4, 0.3}, {0.5, 0.3, 0.2}},
	} {
		ProjectOnSimplex(c[0], 1)
		fixture.Close(t, "projection", c[0], c[1], 1e-15)
	}
}
