package criterion

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/prior"
	"github.com/oedbench/oedbench/internal/linalg/runs"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// rayPosterior is K⁻¹ through an m×m matrix. Let B stack M and Cₑ, let E be 1 on
// the diagonal of M's rows, and let C = (α²LᵀL)⁻¹. Then
//
//	S = E + BCBᵀ,    K⁻¹ = C − CBᵀS⁻¹BC,    and K⁻¹Bᵀ = CBᵀS⁻¹ in the columns of M.
//
// gramPosterior and columnPosterior are two ways to go on from there.
type rayPosterior struct {
	*storedScan
	gamma     prior.Covariance
	weight    float64     // α²
	b, turned *csr.Matrix // B, and M′ = dM/dθ for its rows of M
	viewOf    []int       // for each of those rows
	traceC    float64
	factor    *dense.Lower // of S
}

var errIllConditioned = errors.New("the criterion is too ill-conditioned to compute: use a larger alpha or smaller weights")

// newRayForm returns all but the factor and the trace.
func (s *storedScan) newRayForm(equalities *csr.Matrix) *rayPosterior {
	k := &rayPosterior{
		storedScan: s, gamma: s.scan.Precision.Covariance(), weight: s.x.Alpha * s.x.Alpha,
		b: csr.New(s.pixels, 0, 0), turned: csr.New(s.pixels, 0, 0),
	}
	for j, view := range s.views {
		for i := range s.rays {
			if p := s.scan.Weights[j]; p > 0 && view.Ptr[i] < view.Ptr[i+1] {
				k.b.AppendRow(view, i, p)
				k.viewOf = append(k.viewOf, j)
				if s.derivatives != nil {
					k.turned.AppendRow(s.derivatives[j], i, p)
				}
			}
		}
	}
	k.b.AppendRows(equalities, 1)
	return k
}

func (s *storedScan) newRayPosterior(ctx context.Context, equalities *csr.Matrix) (_ posterior, err error) {
	k := s.newRayForm(equalities)
	if k.traceC, err = k.gamma.Trace(ctx, s.x.Workers, s.x.Mask); err != nil {
		return nil, err
	}
	k.traceC /= k.weight
	if gamma, ok := k.gamma.(*prior.LowRank); ok && s.x.Mask == nil {
		if g, ok := k.byGrams(gamma); ok {
			return g, nil
		}
	}
	return k.byColumns(ctx)
}

// stacked returns B, padded to whole panels, on top of M′.
func (k *rayPosterior) stacked() *csr.Matrix {
	m := k.b.Rows()
	x := k.b.Slice(0, m)
	x.AppendRows(csr.Empty(dense.Padded(m)-m, k.pixels), 1)
	x.AppendRows(k.turned, 1)
	return x
}

// factorS factors S, given BCBᵀ as the first rows of a matrix. It fails if the
// diagonal is above limit, as rounding in S must stay well below E.
func (k *rayPosterior) factorS(gram *dense.Matrix, limit float64) bool {
	k.factor = dense.NewLower(k.b.Rows(), k.x.Kernels)
	for i := range k.b.Rows() {
		for j := range i + 1 {
			k.factor.Set(i, j, gram.At(i, j))
		}
	}
	for i := range k.viewOf {
		k.factor.Add(i, i, 1)
		if gram.At(i, i) > limit {
			return false
		}
	}
	return k.factor.Factor() == nil
}

func (k *rayPosterior) mul(v []float64) []float64 {
	y := make([]float64, dense.Padded(k.b.Rows()))
	k.b.Mul(y, k.gamma.Mul(v))
	k.factor.Solve(y)
	rest := floats.ScaleTo(make([]float64, len(v)), 1/k.weight, v)
	for i := range k.b.Rows() {
		k.b.AddRow(rest, i, -y[i]/(k.weight*k.weight))
	}
	return k.gamma.Mul(rest)
}

// gramPosterior needs no matrix larger than m×m. With G = BC²Bᵀ and H = S⁻¹GS⁻¹,
//
//	tr K⁻¹ = tr C − tr S⁻¹G,    K⁻²Mᵀ = C²BᵀS⁻¹ − CBᵀH.
//
// So the diagonal of H holds the ‖MᵢK⁻¹‖², and the angles need only M′CBᵀ and M′C²Bᵀ.
// Squaring C squares its condition, so this serves where S is well conditioned.
type gramPosterior struct {
	*rayPosterior
	inverse, g    *dense.Matrix // S⁻¹ and G
	first, second *dense.Matrix // M′CBᵀ and M′C²Bᵀ
}

func (k *rayPosterior) byGrams(gamma *prior.LowRank) (gramPosterior, bool) {
	m := k.b.Rows()
	first, second := gamma.Grams(k.stacked(), m)
	first.Scale(1 / k.weight)
	second.Scale(1 / (k.weight * k.weight))
	if !k.factorS(first, 1e6) {
		return gramPosterior{}, false
	}
	below := func(a *dense.Matrix) *dense.Matrix { return a.Slice(dense.Padded(m), a.Rows) }
	return gramPosterior{k, k.factor.Inverse().Full(), second.Slice(0, m), below(first), below(second)}, true
}

func (k gramPosterior) trace() float64 {
	sum := 0.0
	for i := range k.g.Rows {
		sum += k.g.RowDot(i, k.inverse)
	}
	return max(0, k.traceC-sum)
}

func (k gramPosterior) norms(context.Context) (design.Vector, error) {
	out, left := k.scan.ZeroVector(), k.inverse.MulT(k.g)
	for i, j := range k.viewOf {
		out.Weights[j] += left.RowDot(i, k.inverse)
	}
	if k.derivatives != nil {
		h := left.MulT(k.inverse)
		for i, j := range k.viewOf {
			out.Angles[j] += k.second.RowDot(i, k.inverse) - k.first.RowDot(i, h)
		}
	}
	return out, nil
}

// columnPosterior keeps the m columns of W = CBᵀF⁻ᵀ, where S = FFᵀ. Then
//
//	tr K⁻¹ = tr C − ‖W‖²,    Z = K⁻¹Mᵀ = WF⁻¹,    K⁻¹M′ᵀ = CM′ᵀ − Z·BCM′ᵀ.
type columnPosterior struct {
	*rayPosterior
	w, cross *dense.Matrix // W and M′CBᵀ
}

func (k *rayPosterior) byColumns(ctx context.Context) (posterior, error) {
	m, x := k.b.Rows(), k.stacked()
	if err := k.checkBytes(24 * float64(m) * float64(k.pixels+m)); err != nil {
		return nil, err
	}
	gram := dense.NewMatrix(x.Rows(), m, k.x.Kernels)
	w, err := k.columns(ctx, k.b, k.gramSetter(gram, x))
	if err != nil {
		return nil, err
	}
	if !k.factorS(gram, 1e12) {
		return nil, errIllConditioned
	}
	w.DivideBy(k.factor)
	return columnPosterior{k, w, gram.Slice(dense.Padded(m), x.Rows())}, nil
}

// columns shows each column of C·aᵀ to visit, and returns them times the root of the mask.
func (k *rayPosterior) columns(ctx context.Context, a *csr.Matrix, visit func(j int, column []float64)) (*dense.Matrix, error) {
	out := dense.NewMatrix(k.pixels, a.Rows(), k.x.Kernels)
	return out, k.eachColumn(ctx, a, func(j int, column []float64) {
		visit(j, column)
		out.SetColumn(j, k.x.Mask.rootTimes(column))
	})
}

// eachColumn shows each column of C·aᵀ to visit, in parallel.
func (k *rayPosterior) eachColumn(ctx context.Context, a *csr.Matrix, visit func(j int, column []float64)) error {
	return parallel.For(ctx, k.x.Workers, a.Rows(), func(_, j int) error {
		row := make([]float64, k.pixels)
		a.AddRow(row, j, 1/k.weight)
		visit(j, k.gamma.Mul(row))
		return nil
	})
}

// gramSetter returns the function that sets a column of gram to x times a vector.
func (k *rayPosterior) gramSetter(gram *dense.Matrix, x *csr.Matrix) func(j int, column []float64) {
	products := runs.New(x, k.x.Kernels)
	return func(j int, column []float64) {
		product := make([]float64, dense.Padded(x.Rows()))
		products.NewWork().Mul(product, column)
		gram.SetColumn(j, product)
	}
}

func (k columnPosterior) trace() float64 {
	return max(0, k.traceC-floats.SumCompensated(k.w.ColumnDots(k.w)))
}

func (k columnPosterior) norms(ctx context.Context) (design.Vector, error) {
	out, z := k.scan.ZeroVector(), k.w.MulT(k.factor.InverseTranspose())
	turned, err := k.columns(ctx, k.turned, func(int, []float64) {})
	if err != nil {
		return out, err
	}
	turned.SubMulT(z, k.cross)
	for i, square := range z.ColumnDots(z)[:len(k.viewOf)] {
		out.Weights[k.viewOf[i]] += square
	}
	for i, product := range turned.ColumnDots(z) {
		out.Angles[k.viewOf[i]] += product
	}
	return out, nil
}
