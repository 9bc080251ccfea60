package dense

import "github.com/oedbench/oedbench/internal/linalg/kernel"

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
