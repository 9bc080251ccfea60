package bench

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/system/phase"
)

func riskGroups(w workload, quick bool) (groups []group) {
	for _, w := range w.byViews(quick, 1, 2) {
		name, shared := "risk/"+w.String()+"/", new(products)
		g := group{
			w.gradientJob(name + "gradient"),
			w.job(name+"risk", "optimality", coldRisk),
			w.job(name+"warm", "cold gradient", warmGradient),
			w.job(name+"Jv", "⟨Jv,w⟩ = ⟨v,Jᵀw⟩", shared.timing((*products).mul)),
			w.job(name+"JTw", "⟨Jv,w⟩ = ⟨v,Jᵀw⟩", shared.timing((*products).mulTrans)),
		}
		for i, limit := range []float64{0, 0, 0.4, 0.05, 0.05} {
			g[i].images, g[i].Limit = w.Count, limit
		}
		groups = append(groups, g.againstFirst())
	}
	return groups
}

func coldRisk(ctx context.Context, p problem, _ *Case) (operation, error) {
	var risk float64
	return operation{
		run: func() (err error) { risk, err = p.Risk(ctx, p.design()); return err },
		check: func() error {
			m, err := p.matrix()
			if err != nil {
				return err
			}
			images, err := p.Reconstruct(ctx, p.design())
			if err != nil {
				return err
			}
			want := 0.0
			for i := range p.Count {
				x, truth := images.RawRowView(i), p.truth.RawRowView(i)
				if err := checkOptimal(m, x, truth); err != nil {
					return err
				}
				want += math.Pow(floats.Distance(x, truth, 2), 2) / float64(2*p.Count)
			}
			return within("the risk's error", math.Abs(risk-want), 1e-6*want)
		},
	}, nil
}

func (w workload) gradientJob(name string) job { return w.job(name, "finite difference", coldGradient) }

func coldGradient(ctx context.Context, p problem, c *Case) (operation, error) {
	var gradient engine.Vector
	return operation{
		run: func() (err error) {
			counted, phases := phase.Attach(ctx)
			_, gradient, err = p.Gradient(counted, p.design())
			c.tally = phases.Tally()
			c.Iterations = float64(c.tally.Iterations) / float64(p.Count)
			if c.peak == streamName {
				c.flops, c.bytes = c.tally.Flops, c.tally.Bytes
			}
			return err
		},
		check: func() error { return p.checkGradient(ctx, gradient) },
	}, nil
}

// checkGradient compares a gradient with a central difference along one direction.
func (p problem) checkGradient(ctx context.Context, gradient engine.Vector) error {
	const step = 1e-3
	d, v := p.design(), direction(p.Views)
	for j, angle := range d.Angles {
		// The risk has small kinks in every angle, so the angles move a tenth as far.
		// It has large ones at round angles, so the multiples of 15° do not move.
		v.Angles[j] /= 10
		if math.Mod(angle, 15) == 0 {
			v.Angles[j] = 0
		}
	}
	var risks [2]float64
	for i, h := range []float64{-step, step} {
		moved := engine.Design{Angles: slices.Clone(d.Angles), Weights: slices.Repeat([]float64{1}, p.Views), Tilts: d.Tilts}
		floats.AddScaled(moved.Angles, h, v.Angles)
		floats.AddScaled(moved.Weights, h, v.Weights)
		var err error
		if risks[i], err = p.Risk(ctx, moved); err != nil {
			return err
		}
	}
	terms := floats.MulTo(make([]float64, 2*p.Views), flat(gradient), flat(v))
	return within("the gradient's distance from a central difference",
		math.Abs(floats.Sum(terms)-(risks[1]-risks[0])/(2*step)), 0.02*floats.Norm(terms, 1)+1e-8*risks[0]/step)
}

func direction(views int) engine.Vector {
	v := testVector(2 * views)
	return engine.Vector{Angles: v[:views], Weights: v[views:]}
}

// warmGradient turns all the views by 0.1°, forth and back.
func warmGradient(ctx context.Context, p problem, _ *Case) (operation, error) {
	var gradient engine.Vector
	var risk float64
	warm, move := p.Warm(), 0.1
	op := operation{
		reset: func() error { p.firstAngle, move = p.firstAngle+move, -move; return nil },
		run:   func() (err error) { risk, gradient, err = warm.Gradient(ctx, p.design()); return err },
		check: func() error {
			coldRisk, cold, err := p.Gradient(ctx, p.design())
			if err != nil {
				return err
			}
			return within("the distance from a cold start's result", distance(append(flat(gradient), risk), append(flat(cold), coldRisk)), 1e-5)
		},
	}
	return op, op.run()
}

// products is a Jacobian that two cases share, as it may fill the memory budget.
type products struct {
	j      *engine.Jacobian
	v, jtw engine.Vector
	w, jv  *mat.Dense
}

func (s *products) mul(ctx context.Context) error { return s.j.Mul(ctx, s.jv, s.v) }

func (s *products) mulTrans(ctx context.Context) (err error) {
	s.jtw, err = s.j.MulTrans(ctx, s.w)
	return err
}

func (s *products) timing(product func(*products, context.Context) error) builder {
	return func(ctx context.Context, p problem, _ *Case) (_ operation, err error) {
		if s.j == nil {
			err = s.start(ctx, p)
		}
		return operation{run: func() error { return product(s, ctx) }, check: s.check}, err
	}
}

// start takes enough products for the Jacobian to have made the factorizations that later ones reuse, if those pay.
func (s *products) start(ctx context.Context, p problem) (err error) {
	if s.j, err = p.Linearize(ctx, p.design()); err != nil {
		return err
	}
	s.v, s.w, s.jv = direction(p.Views), s.j.Errors(), new(mat.Dense)
	const products, longest = 40, 5 * time.Second
	for k, begun := 0, time.Now(); k < products && time.Since(begun) < longest; k++ {
		if err := s.mul(ctx); err != nil {
			return err
		}
	}
	return s.mulTrans(ctx)
}

func (s *products) check() error {
	jv, w := s.jv.RawMatrix().Data, s.w.RawMatrix().Data
	return within("⟨Jv,w⟩ − ⟨v,Jᵀw⟩", math.Abs(floats.Dot(jv, w)-floats.Dot(flat(s.v), flat(s.jtw))), 1e-6*floats.Norm(jv, 2)*floats.Norm(w, 2))
}
