package measured

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// ellipse has the half axes a and b, in cells.
type ellipse struct{ x, y, a, b, density float64 }

// lineIntegrals returns the exact views at 0°, 6°, … 174° on 46 cells.
func lineIntegrals(axis float64, parts ...ellipse) *mat.Dense {
	data := mat.NewDense(30, 46, nil)
	data.Apply(func(j, i int, sum float64) float64 {
		sin, cos := math.Sincos(float64(j) * math.Pi / 30)
		for _, e := range parts {
			reach, t := math.Hypot(e.a*cos, e.b*sin), float64(i)-axis-e.x*cos-e.y*sin
			sum += 2 * e.density * e.a * e.b * math.Sqrt(max(0, reach*reach-t*t)) / (reach * reach)
		}
		return sum
	}, data)
	return data
}

func mapped(data *mat.Dense, f func(float64) float64) *mat.Dense {
	var out mat.Dense
	out.Apply(func(_, _ int, v float64) float64 { return f(v) }, data)
	return &out
}

func transmission(v float64) float64 { return math.Exp(-v) }

func TestIntensitiesAreToldFromLineIntegrals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	for trial := range 500 {
		unit := math.Pow(10, between(-8, 8))
		noisy := func(v float64) float64 { return unit * v * (1 + 0.005*random.NormFloat64()) }
		part := ellipse{between(-3, 3), between(-3, 3), between(12, 16), between(4, 7), between(0.04, 0.1)}
		whole := lineIntegrals(22.5, part)
		if got := looksLikeIntensities(mapped(mapped(whole, transmission), noisy)); got != surely {
			t.Errorf("trial %d: the intensities of %v give %d", trial, part, got)
		}
		truncated := lineIntegrals(between(15, 30), ellipse{part.x, part.y, between(10, 80), between(10, 80), 1})
		for _, data := range []*mat.Dense{whole, truncated} {
			if got := looksLikeIntensities(mapped(data, noisy)); got != unlikely {
				t.Errorf("trial %d: the line integrals of a solid give %d", trial, got)
			}
		}
		radius := between(20, 100)
		hollow := lineIntegrals(22.5, ellipse{0, 0, radius, radius, 1}, ellipse{part.x, part.y, between(2, radius-5), between(2, radius-5), -1})
		cavity := lineIntegrals(22.5, ellipse{0, 0, radius, radius, 1}, ellipse{part.x, part.y, part.a, part.b, -1})
		if looksLikeIntensities(mapped(hollow, noisy)) == surely || looksLikeIntensities(mapped(cavity, noisy)) == surely {
			t.Errorf("trial %d: an interior scan of a hollow cylinder is refused", trial)
		}
	}
}

func TestMeasuredIntensitiesAreToldFromLineIntegrals(t *testing.T) {
	for _, disc := range []string{"ta", "tb", "tc", "td"} {
		data := fixture.Must(matrixfile.Dense(fixture.Data(t, "discs/htc2022_"+disc+"_full.mat"), matrixfile.Options{Prefer: []string{"sinogram"}}))
		if looksLikeIntensities(data) != unlikely || looksLikeIntensities(mapped(data, transmission)) == unlikely {
			t.Errorf("disc %s is mistaken", disc)
		}
		for cut := 20; cut < 270; cut += 20 {
			if looksLikeIntensities(mat.DenseCopyOf(data.Slice(0, 721, cut, 560-cut))) == surely {
				t.Errorf("disc %s is refused without %d cells at each end", disc, cut)
			}
		}
	}
}

// reconstructTelling returns the notices of a reconstruction of 30 views, and its error after them.
func reconstructTelling(t *testing.T, data *mat.Dense) string {
	var told []string
	set := engine.DefaultSettings()
	s := fixture.Must(New(Options{
		Reader: arrays.Reader{Memory: 1 << 30, Notices: func(line string) { told = append(told, line) }},
		Data:   arrays.Input{Array: &arrays.Array{Shape: []int{30, 46}, Values: data.RawMatrix().Data}}, Angles: "0:180:6", Size: "16", Bin: 2, Method: Iterative, Workers: 1, Kernels: kernel.Available()[0],
	}))
	if err := s.Open(t.Context(), option.Flags{}); err != nil {
		return "refused: " + err.Error()
	}
	s.Track(t.Context(), nil)
	if err := errors.Join(s.Choose(), s.FitGeometry(t.Context()), s.BuildModel(), s.Load(t.Context())); err != nil {
		t.Fatal(err)
	}
	fixture.Must(s.Reconstruct(t.Context(), set))
	return strings.Join(told, "\n")
}

func TestReconstructNamesTheFaultOfASinogram(t *testing.T) {
	part := ellipse{1, -2, 12, 5, 0.05}
	right := lineIntegrals(22.5, part)
	for want, data := range map[string]*mat.Dense{
		"refused: the sinogram holds intensities": mapped(right, func(v float64) float64 { return math.Round(40000 * transmission(v)) }),
		"If these are intensities":                mapped(lineIntegrals(22.5, ellipse{0, 0, 12, 12, 0.05}), transmission),
		"upper bound, 1":                          mapped(right, func(v float64) float64 { return 5100 * v }),
		"check the minus":                         mapped(right, func(v float64) float64 { return -v }),
		"--axis-cell 25.5":                        lineIntegrals(25.5, part),
	} {
		if told := reconstructTelling(t, data); !strings.Contains(told, want) {
			t.Errorf("want %q in: %s", want, told)
		}
	}
}
