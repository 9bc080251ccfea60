package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/sparsekkt"
)

func leftHalf() []float64 {
	return fill(1, pixels, func(_, j int) float64 { return 0.5 * indicator(j%width < 6) * float64(1+j%3) }).RawRowView(0)
}

func TestDerivativesOfARealScan(t *testing.T) {
	images, _, _ := fixture.LoadGolden(t).Stack()
	fan := fixture.Must(tomo.New(tomo.Geometry{Height: height, Width: width, SourceToAxis: 20, SourceToDetector: 45, Offset: 1.1}))
	fine := Simulation{fixture.Must(fan.Refined(2*height, 2*width)), fill(3, 4*pixels, func(i, k int) float64 {
		return images.At(i, k/(4*width)*width+k%(2*width)/2)
	})}
	for name, change := range map[string]func(*Settings){
		"a fan":        func(*Settings) {},
		"a finer grid": func(s *Settings) { s.Simulation = fine },
		"taken views":  func(s *Settings) { s.Taken, s.Barrier = []float64{3, 250}, 0 },
		"all of it":    func(s *Settings) { s.Simulation, s.Taken, s.NoiseModel, s.Mask = fine, []float64{3}, Dose, leftHalf() },
	} {
		t.Run(name, func(t *testing.T) {
			set := DefaultSettings()
			set.Noise, set.Barrier, set.Alpha = 0.03, 1e-5, 0.5
			change(&set)
			if set.Barrier == 0 {
				set.Constraint = Mass
			}
			p, d := fixture.Must(New(fan, images, set)), Design{Angles: []float64{20.3, 131.1, 290.7}, Weights: []float64{1, 0.7, 1.3}}
			checkGradient(t, p, d)
			if set.Mask == nil {
				checkJacobian(t, p, d)
			}
		})
	}
}

func TestTakenViewsComeFirst(t *testing.T) {
	for _, criterion := range []Criterion{Empirical, Bayes} {
		whole, _ := small(t, func(s *Settings) { s.Criterion, s.Constraint = criterion, None })
		rest, _ := small(t, func(s *Settings) { s.Criterion, s.Constraint, s.Taken = criterion, None, []float64{0, 90} })
		want, wantGradient := gradient(t, whole, Design{Angles: []float64{0, 90, 33}})
		got, gotGradient := gradient(t, rest, Design{Angles: []float64{33}})
		fixture.Close(t, "the risk and gradient", append(gotGradient.Angles, got), []float64{wantGradient.Angles[2], want}, 0)
		found := fixture.Must(rest.Place(t.Context(), Search{Views: 3, Effort: 10}))
		fixture.Close(t, "the equispaced views", found.Equispaced.Angles, []float64{30, 60, 135}, 1e-14)
	}
}

func TestTheNextViewIsTheMissingNormal(t *testing.T) {
	set := DefaultSettings()
	set.Taken = []float64{20}
	p := polygons(24, 4, set, 20, 75, 200, 255)
	checkAngles(t, fixture.Must(p.Place(t.Context(), Search{Views: 1, Effort: 80})).Angles, []float64{75})
	checkAngles(t, fixture.Must(p.Select(t.Context(), Selection{Views: 1, Candidates: Equispaced(36, 0, 180).Angles})).Angles, []float64{75})
	blocked := fixture.Must(p.Select(t.Context(), Selection{Views: 1, Candidates: Equispaced(36, 0, 180).Angles, Sectors: []Sector{{-10, 65}, {100, 170}}}))
	checkAngles(t, blocked.Angles, []float64{65})
}

func TestTheMaskWeighsTheErrors(t *testing.T) {
	p, d := small(t, func(s *Settings) { s.Mask = leftHalf() })
	errs, want := fixture.Must(p.Linearize(t.Context(), d)).Errors(), 0.0
	for k, e := range errs.RawMatrix().Data {
		want += leftHalf()[k%pixels] * e * e / 6
	}
	fixture.Near(t, "the risk", fixture.Must(p.Risk(t.Context(), d)), want, 1e-12)

	for name, c := range priors() {
		for _, method := range []sparsekkt.Method{sparsekkt.Auto, sparsekkt.Dense} {
			p, d := small(t, func(s *Settings) {
				s.Criterion, s.Constraint, s.Prior, s.Solver, s.Alpha, s.Mask = Bayes, None, c.Prior, method, 0.5, leftHalf()
			})
			k := hessian(p, d, c.precision)
			if err := k.Inverse(k); err != nil {
				t.Fatal(err)
			}
			k.Mul(k, mat.NewDiagDense(pixels, leftHalf()))
			fixture.Near(t, name, fixture.Must(p.Risk(t.Context(), d)), mat.Trace(k)/2, 1e-9)
			checkGradientWithStep(t, p, d, 2e-4)
		}
	}
}

func TestAResumedSearchEndsAsOneThatWasLeftAlone(t *testing.T) {
	p, candidates := builtIn(phantom.Shapes, 8, 12, DefaultSettings()), Equispaced(18, 0, 180).Angles
	type search func(context.Context, func(Progress), *Checkpoint) (any, error)
	selecting := func(s Selection) search {
		return func(ctx context.Context, progress func(Progress), c *Checkpoint) (any, error) {
			s.Candidates, s.Effort, s.Progress, s.Checkpoint = candidates, 25, progress, c
			return p.Select(ctx, s)
		}
	}
	for name, run := range map[string]search{
		"place": func(ctx context.Context, progress func(Progress), c *Checkpoint) (any, error) {
			return p.Place(ctx, Search{Views: 3, Effort: 40, TuneAlpha: true, Progress: progress, Checkpoint: c})
		},
		"beta": selecting(Selection{Beta: 0.3}), "views": selecting(Selection{Views: 4}), "paper": selecting(Selection{Beta: 0.3, Method: Paper}),
	} {
		want := fixture.Must(run(t.Context(), nil, nil))
		// Stop after every few evaluations that are new, until the search ends.
		var saved []byte
		for done, rounds := 0, 0; ; rounds++ {
			c := &Checkpoint{}
			if saved != nil && c.UnmarshalBinary(saved) != nil {
				t.Fatal("the checkpoint does not open")
			}
			ctx, cancel := context.WithCancel(t.Context())
			got, err := run(ctx, func(Progress) {
				if c.Len() > done+11 {
					cancel()
				}
			}, c)
			cancel()
			if err == nil {
				if !reflect.DeepEqual(got, want) || rounds < 2 {
					t.Errorf("%s after %d stops: got %+v, want %+v", name, rounds, got, want)
				}
				break
			} else if !errors.Is(err, context.Canceled) || c.Len() <= done {
				t.Fatalf("%s: %v after %d results", name, err, c.Len())
			}
			done, saved = c.Len(), fixture.Must(c.MarshalBinary())
		}
		if err := new(Checkpoint).UnmarshalBinary(saved[:len(saved)-3]); !errors.Is(err, ErrInvalid) {
			t.Errorf("a checkpoint that is cut short gave %v", err)
		}
	}
}

func TestJudge(t *testing.T) {
	training, heldOut, err := polygons(20, 12, DefaultSettings(), 30, 120, 210, 300).Split(0.5)
	if err != nil {
		t.Fatal(err)
	}
	found := fixture.Must(training.Place(t.Context(), Search{Views: 2, Effort: 60}))
	v := fixture.Must(heldOut.Judge(t.Context(), found))
	rmse := func(d Design) (each []float64) {
		errs := fixture.Must(heldOut.Linearize(t.Context(), d)).Errors()
		for i := range v.Images {
			each = append(each, floats.Norm(errs.RawRowView(i), 2)/20)
		}
		return each
	}
	gains := rmse(found.Equispaced.Design)
	floats.Sub(gains, rmse(found.Design))
	mean, deviation := stat.MeanStdDev(gains, nil)
	half := 2.5705818 * deviation / math.Sqrt(6) // Student's t for five degrees of freedom
	g := v.Equispaced.GainRMSE
	fixture.Close(t, "the gain", []float64{g.Low, g.Mean, g.High}, []float64{mean - half, mean, mean + half}, 1e-7)
	reaches := func(k int) bool { return stat.Mean(rmse(Equispaced(k, 0, 180)), nil) <= v.Design.RMSE }
	if !v.Real || v.Match <= 2 || !reaches(v.Match) || reaches(v.Match-1) || !(v.Equispaced.GainPSNR.Low > 0) {
		t.Errorf("got %+v", v)
	}
	found.Outcome = found.Equispaced
	if v := fixture.Must(heldOut.Judge(t.Context(), found)); v.Real || v.Match != 2 {
		t.Errorf("the baseline against itself: %+v", v)
	}
}

func TestInvertIsTheReconstructionThatDesignsAreMadeFor(t *testing.T) {
	p, d := small(t, func(s *Settings) { s.Noise, s.Barrier = 0, 1e-6 })
	data := mat.NewDense(3, p.x.Model.Rays, slices.Concat(fixture.LoadGolden(t).Sinogram...))
	want := slices.Concat(fixture.LoadGolden(t).Cases[3].FirstReconstruction...)
	for _, unit := range []float64{1, 1e-3} {
		set := DefaultSettings()
		set.Constraint, set.Upper, set.Barrier = Nonneg, slices.Repeat([]float64{unit}, pixels), 1e-6*unit*unit
		data.Scale(unit, data)
		got := fixture.Must(Invert(t.Context(), goldenScanner(), d, data, set))
		floats.Scale(1/unit, got)
		fixture.Close(t, fmt.Sprint("the image in units of ", unit), got, want, 1e-6)
	}
	if _, err := Invert(t.Context(), goldenScanner(), d, mat.DenseCopyOf(data.T()), DefaultSettings()); !errors.Is(err, ErrInvalid) {
		t.Errorf("got %v", err)
	}
}
