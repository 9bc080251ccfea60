package main

// The dense kernels for NEON. A column of a panel is four vectors.
const (
	columnBytes   = 64
	columnVectors = 4
)

// times returns the results of n calls.
func times[T any](n int, f func(i int) T) (all []T) {
	for i := range n {
		all = append(all, f(i))
	}
	return all
}

func (m *neon) loadColumn(p word, j int) []vector {
	return times(columnVectors, func(i int) vector { return m.load(p, j*columnBytes+16*i) })
}

func (m *neon) storeColumn(p word, j int, column []vector) {
	for i, v := range column {
		m.store(p, j*columnBytes+16*i, v)
	}
}

// subScaled subtracts a column times one number from another.
func (m *neon) subScaled(dst, column []vector, factor vector) {
	for i, v := range column {
		m.set(dst[i], mulSub, v, factor)
	}
}

// update covers the tile with two register blocks of 8×4. Its panels are not empty.
func (m *neon) update() {
	m.begin("update", "c, a, b []float64", 8)
	c := m.base("c")
	for first := 0; first < 8; first += 4 {
		a, b := m.base("a"), m.base("b")
		var block [4][]vector
		for j := range block {
			block[j] = m.loadColumn(c, first+j)
		}
		m.loop(m.length("b"), 8, func() {
			column := m.loadColumn(a, 0)
			for j := range block {
				m.subScaled(block[j], column, m.broadcast(b, 8*(first+j)))
			}
			m.advance(a, columnBytes)
			m.advance(b, columnBytes)
		})
		for j := range block {
			m.storeColumn(c, first+j, block[j])
		}
	}
	m.end()
}

func (m *neon) solveTile() {
	m.begin("solveTile", "c, l []float64", 8)
	c, l := m.base("c"), m.base("l")
	for j := range 8 {
		column := m.loadColumn(c, j)
		for k := range j {
			m.subScaled(column, m.loadColumn(c, k), m.broadcast(l, k*columnBytes+8*j))
		}
		reciprocal := m.broadcast(l, j*columnBytes+8*j)
		m.storeColumn(c, j, times(columnVectors, func(i int) vector { return m.set(nil, mul, column[i], reciprocal) }))
	}
	m.end()
}
