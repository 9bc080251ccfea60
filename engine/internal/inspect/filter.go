package inspect

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
)

// view is one radiograph, in the drawing's frame. Its lists are by ray, and in lengths of material.
type view struct {
	geometry.View
	radiograph.Detector
	project geometry.Projection
	// slopes are those of the curve. residuals are line integrals, less the defects that were found.
	slopes, residuals []float64
	// The variances of the noise, and of the surfaces' errors. The second are alike in neighbouring rays.
	noise, surfaces []float64
}

// The tolerance is taken for two standard deviations. The rays of a cell also place an edge only to a part of its width.
const deviationsInTolerance, edgeInCell = 2, 0.06

// newView returns one without residuals. known is as in radiograph.Set, and may be nil.
func newView(v geometry.View, size radiograph.Detector, p *radiograph.Prediction, curve radiograph.Curve, noise radiograph.Noise, known []float64, tolerance float64) *view {
	w := &view{View: v, Detector: size, project: v.Projection(), slopes: make([]float64, size.Size()), noise: make([]float64, size.Size()), surfaces: size.Steepness(p.Lengths)}
	shift := math.Hypot(tolerance/deviationsInTolerance*v.Zoom(r3.Vec{}), edgeInCell)
	// An edge that may move by a cell or more makes its neighbours steep too.
	for range int(min(3*shift, 8)) {
		w.surfaces = w.widened(w.surfaces)
	}
	air := noise.Variance(curve[0])
	for i, length := range p.Lengths {
		w.slopes[i], w.noise[i] = max(curve.Slope(length), curve[1]/8), air
		if length > 0 {
			w.noise[i] = noise.Variance(p.Integrals[i])
		}
		if w.noise[i] /= w.slopes[i] * w.slopes[i]; known != nil {
			w.noise[i] /= max(known[i], 1e-12)
		}
		// A ray also crosses two faces or more, each of which may be off. Beside the part, scatter and a holder do as much.
		w.surfaces[i] = shift*shift*w.surfaces[i] + 2*square(tolerance/deviationsInTolerance)
	}
	return w
}

// widened returns the greatest of each ray's value and its neighbours'.
func (v *view) widened(values []float64) []float64 {
	out := make([]float64, len(values))
	for i, value := range values {
		out[i] = max(value, values[max(i-1, 0)], values[min(i+1, len(values)-1)], values[max(i-v.Cells, i%v.Cells)], values[min(i+v.Cells, len(values)-v.Cells+i%v.Cells)])
	}
	return out
}

// weight returns that of a ray for a ball whose shadow has that radius in cells. The surfaces' errors add up over the rays along an edge, and noise does not.
func (v *view) weight(i int, radius float64) float64 {
	return 1 / (v.noise[i] + (1+2*radius)*v.surfaces[i])
}

// place returns the cell and the row of a point's shadow.
func (v *view) place(p r3.Vec) (cell, row float64) {
	at := v.project.Of(p)
	return at[0] + float64(v.Cells-1)/2, at[1] + float64(v.Rows-1)/2
}

// chord returns the mean length within a ball, over a cell that is that far from the middle of its shadow. All three are in cells.
func (v *view) chord(radius, across, down float64) (sum float64) {
	if across*across+down*down > (radius+0.75)*(radius+0.75) {
		return 0
	}
	high := 1.0 / 3
	if v.Rows == 1 {
		high = 0
	}
	for k := range 9 {
		x, y := across+float64(k%3-1)/3, down+float64(k/3-1)*high
		if square := radius*radius - x*x - y*y; square > 0 {
			sum += math.Sqrt(square)
		}
	}
	return 2 * sum / 9
}

// reach returns the cells to either side of a ball's middle that its fit takes in.
func reach(radius float64) int { return int(1.5*radius + 2) }

// sums are the weighted ones of a fit of a ball's shadow k, and of a constant, to the residuals r. The constant takes up a holder, scatter, or a face that is a little off.
type sums struct{ one, k, kk, r, kr float64 }

func (s *sums) add(weight, k, r float64) {
	s.one, s.k, s.kk, s.r, s.kr = s.one+weight, s.k+weight*k, s.kk+weight*k*k, s.r+weight*r, s.kr+weight*k*r
}

// fit returns the two numbers whose ratio is the ball's amplitude. The second is one over that one's variance. Both add up over the views.
func (s *sums) fit() (product, precision float64) {
	if s.one == 0 {
		return 0, 0
	}
	return s.kr - s.k*s.r/s.one, max(s.kk-s.k*s.k/s.one, 0)
}

// around calls f with the rays that the fit of a ball takes in, and with their lengths in it. The window is that of a radius in cells.
func (v *view) around(centre r3.Vec, radius, window float64, f func(i int, length float64)) {
	cell, row := v.place(centre)
	zoom, n := v.Zoom(centre), reach(window)
	for j := max(int(math.Round(row))-n, 0); j <= min(int(math.Round(row))+n, v.Rows-1); j++ {
		for i := max(int(math.Round(cell))-n, 0); i <= min(int(math.Round(cell))+n, v.Cells-1); i++ {
			f(j*v.Cells+i, v.chord(radius*zoom, float64(i)-cell, float64(j)-row)/zoom)
		}
	}
}

// filtered is the fit of one ball at every step-th ray of a view.
type filtered struct {
	*view
	step, cells, rows int
	fits              [][2]float64
}

// filter fits a ball of that radius. zoom is the cells in a unit of length. Without residuals it gives the precisions alone.
func (v *view) filter(radius, zoom float64) *filtered {
	size := radius * zoom
	f := &filtered{view: v, step: max(1, int(size/2))}
	f.cells, f.rows = (v.Cells-1)/f.step+2, (v.Rows-1)/f.step+2
	f.fits = make([][2]float64, f.cells*f.rows)
	type tap struct {
		across, down int
		length       float64
	}
	var taps []tap
	n := reach(size)
	for down := -min(n, v.Rows-1); down <= min(n, v.Rows-1); down++ {
		for across := -n; across <= n; across++ {
			if length := v.chord(size, float64(across), float64(down)) / zoom; length > 0 {
				taps = append(taps, tap{across, down, length})
			}
		}
	}
	// The constant's sums are differences of running ones.
	weighted, running := make([][2]float64, v.Size()), make([][2]float64, (v.Rows+1)*(v.Cells+1))
	for i := range weighted {
		if weighted[i][0] = v.weight(i, size); v.residuals != nil {
			weighted[i][1] = weighted[i][0] * v.residuals[i] / v.slopes[i]
		}
		at := i + i/v.Cells + v.Cells + 2
		for k, value := range weighted[i] {
			running[at][k] = value + running[at-1][k] + running[at-v.Cells-1][k] - running[at-v.Cells-2][k]
		}
	}
	for row := 0; row < v.Rows; row += f.step {
		top, bottom := max(row-n, 0)*(v.Cells+1), min(row+n+1, v.Rows)*(v.Cells+1)
		for cell := 0; cell < v.Cells; cell += f.step {
			left, right := max(cell-n, 0), min(cell+n+1, v.Cells)
			box := func(k int) float64 {
				return running[bottom+right][k] - running[bottom+left][k] - running[top+right][k] + running[top+left][k]
			}
			s := sums{one: max(box(0), 0), r: box(1)}
			for _, t := range taps {
				if uint(row+t.down) < uint(v.Rows) && uint(cell+t.across) < uint(v.Cells) {
					w := &weighted[(row+t.down)*v.Cells+cell+t.across]
					s.k, s.kk, s.kr = s.k+w[0]*t.length, s.kk+w[0]*t.length*t.length, s.kr+w[1]*t.length
				}
			}
			fit := &f.fits[row/f.step*f.cells+cell/f.step]
			fit[0], fit[1] = s.fit()
		}
	}
	return f
}

// at interpolates the fit at a point's shadow. It is zero beside the detector.
func (f *filtered) at(p r3.Vec) (product, precision float64) {
	cell, row := f.place(p)
	if f.Rows == 1 {
		row = 0
	}
	if !(cell >= 0 && row >= 0 && cell <= float64(f.Cells-1) && row <= float64(f.Rows-1)) {
		return 0, 0
	}
	cell, row = cell/float64(f.step), row/float64(f.step)
	i, right, down := int(row)*f.cells+int(cell), cell-float64(int(cell)), row-float64(int(row))
	a, b, c, d := &f.fits[i], &f.fits[i+1], &f.fits[i+f.cells], &f.fits[i+f.cells+1]
	wa, wb, wc, wd := (1-right)*(1-down), right*(1-down), (1-right)*down, right*down
	return wa*a[0] + wb*b[0] + wc*c[0] + wd*d[0], wa*a[1] + wb*b[1] + wc*c[1] + wd*d[1]
}

func square(v float64) float64 { return v * v }
