package runs

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Work is the scratch space with which one goroutine multiplies by a Matrix.
type Work struct {
	*Matrix
	// Threads is how many goroutines a large product may use. It does not change a bit of the result.
	Threads int

	sums   [][]float64 // for each part; zero between calls
	copies []float64
	band   [][10]float64
}

// The number of parts depends only on the matrix, so that the order of the sums is the same for any number of threads.
const (
	runsPerPart = 1 << 16
	maxParts    = 8
)

// NewWork returns scratch space, with which to multiply by m.
func (m *Matrix) NewWork() *Work {
	w := &Work{Matrix: m, copies: kernel.Aligned(4 * m.pitch)}
	for range min(max(len(m.at)/runsPerPart, 1), maxParts) {
		w.sums = append(w.sums, kernel.Aligned(4*m.pitch))
	}
	return w
}

// columns returns the columns of a part.
func (w *Work) columns(part int) (from, to int) {
	return w.cols * part / len(w.sums), w.cols * (part + 1) / len(w.sums)
}

func (w *Work) isParallel() bool { return w.Threads > 1 && len(w.sums) > 1 }

// Mul sets dst to B·x. The capacity of dst is at least dense.Padded of B's rows;
// the padding is set to zero.
func (w *Work) Mul(dst, x []float64) {
	if w.isParallel() {
		parallel.Do(w.Threads, len(w.sums), func(_, part int) { w.scatter(part, x) })
	} else {
		for part := range w.sums {
			w.scatter(part, x)
		}
	}
	w.collect(dst)
}

// collect moves the sums of all the parts to dst.
func (w *Work) collect(dst []float64) {
	padded := dense.Padded(w.rows)
	dst = dst[:padded]
	for part, sums := range w.sums {
		if part == 0 {
			w.k.Fold(dst, sums, w.pitch, padded/8, 8, 0)
		} else {
			w.k.Fold(w.copies, sums, w.pitch, padded/8, 8, 0)
			floats.Add(dst, w.copies[:padded])
		}
		// Clear what Fold does not: a run's zeros times an infinite x leave NaN there.
		for c := range 4 {
			clear(sums[c*w.pitch+padded : (c+1)*w.pitch])
		}
	}
	clear(dst[w.rows:])
	clear(w.copies[w.rows:padded])
}

func (w *Work) scatter(part int, x []float64) {
	from, to := w.columns(part)
	w.k.Scatter(w.sums[part], x[from:to], w.ptr[from:], w.at, w.val)
}

// MulT sets dst to Bᵀ·y.
func (w *Work) MulT(dst, y []float64) {
	w.spread(y)
	if !w.isParallel() {
		w.k.Gather(dst[:w.cols], w.copies, w.ptr, w.at, w.val)
		return
	}
	parallel.Do(w.Threads, len(w.sums), func(_, part int) {
		from, to := w.columns(part)
		w.k.Gather(dst[from:to], w.copies, w.ptr[from:], w.at, w.val)
	})
}

func (w *Work) spread(y []float64) {
	for c := range 4 {
		copy(w.copies[c*w.pitch:], y[:w.rows])
	}
}

// Gram sets dst, whose order is B's rows, to B·diag(d)·Bᵀ. A nil d stands for ones.
//
// Column i is the sum of B[i,j]·d[j] times column j of B, over the entries of
// row i. Only the runs from row i down are added, for the lower triangle.
func (w *Work) Gram(dst *dense.Lower, d []float64) {
	if d == nil {
		d = slices.Repeat([]float64{1}, w.cols)
	}
	weights := d[:w.cols]
	if !w.isParallel() {
		w.gramColumns(dst, weights, w.sums[0], 0, w.rows)
		return
	}
	const block = 64
	parallel.Do(min(w.Threads, len(w.sums)), (w.rows+block-1)/block, func(worker, i int) {
		w.gramColumns(dst, weights, w.sums[worker], i*block, min((i+1)*block, w.rows))
	})
}

func (w *Work) gramColumns(dst *dense.Lower, d, sums []float64, first, end int) {
	for i := first; i < end; i++ {
		from, to := w.rowPtr[i], w.rowPtr[i+1]
		w.k.ScatterTails(sums, w.entry[from:to], d, w.col[from:to], w.first[from:to], w.ptr, w.at, w.val)
		dst.FoldColumn(i, sums, w.pitch)
	}
	clear(sums)
}

// Band sets dst[i][k] to element (i, i−k) of the part of B·diag(d)·Bᵀ that comes
// from single runs. It is semidefinite, and holds each view's own block of a scan.
func (w *Work) Band(dst [][4]float64, d []float64) {
	if w.band == nil {
		w.band = make([][10]float64, 4*w.pitch)
	}
	for j, f := range d[:w.cols] {
		for k := int(w.ptr[j]); k < int(w.ptr[j+1]); k++ {
			s, v := &w.band[w.at[k]], (*[4]float64)(w.val[4*k:])
			a, b, c, e := f*v[0], f*v[1], f*v[2], f*v[3]
			s[0] += a * v[0]
			s[1], s[2] = s[1]+b*v[1], s[2]+b*v[0]
			s[3], s[4], s[5] = s[3]+c*v[2], s[4]+c*v[1], s[5]+c*v[0]
			if e != 0 {
				s[6], s[7], s[8], s[9] = s[6]+e*v[3], s[7]+e*v[2], s[8]+e*v[1], s[9]+e*v[0]
			}
		}
	}
	clear(dst)
	for start := range w.rows {
		sums := w.band[start%4*w.pitch+start][:]
		for r := range min(4, w.rows-start) {
			floats.Add(dst[start+r][:r+1], sums[r*(r+1)/2:][:r+1])
		}
		clear(sums)
	}
}
