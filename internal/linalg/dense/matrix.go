package dense

import (
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Matrix is a rectangular matrix in panels, padded with zeros to whole tiles.
type Matrix struct {
	Rows, Cols int
	data       []float64
	k          *kernel.Set
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, cols int, k *kernel.Set) *Matrix {
	return &Matrix{rows, cols, kernel.Aligned(Padded(rows) * Padded(cols)), k}
}

func (m *Matrix) panels() int { return Padded(m.Rows) / 8 }

func (m *Matrix) tiles(p, from, to int) []float64 {
	return m.data[8*p*Padded(m.Cols):][64*from : 64*to]
}

func (m *Matrix) index(i, j int) int { return i&^7*Padded(m.Cols) + 8*j + i%8 }

// At returns element (i, j).
func (m *Matrix) At(i, j int) float64 { return m.data[m.index(i, j)] }

// Set sets element (i, j).
func (m *Matrix) Set(i, j int, v float64) { m.data[m.index(i, j)] = v }

// SetColumn copies v into column j.
func (m *Matrix) SetColumn(j int, v []float64) {
	for i := 0; i < m.Rows; i += 8 {
		copy(m.data[m.index(i, j):], v[i:min(i+8, m.Rows)])
	}
}

// Slice returns the rows from..to, in the same memory. from is a multiple of 8,
// and the rows from to up to the next one must be zero.
func (m *Matrix) Slice(from, to int) *Matrix {
	return &Matrix{to - from, m.Cols, m.data[from*Padded(m.Cols) : Padded(to)*Padded(m.Cols)], m.k}
}

// Column returns a copy of column j.
func (m *Matrix) Column(j int) []float64 {
	v := make([]float64, m.Rows)
	for i := range v {
		v[i] = m.At(i, j)
	}
	return v
}

// Scale multiplies by f.
func (m *Matrix) Scale(f float64) { floats.Scale(f, m.data) }

// RowDot returns the product of row i of m and row i of other.
func (m *Matrix) RowDot(i int, other *Matrix) float64 {
	a, b, sum := m.data[m.index(i, 0):], other.data[other.index(i, 0):], 0.0
	for j := range m.Cols {
		sum += a[8*j] * b[8*j]
	}
	return sum
}

// ColumnDots returns the products of the columns of m with the same columns of other, which may have more.
func (m *Matrix) ColumnDots(other *Matrix) []float64 {
	dots := make([]float64, m.Cols)
	for p := range m.panels() {
		b := other.data[other.index(8*p, 0):]
		for i, v := range m.data[m.index(8*p, 0):][:8*m.Cols] {
			dots[i/8] += v * b[i]
		}
	}
	return dots
}

// grid locates the tiles of a Matrix or a Lower: panel p starts at p·(first + growth·p).
type grid struct {
	data          []float64
	first, growth int
}

func (m *Matrix) grid() grid { return grid{m.data, 8 * Padded(m.Cols), 0} }
func (l *Lower) grid() grid  { return grid{l.data, 32, 32} }

func (g *grid) tiles(p, from, to int) []float64 {
	start := p * (g.first + g.growth*p)
	return g.data[start+64*from : start+64*to]
}

// subProduct subtracts a[p, from:to]·bᵀ from tile (p, q) of c, for the panels p from top to bottom.
func subProduct(k *kernel.Set, c grid, q int, a grid, top, bottom, from, to int, b []float64) {
	if from == to {
		return
	}
	p := top
	for ; p+3 <= bottom; p += 3 {
		k.Update3(c.tiles(p, q, q+1), c.tiles(p+1, q, q+1), c.tiles(p+2, q, q+1),
			a.tiles(p, from, to), a.tiles(p+1, from, to), a.tiles(p+2, from, to), b)
	}
	for ; p < bottom; p++ {
		k.Update(c.tiles(p, q, q+1), a.tiles(p, from, to), b)
	}
}

// blocks calls do for the cache blocks of m: the panels top..bottom, and the column tiles from..to.
func (m *Matrix) blocks(do func(top, bottom, from, to int)) {
	for from, width := 0, Padded(m.Cols)/8; from < width; from += depth {
		for top := 0; top < m.panels(); top += height {
			do(top, min(top+height, m.panels()), from, min(from+depth, width))
		}
	}
}

// SubMulT subtracts a·bᵀ.
func (m *Matrix) SubMulT(a, b *Matrix) {
	if a.Rows != m.Rows || b.Rows != m.Cols || a.Cols != b.Cols {
		panic("dense: the operands' sizes differ")
	}
	a.blocks(func(top, bottom, from, to int) {
		for q := range b.panels() {
			subProduct(m.k, m.grid(), q, a.grid(), top, bottom, from, to, b.tiles(q, from, to))
		}
	})
}

// MulT returns m·bᵀ.
func (m *Matrix) MulT(b *Matrix) *Matrix {
	out := NewMatrix(m.Rows, b.Rows, m.k)
	out.SubMulT(m, b)
	out.Scale(-1)
	return out
}

// SubGram subtracts a·aᵀ. The work is cut into parts of about equal size, which
// may run at the same time, and this call does one of them.
func (l *Lower) SubGram(a *Matrix, part, parts int) {
	if a.Rows != l.n {
		panic("dense: the operands' sizes differ")
	}
	a.blocks(func(top, bottom, from, to int) {
		for q := part; q < bottom; q += parts {
			subProduct(l.k, l.grid(), q, a.grid(), max(top, q), bottom, from, to, a.tiles(q, from, to))
		}
	})
}

// Gram returns m·mᵀ.
func (m *Matrix) Gram() *Lower {
	l := NewLower(m.Rows, m.k)
	l.SubGram(m, 0, 1)
	l.Scale(-1)
	return l
}

// Scale multiplies by f.
func (l *Lower) Scale(f float64) { floats.Scale(f, l.data) }

// Full returns the symmetric matrix with both its triangles.
func (l *Lower) Full() *Matrix {
	m := NewMatrix(l.n, l.n, l.k)
	for i := range l.n {
		for j := range i + 1 {
			m.Set(i, j, l.At(i, j))
			m.Set(j, i, l.At(i, j))
		}
	}
	return m
}

// DivideBy replaces m by m·L⁻ᵀ, for a Cholesky factor L.
func (m *Matrix) DivideBy(l *Lower) {
	for top := 0; top < m.panels(); top += 3 {
		m.dividePanels(l, top, min(top+3, m.panels()), 0)
	}
}

// dividePanels is DivideBy for some panels, which are zero left of the column tile first.
func (m *Matrix) dividePanels(l *Lower, top, bottom, first int) {
	for q := first; q < l.panels(); q++ {
		subProduct(m.k, m.grid(), q, m.grid(), top, bottom, first, q, l.tiles(q, first, q))
		for p := top; p < bottom; p++ {
			m.k.SolveTile(m.tiles(p, q, q+1), l.tile(q, q))
		}
	}
}

// InverseTranspose returns L⁻ᵀ, for a Cholesky factor L. It is upper triangular.
func (l *Lower) InverseTranspose() *Matrix {
	w := NewMatrix(l.n, l.n, l.k)
	for i := range l.n {
		w.Set(i, i, 1)
	}
	for top := 0; top < l.panels(); top += 3 {
		w.dividePanels(l, top, min(top+3, l.panels()), top)
	}
	return w
}

// Inverse returns (LLᵀ)⁻¹, for a Cholesky factor L.
func (l *Lower) Inverse() *Lower {
	w, inverse := l.InverseTranspose(), NewLower(l.n, l.k)
	for top := 0; top < l.panels(); top += 3 {
		bottom := min(top+3, l.panels())
		for q := range bottom {
			subProduct(l.k, inverse.grid(), q, w.grid(), max(top, q), bottom, top, l.panels(), w.tiles(q, top, l.panels()))
		}
	}
	inverse.Scale(-1)
	return inverse
}
