package dense

import "math"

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
