package measured

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// reading says what to make of a view's line integrals.
type reading struct {
	bin        int                     // the cells to average; those that are left over at the end are dropped
	onlyMiddle bool                    // of the rows
	f          func(y float64) float64 // is applied before that; may be nil
}

// read returns the views at these places. Each is decoded, corrected and binned on its own, so only the result takes much memory.
func (s *Scan) read(ctx context.Context, views []int, r reading) (sinogram, tally, error) {
	first, rows := 0, s.frames.rows
	if r.onlyMiddle {
		first, rows = rows/2, 1
	}
	b := binning{rows, s.frames.cells, s.kind.rowBin(r.bin, rows), r.bin}
	out := sinogram{Design: s.all.Pick(views), rows: b.rows / b.rowBin}
	out.Data = mat.NewDense(len(views), out.rows*(b.cells/b.bin), nil)
	trusts, tallies := make([][]float64, len(views)), make([]tally, len(views))
	s.scratch = project.Sized(s.scratch, s.Workers, s.frames.size())
	err := parallel.For(ctx, s.Workers, len(views), func(worker, k int) (err error) {
		picture := s.scratch[worker]
		if tallies[k], err = s.integrals(picture, views[k], first*b.cells, (first+rows)*b.cells); err != nil {
			return err
		}
		picture = picture[first*b.cells:][:rows*b.cells]
		if known := fillUnknown(picture, b.cells); known != nil {
			trusts[k] = make([]float64, out.Data.RawMatrix().Cols)
			b.average(trusts[k], known)
			for i, trust := range trusts[k] {
				trusts[k][i] = min(trust, 1) // a mean of ones may be rounded up
			}
		}
		for i := 0; i < len(picture) && (s.Air != 0 || r.f != nil); i++ {
			if picture[i] -= s.Air; picture[i] > tallies[k].greatest {
				tallies[k].greatest = picture[i]
			}
			if r.f != nil {
				picture[i] = r.f(picture[i])
			}
		}
		b.average(out.Data.RawRowView(k), picture)
		return nil
	})
	var sum tally
	for k, trust := range trusts {
		if sum.add(tallies[k]); trust == nil {
			continue
		}
		if out.Trust == nil {
			out.Trust = filled(out.Data, 1)
		}
		out.Trust.SetRow(k, trust)
	}
	return out, sum, cmp.Or(err, sum.check())
}

// filled returns a matrix with the shape of another, and one value.
func filled(like *mat.Dense, value float64) *mat.Dense {
	rows, cols := like.Dims()
	return mat.NewDense(rows, cols, slices.Repeat([]float64{value}, rows*cols))
}

// integrals decodes a view, and makes line integrals of it from one cell up to another. Those that are not known are NaN.
func (s *Scan) integrals(dst []float64, view, first, end int) (tally, error) {
	if err := s.frames.decode(view, dst); err != nil {
		return tally{}, fault.Invalid("%w", err)
	}
	for _, i := range s.dead {
		dst[i] = 0
	}
	if sum := floats.Sum(dst[first:end]); check.NotFinite(sum) {
		if i := slices.IndexFunc(dst, check.NotFinite); i >= 0 {
			return tally{}, fault.Invalid("%s: ray %d of view %d (counted from 0) is %v; every value must be finite, but for dead cells, which are NaN in all the views",
				s.frames.name, i%s.frames.cells, view, dst[i])
		}
	}
	for _, i := range s.dead {
		dst[i] = math.NaN()
	}
	if s.gain == nil {
		return tally{}, nil
	}
	return s.takeLogarithms(dst, first, end), nil
}

// fillUnknown gives the rays that are not finite their neighbours' values. If there are any, it returns 0 for those and 1 for the others.
func fillUnknown(picture []float64, cells int) (known []float64) {
	if check.Finite(floats.Sum(picture)) {
		return nil
	}
	known = make([]float64, len(picture))
	for i, v := range picture {
		if check.Finite(v) {
			known[i] = 1
		}
	}
	for row := range slices.Chunk(picture, cells) {
		fillGaps(row)
	}
	return known
}

// fillGaps interpolates linearly over the values that are not finite. At the ends it repeats the nearest value.
func fillGaps(row []float64) {
	for from := 0; from < len(row); from++ {
		to := from
		for to < len(row) && check.NotFinite(row[to]) {
			to++
		}
		left, right := row[max(from-1, 0)], row[min(to, len(row)-1)]
		switch {
		case to-from == len(row):
			left, right = 0, 0
		case from == 0:
			left = right
		case to == len(row):
			right = left
		}
		for i := from; i < to; i++ {
			row[i] = left + (right-left)*float64(i-from+1)/float64(to-from+1)
		}
		from = to
	}
}

// binning averages groups of a picture's rows and cells.
type binning struct{ rows, cells, rowBin, bin int }

// average drops the rows that are left over at the top and the bottom. Of an odd number, those on both sides count by half, so that the middle stays where it is.
func (b binning) average(dst, picture []float64) {
	if b.rowBin == 1 && b.bin == 1 {
		copy(dst, picture)
		return
	}
	spare, line, cells := b.rows%b.rowBin, make([]float64, b.cells), b.cells/b.bin
	for row := range b.rows / b.rowBin {
		clear(line)
		for k := range b.rowBin + spare%2 {
			share := 1 / float64(b.rowBin*b.bin)
			if spare%2 == 1 && k%b.rowBin == 0 {
				share /= 2
			}
			floats.AddScaled(line, share, picture[(spare/2+row*b.rowBin+k)*b.cells:][:b.cells])
		}
		for i := range cells {
			sum := 0.0
			for _, v := range line[i*b.bin:][:b.bin] {
				sum += v
			}
			dst[row*cells+i] = sum
		}
	}
}
