package twolevel

import "math"

// band is a symmetric matrix with three diagonals below the main one, or its
// Cholesky factor: b[i][k] is element (i, i−k).
type band [][4]float64

// factor reports whether the matrix is positive definite. It keeps the diagonal's reciprocals.
func (b band) factor() bool {
	for i := range b {
		row := &b[i]
		for k := min(3, i); k > 0; k-- {
			for far := min(3, i); far > k; far-- {
				row[k] -= row[far] * b[i-k][far-k]
			}
			row[k] *= b[i-k][0]
			row[0] -= row[k] * row[k]
		}
		if !(row[0] > 0) {
			return false
		}
		row[0] = 1 / math.Sqrt(row[0])
	}
	return true
}

func (b band) solve(x []float64) {
	for i := range b {
		v := x[i]
		for k := min(3, i); k > 0; k-- {
			v -= b[i][k] * x[i-k]
		}
		x[i] = v * b[i][0]
	}
	for i := len(b) - 1; i >= 0; i-- {
		v := x[i] * b[i][0]
		x[i] = v
		for k := min(3, i); k > 0; k-- {
			x[i-k] -= b[i][k] * v
		}
	}
}
