package csr

import "math/bits"

// Transpose returns mᵀ.
func (m *Matrix) Transpose() *Matrix {
	t := &Matrix{m.Rows(), make([]int, m.Cols+2), make([]int, len(m.Ind)), make([]float64, len(m.Ind))}
	for _, j := range m.Ind {
		t.Ptr[j+2]++
	}
	for j := range m.Cols {
		t.Ptr[j+2] += t.Ptr[j+1]
	}
	for i := range m.Rows() {
		ind, val := m.Row(i)
		for k, j := range ind {
			to := t.Ptr[j+1]
			t.Ind[to], t.Val[to] = i, val[k]
			t.Ptr[j+1]++
		}
	}
	t.Ptr = t.Ptr[:m.Cols+1]
	return t
}

// RowDot returns the product of row i and x.
func (m *Matrix) RowDot(i int, x []float64) float64 {
	ind, val := m.Row(i)
	val = val[:len(ind)]
	sum := 0.0
	for k, j := range ind {
		sum += val[k] * x[j]
	}
	return sum
}

// RowDots returns the products of row i with x and with y, in one pass.
func (m *Matrix) RowDots(i int, x, y []float64) (withX, withY float64) {
	ind, val := m.Row(i)
	val, y = val[:len(ind)], y[:len(x)]
	for k, j := range ind {
		withX += val[k] * x[j]
		withY += val[k] * y[j]
	}
	return withX, withY
}

// AddRow adds f times row i to dst.
func (m *Matrix) AddRow(dst []float64, i int, f float64) {
	ind, val := m.Row(i)
	val = val[:len(ind)]
	for k, j := range ind {
		dst[j] += f * val[k]
	}
}

// Mul sets dst to m·x.
func (m *Matrix) Mul(dst, x []float64) {
	for i := range m.Rows() {
		dst[i] = m.RowDot(i, x)
	}
}

// AddMul adds f·m·x to dst.
func (m *Matrix) AddMul(dst []float64, f float64, x []float64) {
	for i := range m.Rows() {
		dst[i] += f * m.RowDot(i, x)
	}
}

// Gram returns mᵀm.
func (m *Matrix) Gram() *Matrix { return Product(m.Transpose(), m) }

// Product returns a·b.
func Product(a, b *Matrix) *Matrix {
	out := New(b.Cols, a.Rows(), len(b.Ind))
	sums, seen := make([]float64, b.Cols), make([]uint64, (b.Cols+63)/64)
	for i := range a.Rows() {
		first, last := len(seen), -1
		rows, weights := a.Row(i)
		for k, row := range rows {
			ind, val := b.Row(row)
			for e, j := range ind {
				sums[j] += weights[k] * val[e]
				seen[j/64] |= 1 << (j % 64)
			}
			if len(ind) > 0 {
				first, last = min(first, ind[0]/64), max(last, ind[len(ind)-1]/64)
			}
		}
		// Walking the bits gives the columns in order, faster than sorting them.
		for word := first; word <= last; word++ {
			for seen[word] != 0 {
				j := 64*word + bits.TrailingZeros64(seen[word])
				out.Append(j, sums[j])
				sums[j] = 0
				seen[word] &= seen[word] - 1 // clears the lowest set bit
			}
		}
		out.EndRow()
	}
	return out
}

// GramWork is the number of multiplications that mᵀm takes, and a bound on its entries.
func (m *Matrix) GramWork() float64 {
	work := 0.0
	for i := range m.Rows() {
		length := float64(m.Ptr[i+1] - m.Ptr[i])
		work += length * length
	}
	return work
}

// SplitDiagonal returns the diagonal of a square matrix, and the rest.
func (m *Matrix) SplitDiagonal() (diagonal []float64, rest *Matrix) {
	diagonal, rest = make([]float64, m.Cols), New(m.Cols, m.Cols, 0)
	for i := range m.Rows() {
		ind, val := m.Row(i)
		for k, j := range ind {
			if j == i {
				diagonal[i] = val[k]
			} else {
				rest.Append(j, val[k])
			}
		}
		rest.EndRow()
	}
	return diagonal, rest
}

// Sum returns f·a + b.
func Sum(f float64, a, b *Matrix) *Matrix {
	out := New(a.Cols, a.Rows(), len(a.Ind)+len(b.Ind))
	for i := range a.Rows() {
		ai, av := a.Row(i)
		bi, bv := b.Row(i)
		for len(ai)+len(bi) > 0 {
			j, sum := a.Cols, 0.0
			if len(ai) > 0 {
				j = ai[0]
			}
			if len(bi) > 0 && bi[0] <= j {
				j, sum, bi, bv = bi[0], bv[0], bi[1:], bv[1:]
			}
			if len(ai) > 0 && ai[0] == j {
				sum, ai, av = sum+f*av[0], ai[1:], av[1:]
			}
			out.Append(j, sum)
		}
		out.EndRow()
	}
	return out
}
