package engine

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fixture"
)

var direction = Vector{Angles: []float64{0.3, -1, 0.6}, Weights: []float64{-0.8, 0.2, 0.5}, Alpha: 0.1}

func mul(t *testing.T, j *Jacobian, v Vector) *mat.Dense {
	t.Helper()
	var jv mat.Dense
	if err := j.Mul(t.Context(), &jv, v); err != nil {
		t.Fatal(err)
	}
	return &jv
}

// checkJacobian tests J·v against differences, Jᵀ·w against J·v, and the gradient against Jᵀ·w.
func checkJacobian(t *testing.T, p *Problem, d Design) {
	t.Helper()
	j := fixture.Must(p.Linearize(t.Context(), d))
	jv := mul(t, j, direction)

	const h = 1e-5
	var w mat.Dense
	at := func(h float64) *mat.Dense {
		return fixture.Must(fixture.Must(p.WithAlpha(p.x.Alpha+h*direction.Alpha)).Reconstruct(t.Context(), moved(d, h, direction)))
	}
	w.Sub(at(h), at(-h))
	w.Scale(1/(2*h), &w)
	fixture.Close(t, "J·v", jv.RawMatrix().Data, w.RawMatrix().Data, 1e-4)

	w.Apply(func(i, k int, _ float64) float64 { return math.Sin(float64(i + k*k)) }, &w)
	jtw := fixture.Must(j.MulTrans(t.Context(), &w))
	fixture.Near(t, "⟨v, Jᵀw⟩", floats.Dot(direction.Angles, jtw.Angles)+floats.Dot(direction.Weights, jtw.Weights)+direction.Alpha*jtw.Alpha,
		floats.Dot(jv.RawMatrix().Data, w.RawMatrix().Data), 1e-9)

	_, g := gradient(t, p, d)
	floats.Scale(float64(len(p.x.Images)), g.Angles)
	fixture.Close(t, "Jᵀe", fixture.Must(j.MulTrans(t.Context(), j.Errors())).Angles, g.Angles, 1e-8)
}

func TestJacobian(t *testing.T) {
	for _, c := range everyConstraint {
		t.Run(c.String(), func(t *testing.T) {
			p, d := small(t, func(s *Settings) { s.Constraint, s.Noise, s.Barrier = c, 0.05, 1e-6 })
			checkJacobian(t, p, d)
		})
	}
}

func TestJacobianChecksItsOperands(t *testing.T) {
	p, d := small(t, func(*Settings) {})
	j, wrong := fixture.Must(p.Linearize(t.Context(), d)), mat.NewDense(2, 2, nil)
	_, errTrans := j.MulTrans(t.Context(), wrong)
	for _, err := range []error{
		errTrans, j.Mul(t.Context(), wrong, direction), j.Mul(t.Context(), nil, direction),
		j.Mul(t.Context(), &mat.Dense{}, Vector{Angles: []float64{1}}),
		j.Mul(t.Context(), &mat.Dense{}, Vector{Weights: []float64{1, 1, math.NaN()}}),
	} {
		if !errors.Is(err, ErrInvalid) {
			t.Errorf("got %v", err)
		}
	}
}
