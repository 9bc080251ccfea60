package beam

import "github.com/oedbench/oedbench/internal/linalg/csr"

// Matrix returns the view at an angle, or its derivative. It has room for that many entries from the start.
func (b *Beam) Matrix(angle float64, derivative bool, entries int) *csr.Matrix {
	rows := newRowBuilder(b.Height, b.Width, b.Rays, entries)
	b.eachRay(angle, derivative, func(_ int, samples []sample) {
		for i := range samples {
			rows.add(&samples[i])
		}
		rows.endRow()
	})
	return rows.matrix
}

// rowBuilder adds up the samples of one ray at a time. A ray meets each row of
// the image in one short span, so walking the spans gives its entries in order
// without sorting them.
type rowBuilder struct {
	height, width int
	sums          []float64 // the image with a border of one pixel; zero between rays
	from, to      []int     // the span in each row of sums
	matrix        *csr.Matrix
}

func newRowBuilder(height, width, rays, entries int) *rowBuilder {
	return &rowBuilder{
		height: height, width: width,
		sums: make([]float64, (height+2)*(width+2)),
		from: make([]int, height+2), to: make([]int, height+2),
		matrix: csr.New(height*width, rays, entries),
	}
}

func (b *rowBuilder) add(s *sample) {
	col := s.left + 1
	for i, pair := range &s.weights {
		row := s.top + 1 + i
		sums := b.sums[row*(b.width+2)+col:]
		sums[0] += pair[0]
		sums[1] += pair[1]
		if b.to[row] == 0 {
			b.from[row] = col
		}
		b.from[row], b.to[row] = min(b.from[row], col), max(b.to[row], col+2)
	}
}

// endRow appends the ray to the matrix.
func (b *rowBuilder) endRow() {
	for row, to := range b.to {
		sums := b.sums[row*(b.width+2):]
		for col := b.from[row]; col < to; col++ {
			if row >= 1 && row <= b.height && col >= 1 && col <= b.width {
				b.matrix.Append((row-1)*b.width+col-1, sums[col])
			}
			sums[col] = 0
		}
	}
	clear(b.to)
	b.matrix.EndRow()
}
