package cone

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// warp is the list of a pass's third step. The rays count from the first of a whole view.
type warp[T kernel.Float] struct {
	stride int // of the screen
	taps   []tap[T]
	// rises has the weights of the screen's rows for each tap, unless each ray lies on one row.
	rises [][cubicTaps]T

	// If the screen is a part of the detector, there are no taps, but a weight for each of its rays.
	weights               []T
	first, columns, cells int // the ray at its first place, its columns, and those of the detector
}

// cubicTaps is the neighbours that a ray takes along each axis.
const cubicTaps = 4

// tap adds some neighbours on the screen to a ray.
type tap[T kernel.Float] struct {
	ray, place int32
	weights    [cubicTaps]T // of the columns
}

// cubic is split for the spline of Catmull and Rom. Its last neighbours may be beyond value n − 1, and then have the weight zero.
func cubic(place float64, n int) (first int, weights, slopes [cubicTaps]float64, ok bool) {
	if !(place > -2 && place+2 < float64(n+3)) { // that sum may be rounded up
		return 0, weights, slopes, false
	}
	first = int(place+2) - 3
	t := place - float64(first+1)
	weights = [...]float64{t * (t*(1-t/2) - 0.5), 1 + t*t*(1.5*t-2.5), t * (0.5 + t*(2-1.5*t)), t * t * (t - 1) / 2}
	slopes = [...]float64{t*(2-1.5*t) - 0.5, t * (4.5*t - 5), 0.5 + t*(4-4.5*t), t * (1.5*t - 1)}
	for ; first < 0; first++ {
		weights, slopes = [...]float64{weights[1], weights[2], weights[3], 0}, [...]float64{slopes[1], slopes[2], slopes[3], 0}
	}
	for k := n - first; k < cubicTaps; k++ {
		weights[k], slopes[k] = 0, 0
	}
	return first, weights, slopes, true
}

func listWarp[T kernel.Float](v volume, p *pass) warp[T] {
	s, cells := &p.screen, v.beam.Rays
	w := warp[T]{stride: s.stride(), columns: s.count[0], cells: cells}
	if s.fits == [2]bool{true, true} && p.moving != warpStep && v.lines == 1 && p.row[1] < 0 {
		cell, row := s.first[0]/p.cell[0]+float64(cells-1)/2, s.first[1]/p.row[1]+float64(v.beam.Rows-1)/2
		w.first, w.weights = int(math.Round(row))*cells+int(math.Round(cell)), make([]T, s.count[0]*s.count[1])
		for i := range w.weights {
			_, weight := p.land(s.at(0, i%w.columns), s.at(1, i/w.columns))
			w.weights[i] = T(weight)
		}
		return w
	}
	first, end := v.rowsOf(p)
	w.taps = make([]tap[T], 0, (end-first)*v.lines*min(s.count[0]+2*cubicTaps, cells*v.lines))
	v.eachTap(p, func(ray, place int, columns, rows *[cubicTaps]float64) {
		w.taps = append(w.taps, tap[T]{int32(ray), int32(place), [...]T{T(columns[0]), T(columns[1]), T(columns[2]), T(columns[3])}})
		if !s.fits[1] {
			w.rises = append(w.rises, [...]T{T(rows[0]), T(rows[1]), T(rows[2]), T(rows[3])})
		}
	})
	return w
}

// eachTap calls f for each of the detector's lines that lands on the screen, with the weights of the columns and of the rows. A derivative has two calls.
func (v volume) eachTap(p *pass, f func(ray, place int, columns, rows *[cubicTaps]float64)) {
	s, wide, high := &p.screen, v.beam.Rays*v.lines, v.beam.Rows*v.lines
	landing := func(o *optics, i, j int) (column, row, weight float64) {
		a, b := o.point(float64(i)-float64(wide-1)/2, float64(j)-float64(high-1)/2)
		a, weight = o.land(a, b)
		return s.place(0, a), s.place(1, b), weight
	}
	var columns, rows, byRow [cubicTaps]float64
	first, end := v.rowsOf(p)
	for j := first * v.lines; j < end*v.lines; j++ {
		for i := range wide {
			column, row, weight := landing(&p.optics, i, j)
			x, wx, sx, isInside := cubic(column, s.count[0])
			y := int(row + 0.5)
			if rows = [cubicTaps]float64{1}; isInside && !s.fits[1] {
				y, rows, byRow, isInside = cubic(row, s.count[1])
			}
			if !isInside {
				continue
			}
			ray, place, byColumn := j/v.lines*v.beam.Rays+i/v.lines, y*s.stride()+x, 0.0
			if p.moving == warpStep {
				x0, y0, w0 := landing(&p.around[0].optics, i, j)
				x1, y1, w1 := landing(&p.around[1].optics, i, j)
				if !s.fits[1] {
					f(ray, place, (*[cubicTaps]float64)(floats.ScaleTo(columns[:], weight*rate(y0, y1), wx[:])), &byRow)
				}
				byColumn, weight = weight*rate(x0, x1), rate(w0, w1)
			}
			for c := range columns {
				columns[c] = weight*wx[c] + byColumn*sx[c]
			}
			f(ray, place, &columns, &rows)
		}
	}
}

func dot[T kernel.Float](weights *[cubicTaps]T, values []T) T {
	v := (*[cubicTaps]T)(values)
	return weights[0]*v[0] + weights[1]*v[1] + (weights[2]*v[2] + weights[3]*v[3])
}

func spread[T kernel.Float](values []T, weights *[cubicTaps]T, value T) {
	v := (*[cubicTaps]T)(values)
	v[0], v[1], v[2], v[3] = v[0]+weights[0]*value, v[1]+weights[1]*value, v[2]+weights[2]*value, v[3]+weights[3]*value
}

// eachRow calls f with each row of a screen that is a part of the detector, with the same rays, and with their weights.
func (w *warp[T]) eachRow(screen, rays []T, first int, f func(screen, rays, weights []T)) {
	for row := 0; row*w.columns < len(w.weights); row++ {
		f(screen[row*w.stride:][:w.columns], rays[w.first-first+row*w.cells:][:w.columns], w.weights[row*w.columns:][:w.columns])
	}
}

// apply adds a factor times the warp of a screen to a view's rays from first on.
func (w *warp[T]) apply(rays, screen []T, first int, factor T) {
	w.eachRow(screen, rays, first, func(screen, rays, weights []T) {
		screen, rays = screen[:len(weights)], rays[:len(weights)]
		for i, weight := range weights {
			rays[i] += factor * weight * screen[i]
		}
	})
	for i := range w.taps {
		t := &w.taps[i]
		sum := dot(&t.weights, screen[t.place:])
		if w.rises != nil {
			r, below := &w.rises[i], screen[int(t.place)+w.stride:]
			sum = r[0]*sum + r[1]*dot(&t.weights, below) + (r[2]*dot(&t.weights, below[w.stride:]) + r[3]*dot(&t.weights, below[2*w.stride:]))
		}
		rays[int(t.ray)-first] += factor * sum
	}
}

// adjoint sets the screen to the transpose of that.
func (w *warp[T]) adjoint(screen, rays []T, first int, factor T) {
	clear(screen)
	w.eachRow(screen, rays, first, func(screen, rays, weights []T) {
		screen, rays = screen[:len(weights)], rays[:len(weights)]
		for i, weight := range weights {
			screen[i] = factor * weight * rays[i]
		}
	})
	for i := range w.taps {
		t := &w.taps[i]
		value := factor * rays[int(t.ray)-first]
		if w.rises == nil {
			spread(screen[t.place:], &t.weights, value)
			continue
		}
		for row, rise := range w.rises[i] {
			spread(screen[int(t.place)+row*w.stride:], &t.weights, rise*value)
		}
	}
}
