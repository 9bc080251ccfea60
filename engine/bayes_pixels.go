package engine

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/prior"
	"github.com/oedbench/oedbench/internal/linalg/runs"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// pixelPosterior is K⁻¹ as an n×n matrix:
//
//	Q = MᵀM + α²LᵀL + CₑᵀCₑ,    K⁻¹ = Q⁻¹ − Q⁻¹Cₑᵀ(CₑQ⁻¹Cₑᵀ)⁻¹CₑQ⁻¹.
//
// The last term of Q does not change K⁻¹, and makes Q definite whenever K is regular.
type pixelPosterior struct {
	*scan
	rows prior.Rows
}

func (s *scan) newPixelPosterior(equalities *csr.Matrix) (posterior, error) {
	weight, b, q := s.set.Alpha*s.set.Alpha, s.stack(), dense.NewLower(s.pixels, s.kernels)
	b.AppendRows(equalities, s.set.Alpha)
	runs.New(b.Transpose(), s.kernels).NewWork().Gram(q, nil)
	s.precision.AddRestTo(q, weight, s.kernels)
	for j, d := range s.precision.Diagonal() {
		q.Add(j, j, weight*d)
	}
	if !s.precision.Definite() && !q.IsDefinite() {
		return nil, invalid("the problem is singular: the views, the prior and the equalities leave some images undetermined, so the Bayes risk is infinite")
	}
	if q.Factor() != nil {
		return nil, errIllConditioned
	}

	w, t := dense.NewMatrix(s.pixels, equalities.Rows(), s.kernels), dense.NewLower(equalities.Rows(), s.kernels)
	for j := range equalities.Rows() {
		column := make([]float64, dense.Padded(s.pixels))
		equalities.AddRow(column, j, 1)
		q.Solve(column)
		w.SetColumn(j, column)
		for i := j; i < equalities.Rows(); i++ {
			t.Set(i, j, equalities.RowDot(i, column))
		}
	}
	if t.Factor() != nil {
		return nil, errIllConditioned
	}
	w.DivideBy(t)
	inverse := q.Inverse()
	inverse.SubGram(w, 0, 1)
	return pixelPosterior{s, inverse.Rows()}, nil
}

func (k pixelPosterior) trace() float64 {
	sum := 0.0
	for j, row := range k.rows {
		if k.set.Mask != nil {
			sum += k.set.Mask[j] * row[j]
		} else {
			sum += row[j]
		}
	}
	return max(0, sum)
}

func (k pixelPosterior) norms(ctx context.Context) (Vector, error) {
	out := k.zeroVector()
	return out, parallel.For(ctx, k.set.Workers, len(k.views), func(_, j int) error {
		z, turned, square := make([]float64, k.pixels), make([]float64, k.pixels), k.design.weight(j)*k.design.weight(j)
		for i := 0; i < k.rays && square > 0; i++ {
			k.mulRow(z, k.views[j], i)
			out.Weights[j] += square * floats.Dot(z, z)
			if k.derivatives != nil {
				k.mulRow(turned, k.derivatives[j], i)
				out.Angles[j] += square * floats.Dot(turned, z)
			}
		}
		return nil
	})
}

// mulRow sets dst to K⁻¹ times row i of a, times the root of the mask.
func (k pixelPosterior) mulRow(dst []float64, a *csr.Matrix, i int) {
	clear(dst)
	ind, val := a.Row(i)
	for e, j := range ind {
		floats.AddScaled(dst, val[e], k.rows[j])
	}
	k.rootMasked(dst)
}

func (k pixelPosterior) mul(v []float64) []float64 { return k.rows.Mul(v) }
