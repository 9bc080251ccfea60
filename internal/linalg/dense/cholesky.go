package dense

import (
	"errors"
	"math"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// ErrNotPositive reports a pivot that is not positive and finite.
var ErrNotPositive = errors.New("the matrix is not positive definite")

// The blocking, in tiles. A block of depth×height tiles stays in the second-level
// cache while the panels that it is multiplied with pass through the first.
const (
	depth  = 32
	height = 24
)

// Factor replaces the matrix by its Cholesky factor L, with the reciprocals of
// the diagonal in the diagonal's place.
func (l *Lower) Factor() error { return l.FactorWith(1) }

// FactorWith is Factor on up to that many goroutines, with the same bits.
func (l *Lower) FactorWith(threads int) error {
	for i := l.n; i < Padded(l.n); i++ {
		l.Set(i, i, 1)
	}
	if l.k.Library != nil {
		return l.factorByLibrary()
	}
	return l.Eliminate(Padded(l.n), threads)
}

// A matrix A counts as definite if A − Margin·diag(A) can be factored.
const Margin = 1e-13

// IsDefinite reports whether the matrix is positive definite by more than rounding.
func (l *Lower) IsDefinite() bool {
	trial := NewLower(l.n, l.k)
	trial.Copy(l)
	for i := range l.n {
		trial.Add(i, i, -Margin*l.At(i, i))
	}
	return trial.Factor() == nil
}

// Eliminate factors the leading columns, a multiple of 8 of them, and leaves their Schur complement in the rest.
func (l *Lower) Eliminate(columns, threads int) error {
	for from := 0; from < columns/8; from += depth {
		to, top := min(from+depth, columns/8), from
		for ; top < to; top += height {
			if !l.factorBlock(top, from, to) {
				return ErrNotPositive
			}
		}
		if threads > 1 && l.panels()-to > 2*height {
			l.finishInParallel(top, from, to, threads)
			continue
		}
		for ; top < l.panels(); top += height {
			l.factorBlock(top, from, to)
		}
		for top := to; top < l.panels(); top += height {
			l.updateBlock(top, from, to)
		}
	}
	return nil
}

// finishInParallel factors the blocks from top down, which hold no pivots, and updates the rest, the longest blocks first.
func (l *Lower) finishInParallel(top, from, to, threads int) {
	m := *l // a copy, so that l stays off the heap
	blocks := func(top int) int { return (m.panels() - top + height - 1) / height }
	parallel.Do(threads, blocks(top), func(_, i int) { m.factorBlock(top+i*height, from, to) })
	parallel.Do(threads, blocks(to), func(_, i int) { m.updateBlock(to+(blocks(to)-1-i)*height, from, to) })
}

// factorBlock finishes the column tiles from..to in the block of panels from top on, left-looking.
func (l *Lower) factorBlock(top, from, to int) bool {
	bottom := min(top+height, l.panels())
	for q := from; q < min(to, bottom); q++ {
		first := max(top, q)
		l.update(first, bottom, q, from, q)
		diagonal := l.tile(q, q)
		if first == q {
			if !factorTile((*[64]float64)(diagonal)) {
				return false
			}
			first++
		}
		for p := first; p < bottom; p++ {
			l.k.SolveTile(l.tile(p, q), diagonal)
		}
	}
	return true
}

// updateBlock applies the rank-k update of the finished column tiles from..to
// to all on their right, in the block of panels from top on.
func (l *Lower) updateBlock(top, from, to int) {
	bottom := min(top+height, l.panels())
	for q := to; q < bottom; q++ {
		l.update(max(top, q), bottom, q, from, to)
	}
}

// update subtracts L[p, from:to]·L[q, from:to]ᵀ from tile (p, q), for the panels p from top to bottom.
func (l *Lower) update(top, bottom, q, from, to int) {
	subProduct(l.k, l.grid(), q, l.grid(), top, bottom, from, to, l.tiles(q, from, to))
}

func factorTile(t *[64]float64) bool {
	for j := range 8 {
		col := (*[8]float64)(t[8*j:])
		pivot := col[j]
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return false
		}
		// Updating with the unscaled column keeps the square root off the critical path.
		inverse := 1 / pivot
		for k := j + 1; k < 8; k++ {
			next, f := (*[8]float64)(t[8*k:]), col[k]*inverse
			for i := k; i < 8; i++ {
				next[i] -= f * col[i]
			}
		}
		col[j] = math.Sqrt(inverse)
		for i := j + 1; i < 8; i++ {
			col[i] *= col[j]
		}
	}
	return true
}

// factorByLibrary is Factor through LAPACK's dpotrf, which needs the matrix unpacked.
func (l *Lower) factorByLibrary() error {
	if l.unpacked == nil {
		l.unpacked = make([]float64, l.n*l.n)
	}
	l.eachColumnPiece(func(packed, unpacked []float64) { copy(unpacked, packed) })
	if !l.k.Library(l.unpacked, l.n) {
		return ErrNotPositive
	}
	l.eachColumnPiece(func(packed, unpacked []float64) { copy(packed, unpacked) })
	for i := range l.n {
		pivot := l.At(i, i)
		if !(pivot <= math.MaxFloat64) {
			return ErrNotPositive
		}
		l.Set(i, i, 1/pivot)
	}
	return nil
}

// eachColumnPiece pairs the pieces of the columns with their places in the column-major copy.
func (l *Lower) eachColumnPiece(do func(packed, unpacked []float64)) {
	for j := range l.n {
		for i := j; i < l.n; i = i&^7 + 8 {
			length := min(i&^7+8, l.n) - i
			do(l.data[Index(i, j):][:length], l.unpacked[j*l.n+i:][:length])
		}
	}
}

// Columns is the leading columns of a Cholesky factor, stored as in a Lower
// whose panels are cut short. They stand for the factor that has the identity
// in its other columns.
type Columns struct {
	panels, width int // in tiles
	data          []float64
	k             *kernel.Set
}

// ColumnsSize is the number of values in the leading columns, a multiple of 8, of a factor of order n.
func ColumnsSize(n, columns int) int { return LowerSize(columns) + (Padded(n)-columns)*columns }

// ColumnsIn returns the leading columns of a factor of order n that live in the start of data.
func ColumnsIn(data []float64, n, columns int, k *kernel.Set) Columns {
	return Columns{Padded(n) / 8, columns / 8, data[:ColumnsSize(n, columns)], k}
}

// panel returns panel p, up to its diagonal tile or the last column.
func (c *Columns) panel(p int) []float64 {
	if p < c.width {
		return c.data[offset(p):offset(p+1)]
	}
	return c.data[offset(c.width)+64*c.width*(p-c.width):][:64*c.width]
}

// Split copies what Eliminate left: the factor's columns, and their Schur complement.
func (l *Lower) Split(factor *Columns, rest *Lower) {
	for p := range l.panels() {
		copy(factor.panel(p), l.tiles(p, 0, p+1))
		if q := p - factor.width; q >= 0 {
			copy(rest.tiles(q, 0, q+1), l.tiles(p, factor.width, p+1))
		}
	}
}

// Solve replaces x by (LLᵀ)⁻¹x. The length of x is the padded order, and the padding is zero.
func (l *Lower) Solve(x []float64) {
	c := Columns{l.panels(), l.panels(), l.data, l.k}
	c.Forward(x)
	c.Backward(x)
}

// Forward replaces the padded x by L⁻¹x.
func (c *Columns) Forward(x []float64) {
	for p := range c.panels {
		y, panel, left := (*[8]float64)(x[8*p:]), c.panel(p), 8*min(p, c.width)
		c.k.SubMul(y[:], panel[:8*left], x[:left])
		if p >= c.width {
			continue
		}
		t := (*[64]float64)(panel[8*left:])
		for j := range 8 {
			v := y[j] * t[9*j]
			y[j] = v
			for i := j + 1; i < 8; i++ {
				y[i] -= t[8*j+i] * v
			}
		}
	}
}

// Backward replaces the padded x by L⁻ᵀx.
func (c *Columns) Backward(x []float64) {
	for p := c.panels - 1; p >= 0; p-- {
		y, panel, left := (*[8]float64)(x[8*p:]), c.panel(p), 8*min(p, c.width)
		if p < c.width {
			t := (*[64]float64)(panel[8*left:])
			for j := 7; j >= 0; j-- {
				v := y[j]
				for i := 7; i > j; i-- {
					v -= t[8*j+i] * y[i]
				}
				y[j] = v * t[9*j]
			}
		}
		c.k.SubMulT(x[:left], panel[:8*left], y[:])
	}
}

// LogDeterminant returns log det LLᵀ, for a Cholesky factor L.
func (l *Lower) LogDeterminant() (sum float64) {
	for i := range l.Order() {
		sum -= 2 * math.Log(l.At(i, i)) // the diagonal holds reciprocals
	}
	return sum
}
