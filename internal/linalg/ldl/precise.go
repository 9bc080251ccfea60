package ldl

import (
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/twofold"
)

// PrecisePlan is a Plan for a factorization LDLᵀ with 32 digits, which goes column by column
// and has no dense kernels. Its rows and columns are places in the order. It is immutable.
type PrecisePlan struct {
	a             *csr.Matrix
	firstNegative int
	order, place  []int32
	rows          [][]int32 // of each column of L, below the diagonal and ascending
	start         []int     // of each column among the values
}

// AnalyzePrecise is Analyze for 32 digits. It keeps a. It returns nil if a factorization
// would take more than maxProducts multiplications, or the plan and one factor more than maxBytes.
func AnalyzePrecise(a *csr.Matrix, firstNegative int, last func(row int) bool, maxProducts, maxBytes float64) *PrecisePlan {
	const bytesPerEntry, bytesPerRow = 20, 128
	n := a.Rows()
	p := &PrecisePlan{a: a, firstNegative: firstNegative, rows: make([][]int32, n), start: make([]int, n+1)}
	p.order = minimumDegree(a, postponedRows(a, last))
	p.place = inverse(p.order)

	// A column has the matrix's own rows, and those of each column whose first row it is.
	children := make([][]int32, n)
	var rows []int32
	products := 0.0
	for k, node := range p.order {
		rows = rows[:0]
		ind, _ := a.Row(int(node))
		for _, j := range ind {
			if int(p.place[j]) > k {
				rows = append(rows, p.place[j])
			}
		}
		for _, child := range children[k] {
			rows = append(rows, p.rows[child][1:]...)
		}
		slices.Sort(rows)
		rows = slices.Compact(rows)
		if len(rows) > 0 {
			children[rows[0]] = append(children[rows[0]], int32(k))
		}
		p.rows[k] = slices.Clone(rows)
		p.start[k+1] = p.start[k] + len(rows)
		products += float64(len(rows)) * float64(len(rows)) / 2
		if products > maxProducts || bytesPerEntry*float64(p.start[k+1])+bytesPerRow*float64(n) > maxBytes {
			return nil
		}
	}
	return p
}

// PreciseFactor is a factorization for one diagonal. It serves one goroutine.
type PreciseFactor struct {
	*PrecisePlan
	values, pivots, work []twofold.Number
}

// NewFactor allocates a factorization.
func (p *PrecisePlan) NewFactor() *PreciseFactor {
	n := len(p.order)
	return &PreciseFactor{p, make([]twofold.Number, p.start[n]), make([]twofold.Number, n), make([]twofold.Number, n)}
}

func (f *PreciseFactor) column(k int) []twofold.Number { return f.values[f.start[k]:f.start[k+1]] }

// Factor is as Factor.Factor, for the magnitudes diagonal + shift. The sum is not rounded.
func (f *PreciseFactor) Factor(diagonal, shift []float64) error {
	f.load(diagonal, shift)
	for k, pivot := range f.pivots {
		if !(f.sign(k)*pivot.Float() > 0) {
			return dense.ErrNotPositive
		}
		rows, column := f.rows[k], f.column(k)
		for e, i := range rows {
			multiplier := column[e].Div(pivot)
			f.pivots[i] = f.pivots[i].SubProduct(multiplier, column[e])
			// Column i has all the rows of column k that lie below i.
			targetRows, target, at := f.rows[i], f.column(int(i)), 0
			for below := e + 1; below < len(rows); below++ {
				for targetRows[at] != rows[below] {
					at++
				}
				target[at] = target[at].SubProduct(multiplier, column[below])
			}
			column[e] = multiplier
		}
	}
	return nil
}

func (f *PreciseFactor) sign(k int) float64 {
	if int(f.order[k]) >= f.firstNegative {
		return -1
	}
	return 1
}

// load copies the matrix to where its factors go.
func (f *PreciseFactor) load(diagonal, shift []float64) {
	clear(f.values)
	for k, node := range f.order {
		f.pivots[k] = twofold.Sum(f.sign(k)*diagonal[node], f.sign(k)*shift[node])
		ind, val := f.a.Row(int(node))
		for e, j := range ind {
			if at, found := slices.BinarySearch(f.rows[k], f.place[j]); found {
				f.column(k)[at] = twofold.From(val[e])
			}
		}
	}
}

// Solve sets dst to the inverse times rhs, rounded only at the end. They may be the same slice.
func (f *PreciseFactor) Solve(dst, rhs []float64) {
	x := f.work
	for k, node := range f.order {
		x[k] = twofold.From(rhs[node])
	}
	for k, rows := range f.rows {
		for e, v := range f.column(k) {
			x[rows[e]] = x[rows[e]].SubProduct(v, x[k])
		}
	}
	for k, rows := range slices.Backward(f.rows) {
		x[k] = x[k].Div(f.pivots[k])
		for e, v := range f.column(k) {
			x[k] = x[k].SubProduct(v, x[rows[e]])
		}
		dst[f.order[k]] = x[k].Float()
	}
}
