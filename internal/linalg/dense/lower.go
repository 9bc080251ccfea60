// Package dense factors and solves symmetric positive definite systems on the
// micro-kernels of package kernel.
//
// Matrices live in the layout that the kernels read, so nothing is ever packed
// or copied, and only the lower triangle takes memory.
package dense

import (
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Lower is the lower triangle of a symmetric matrix, or its Cholesky factor.
//
// The order is padded to a multiple of 8. Panel p holds the rows from 8p to
// 8p+7, up to and including their diagonal tile, whose upper part is never read.
type Lower struct {
	n    int
	data []float64
	k    *kernel.Set

	unpacked []float64 // for a library's factorization
}

// Padded rounds n up to whole panels.
func Padded(n int) int { return (n + 7) &^ 7 }

// LowerBytes is the memory that a Lower of order n takes.
func LowerBytes(n float64) float64 { return 4 * (n + 7) * (n + 15) }

// LowerSize is the number of values that a Lower of order n stores.
func LowerSize(n int) int { return offset(Padded(n) / 8) }

// LowerIn returns a matrix of order n that lives in the start of data.
func LowerIn(data []float64, n int, k *kernel.Set) Lower {
	return Lower{n: n, data: data[:LowerSize(n)], k: k}
}

// NewLower returns a zero matrix of order n.
func NewLower(n int, k *kernel.Set) *Lower {
	return &Lower{n: n, data: kernel.Aligned(LowerSize(n)), k: k}
}

// offset is where panel p starts.
func offset(p int) int { return 32 * p * (p + 1) }

func (l *Lower) panels() int { return Padded(l.n) / 8 }

// tiles returns the tiles of panel p from column tile from up to column tile to.
func (l *Lower) tiles(p, from, to int) []float64 {
	return l.data[offset(p)+64*from : offset(p)+64*to]
}

func (l *Lower) tile(p, q int) []float64 { return l.tiles(p, q, q+1) }

// Index is where element (i, j), for i ≥ j, is stored.
func Index(i, j int) int { return offset(i/8) + 8*j + i%8 }

// At returns element (i, j), for i ≥ j.
func (l *Lower) At(i, j int) float64 { return l.data[Index(i, j)] }

// Set sets element (i, j), for i ≥ j.
func (l *Lower) Set(i, j int, v float64) { l.data[Index(i, j)] = v }

// Add adds v to element (i, j), for i ≥ j.
func (l *Lower) Add(i, j int, v float64) { l.data[Index(i, j)] += v }

// Copy makes l equal to src, which has the same order.
func (l *Lower) Copy(src *Lower) { copy(l.data, src.data) }

// FoldColumn overwrites column j, from its diagonal tile down, with the sum of
// the four padded vectors that lie pitch apart in acc, and zeroes what it read.
func (l *Lower) FoldColumn(j int, acc []float64, pitch int) {
	p := j / 8
	_ = acc[3*pitch+Padded(l.n)-1]
	l.k.Fold(l.data[offset(p)+8*j:], acc[8*p:], pitch, l.panels()-p, 64*(p+1), 64)
}

// AddScaled adds f times src, which has the same order.
func (l *Lower) AddScaled(f float64, src *Lower) { floats.AddScaled(l.data, f, src.data) }

// AddScattered adds f times src to the rows and columns at the increasing places.
func (l *Lower) AddScattered(f float64, src *Lower, places []int32) {
	for p := range src.panels() {
		rows := places[8*p : min(8*p+8, src.n)]
		var at [8]int
		for i, place := range rows {
			at[i] = Index(int(place), 0)
		}
		panel, j := src.tiles(p, 0, p+1), 0
		for ; len(rows) == 8 && j < 8*p; j++ {
			v, to := (*[8]float64)(panel[8*j:]), l.data[8*int(places[j]):]
			to[at[0]] += f * v[0]
			to[at[1]] += f * v[1]
			to[at[2]] += f * v[2]
			to[at[3]] += f * v[3]
			to[at[4]] += f * v[4]
			to[at[5]] += f * v[5]
			to[at[6]] += f * v[6]
			to[at[7]] += f * v[7]
		}
		for ; j < 8*p+len(rows); j++ {
			for i := max(0, j-8*p); i < len(rows); i++ {
				l.data[at[i]+8*int(places[j])] += f * panel[8*j+i]
			}
		}
	}
}

// SubMul subtracts the symmetric matrix's product with x from dst. Both are padded with zeros.
func (l *Lower) SubMul(dst, x []float64) {
	for p := range l.panels() {
		l.k.SubMul(dst[8*p:], l.tiles(p, 0, p), x[:8*p])
		l.k.SubMulT(dst[:8*p], l.tiles(p, 0, p), x[8*p:8*p+8])
		for i := 8 * p; i < 8*p+8; i++ {
			for j := 8 * p; j < 8*p+8; j++ {
				dst[i] -= l.At(max(i, j), min(i, j)) * x[j]
			}
		}
	}
}

// Order returns the number of rows.
func (l *Lower) Order() int { return l.n }

// AddSparse adds f times a symmetric sparse matrix.
func (l *Lower) AddSparse(f float64, a *csr.Matrix) {
	for i := range a.Rows() {
		ind, val := a.Row(i)
		for e := 0; e < len(ind) && ind[e] <= i; e++ {
			l.Add(i, ind[e], f*val[e])
		}
	}
}

// Rows returns the symmetric matrix as whole rows.
func (l *Lower) Rows() [][]float64 {
	rows := make([][]float64, l.n)
	for i := range rows {
		rows[i] = make([]float64, l.n)
		for j := range i + 1 {
			rows[i][j], rows[j][i] = l.At(i, j), l.At(i, j)
		}
	}
	return rows
}
