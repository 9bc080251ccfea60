package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/sparsekkt"
)

// The size of the golden images.
const height, width, pixels = 10, 13, 130

func fill(rows, cols int, f func(i, j int) float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(i, j int, _ float64) float64 { return f(i, j) }, m)
	return m
}

func toCSR(m mat.Matrix) *sparse.CSR { return csr.FromDense(m).Sparse() }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// differences has the rows f[i+1] − f[i], and so misses constant images.
func differences() *mat.Dense {
	return fill(pixels-1, pixels, func(i, j int) float64 { return indicator(j == i+1) - indicator(j == i) })
}

func wavyImage(dst []float64, i int) error {
	rng := rand.New(rand.NewPCG(7, uint64(i)))
	a, b := rng.Float64(), rng.Float64()
	for j := range dst {
		dst[j] = 0.5 + 0.3*a*math.Sin(float64(j)/9) + 0.2*b*math.Cos(float64(j%width)) + 0.1*rng.NormFloat64()
	}
	return nil
}

// priors returns one of each kind, with its precision LᵀL worked out by dense algebra.
func priors() map[string]struct {
	Prior
	precision mat.Matrix
} {
	square := func(l mat.Matrix) mat.Matrix {
		var p mat.Dense
		p.Mul(l.T(), l)
		return &p
	}
	gradient := fill(3*pixels, pixels, func(r, j int) float64 {
		i := r % pixels
		switch {
		case r < pixels:
			return 0.01 * indicator(i == j)
		case r < 2*pixels:
			return indicator(i%width < width-1) * (indicator(j == i+1) - indicator(j == i))
		}
		return indicator(i/width < height-1) * (indicator(j == i+width) - indicator(j == i))
	})
	sample := func(count int) mat.Matrix {
		images := mat.NewDense(count, pixels, nil)
		for i := range count {
			_ = wavyImage(images.RawRowView(i), i)
		}
		var c mat.SymDense
		stat.CovarianceMatrix(&c, images, nil)
		trace, squares := c.Trace(), math.Pow(mat.Norm(&c, 2), 2)
		s := (squares + trace*trace) / (float64(count) * (squares - trace*trace/pixels))
		gamma := fill(pixels, pixels, func(i, j int) float64 { return (1-s)*c.At(i, j) + s*trace/pixels*indicator(i == j) })
		if err := gamma.Inverse(gamma); err != nil {
			panic(err)
		}
		return gamma
	}
	identity := fill(pixels, pixels, func(i, j int) float64 { return indicator(i == j) })
	diagonal := fill(pixels, pixels, func(i, j int) float64 { return indicator(i == j) * (1 + float64(i%5)) })
	full := fill(pixels, pixels, func(i, j int) float64 { return indicator(i == j) + 0.02*math.Sin(float64(1+i*j+j)) })
	return map[string]struct {
		Prior
		precision mat.Matrix
	}{
		"identity":     {Prior{}, identity},
		"gradient":     {GradientPrior(height, width), square(gradient)},
		"small sample": {StreamedPrior(9, wavyImage), sample(9)},
		"large sample": {StreamedPrior(300, wavyImage), sample(300)},
		"diagonal L":   {MatrixPrior(toCSR(diagonal)), square(diagonal)},
		"singular L":   {MatrixPrior(toCSR(differences())), square(differences())},
		"full L":       {MatrixPrior(toCSR(full)), square(full)},
	}
}

func denseViews(p *Problem, d Design) *mat.Dense {
	views := p.x.Views(design.Design(d), nil, 0, 1)
	if err := views.Store(context.Background()); err != nil {
		panic(err)
	}
	return views.Stack().Sparse().ToDense()
}

// hessian returns MᵀM + α²LᵀL.
func hessian(p *Problem, d Design, precision mat.Matrix) *mat.Dense {
	var h mat.Dense
	m := denseViews(p, d)
	h.Mul(m.T(), m)
	return fill(pixels, pixels, func(i, j int) float64 { return h.At(i, j) + p.x.Alpha*p.x.Alpha*precision.At(i, j) })
}

func TestEveryPriorReconstructsAsDenseAlgebraDoes(t *testing.T) {
	for name, c := range priors() {
		for _, method := range []sparsekkt.Method{sparsekkt.Auto, sparsekkt.Schur, sparsekkt.Dense} {
			if method == sparsekkt.Schur && (name == "large sample" || name == "full L") {
				continue
			}
			t.Run(fmt.Sprint(name, "/", method), func(t *testing.T) {
				mean := mat.NewVecDense(pixels, floats.Span(make([]float64, pixels), 0, 1))
				p, d := small(t, func(s *Settings) {
					s.Constraint, s.Noise, s.Prior, s.Solver, s.Mean = None, 0, c.Prior, method, mean.RawVector().Data
				})
				// The error f̂ − t is H⁻¹α²LᵀL(μ − t).
				var pull, want mat.VecDense
				truth := mat.NewVecDense(pixels, p.x.Images[0].Truth)
				pull.SubVec(mean, truth)
				pull.MulVec(c.precision, &pull)
				if err := want.SolveVec(hessian(p, d, c.precision), &pull); err != nil {
					t.Fatal(err)
				}
				want.AddScaledVec(truth, 0.01, &want)
				fixture.Close(t, "f̂", fixture.Must(p.Reconstruct(t.Context(), d)).RawRowView(0), want.RawVector().Data, 1e-9)

				p, d = small(t, func(s *Settings) {
					s.Constraint, s.Noise, s.Prior, s.Solver, s.Barrier = Box|Mass, 0.05, c.Prior, method, 1e-5
				})
				checkGradient(t, p, d)
			})
		}
	}
}

func TestASamplePriorHasTheTrainingImagesAlone(t *testing.T) {
	p, _ := small(t, func(s *Settings) { s.Prior, s.Constraint = SamplePrior(), None })
	training, heldOut, err := p.Split(0.3)
	if err != nil {
		t.Fatal(err)
	}
	mean := floats.AddTo(make([]float64, pixels), training.x.Images[0].Truth, training.x.Images[1].Truth)
	floats.Scale(0.5, mean)
	blind := Design{Angles: []float64{0}, Weights: []float64{0}}
	fixture.Close(t, "the mean", fixture.Must(heldOut.Reconstruct(t.Context(), blind)).RawRowView(0), mean, 1e-9)
}

func TestDoseNoise(t *testing.T) {
	for _, c := range []Constraint{None, Box | Mass} {
		p, d := small(t, func(s *Settings) { s.Constraint, s.Noise, s.NoiseModel, s.Barrier = c, 0.05, Dose, 1e-6 })
		checkGradient(t, p, d)
		checkJacobian(t, p, d)
	}
	// Dose noise with the weight 2 is weighted noise of half the size.
	d := Design{Angles: []float64{10, 100}, Weights: []float64{2, 2}}
	dose, _ := small(t, func(s *Settings) { s.Noise, s.NoiseModel = 0.1, Dose })
	weighted, _ := small(t, func(s *Settings) { s.Noise = 0.05 })
	fixture.Near(t, "the risk", fixture.Must(dose.Risk(t.Context(), d)), fixture.Must(weighted.Risk(t.Context(), d)), 1e-10)
}

// boxRows is 0 ≤ f ≤ 1 as general inequalities.
func boxRows(n int) Linear {
	c := csr.New(n, 2*n, 2*n)
	for i := range 2 * n {
		c.Append(i%n, float64(1-2*(i/n)))
		c.EndRow()
	}
	return Linear{c.Sparse(), fill(1, 2*n, func(_, i int) float64 { return -float64(i / n) })}
}

func asOperator(p *Problem, d Design) *Operator {
	return fixture.Must(NewOperator(toCSR(denseViews(p, Design{Angles: d.Angles})), p.x.Model.Rays, d.Angles))
}

func TestTheGeneralPathsGiveTheBuiltInResult(t *testing.T) {
	builtIn, d := small(t, func(s *Settings) { s.Constraint = Box | Mass })
	d.Angles[0] = 0
	want, wantGradient := gradient(t, builtIn, d)

	images, _, _ := fixture.LoadGolden(t).Stack()
	set := DefaultSettings()
	set.Constraint, set.Inequalities = None, boxRows(pixels)
	twice := fill(2, pixels, func(i, _ int) float64 { return float64(i + 1) })
	set.Equalities = Linear{toCSR(twice), fill(3, 2, func(i, k int) float64 { return float64(k+1) * floats.Sum(images.RawRowView(i)) })}
	got, gotGradient := gradient(t, fixture.Must(New(asOperator(builtIn, d), images, set)), d)
	fixture.Near(t, "the risk", got, want, 1e-9)
	fixture.Close(t, "the gradient", gotGradient.Weights, wantGradient.Weights, 1e-7)
	if gotGradient.Angles != nil {
		t.Errorf("an operator has the angle gradient %v", gotGradient.Angles)
	}
}

func TestGeneralInequalities(t *testing.T) {
	// Neighbours may differ by at most 0.3, and the first rows of the image are known on average.
	var both mat.Dense
	minus := differences()
	minus.Scale(-1, minus)
	both.Stack(differences(), minus)
	rowMeans := fill(3, pixels, func(i, j int) float64 { return indicator(j/width == i) })
	var risks []float64
	for _, method := range []sparsekkt.Method{sparsekkt.Schur, sparsekkt.Dense} {
		p, d := small(t, func(s *Settings) {
			s.Inequalities = Linear{toCSR(&both), fill(1, 2*pixels-2, func(_, _ int) float64 { return -0.3 })}
			s.Equalities, s.Solver, s.Noise, s.Barrier = Linear{Matrix: toCSR(rowMeans)}, method, 0.02, 1e-4
		})
		checkGradient(t, p, d)
		checkJacobian(t, p, d)
		var steps mat.VecDense
		steps.MulVec(&both, fixture.Must(p.Reconstruct(t.Context(), d)).RowView(1))
		if least := mat.Min(&steps); least < -0.3 || least > -0.299 {
			t.Errorf("the steepest step is %v", least)
		}
		p.x.Barrier = 0
		risks = append(risks, fixture.Must(p.Risk(t.Context(), d)))
	}
	fixture.Near(t, "the risk", risks[0], risks[1], 1e-8)
}

// scaledDerivative is a model whose derivative is wrong by a factor.
type scaledDerivative struct {
	*tomo.Scanner
	factor float64
}

func (m scaledDerivative) Derivative(angle float64) (*sparse.CSR, error) {
	a, err := m.Scanner.Derivative(angle)
	floats.Scale(m.factor, a.RawMatrix().Data)
	return a, err
}

func TestCheckDerivative(t *testing.T) {
	for factor, want := range map[float64]float64{1: 0, 0.99: 0.01, 0: 1} {
		got := fixture.Must(CheckDerivative(scaledDerivative{fixture.Must(tomo.NewParallel(9, 12, 0)), factor}, 33.3))
		if math.Abs(got-want) > 1e-6 {
			t.Errorf("a derivative times %v has the error %v", factor, got)
		}
	}
}

func TestBadGeneralInput(t *testing.T) {
	images, _, _ := fixture.LoadGolden(t).Stack()
	ones := fill(1, pixels, func(_, _ int) float64 { return 1 })
	for want, spoil := range map[string]func(*Settings, *Design){
		"Ce is 2×3, but the images have 130":        func(s *Settings, _ *Design) { s.Equalities.Matrix = toCSR(mat.NewDense(2, 3, nil)) },
		"Ci is 1×130, but its right sides are 2×1":  func(s *Settings, _ *Design) { s.Inequalities = Linear{toCSR(ones), mat.NewDense(2, 1, nil)} },
		"L is 2×3, but the images have 130":         func(s *Settings, _ *Design) { s.Prior = MatrixPrior(toCSR(mat.NewDense(2, 3, nil))) },
		"for 4×4 images, but the images have 130":   func(s *Settings, _ *Design) { s.Prior = GradientPrior(4, 4) },
		"mean has 2 values, but the images have":    func(s *Settings, _ *Design) { s.Mean = []float64{0, 0} },
		"two images that differ":                    func(s *Settings, _ *Design) { s.Prior = StreamedPrior(5, func([]float64, int) error { return nil }) },
		"the bayes criterion can't take inequaliti": func(s *Settings, _ *Design) { s.Criterion = Bayes },
		"image 2: the constraints are infeasible": func(s *Settings, _ *Design) {
			s.Equalities, s.Inequalities = Linear{Matrix: toCSR(ones)}, Linear{toCSR(ones), mat.NewDense(3, 1, []float64{1, 1, 100})}
		},
		"image 0: the problem is singular": func(s *Settings, d *Design) {
			s.Prior, s.Constraint, d.Weights = MatrixPrior(toCSR(differences())), None, []float64{0}
		},
		"singular: the views, the prior and the equalities": func(s *Settings, d *Design) {
			s.Prior, s.Constraint, d.Weights, s.Criterion = MatrixPrior(toCSR(differences())), None, []float64{0}, Bayes
		},
	} {
		set, d := DefaultSettings(), Design{Angles: []float64{10}}
		spoil(&set, &d)
		p, err := New(fixture.Must(tomo.NewParallel(height, width, 0)), images, set)
		if err == nil {
			_, err = p.Risk(t.Context(), d)
		}
		if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOperatorNamesItsViews(t *testing.T) {
	a := toCSR(fill(6, 2, func(i, _ int) float64 { return float64(i) }))
	o := fixture.Must(NewOperator(a, 2, []float64{60, 0, 100.0 / 3}))
	if view := fixture.Must(o.View(33.333333)); view.At(1, 0) != 5 || !slices.Equal(fixture.Must(NewOperator(a, 3, nil)).Angles(), []float64{0, 1}) {
		t.Errorf("got the view %v", view.ToDense())
	}
	_, missing := o.View(59)
	_, uneven := NewOperator(a, 4, nil)
	_, repeated := NewOperator(a, 3, []float64{1, 1})
	for want, err := range map[string]error{"the nearest is 60": missing, "6×2": uneven, "the angle 1": repeated} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func goldenScanner() *tomo.Scanner { return fixture.Must(tomo.NewParallel(height, width, 0)) }
