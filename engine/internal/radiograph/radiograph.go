// Package radiograph holds a few measured views of a known part, and predicts them from its drawing.
package radiograph

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/pick"
)

// Detector is the size of a view. That of a picture has one row.
type Detector struct{ Rows, Cells int }

// Size returns the number of its rays.
func (d Detector) Size() int { return d.Rows * d.Cells }

// Slopes returns the central differences of a picture at a ray, along the cells and along the rows. Beyond the edges it goes on level.
func (d Detector) Slopes(picture []float64, row, cell int) (across, down float64) {
	line := picture[row*d.Cells:][:d.Cells]
	return (line[min(cell+1, d.Cells-1)] - line[max(cell-1, 0)]) / 2, (picture[min(row+1, d.Rows-1)*d.Cells+cell] - picture[max(row-1, 0)*d.Cells+cell]) / 2
}

// Steepness returns the square of a picture's slope at each ray.
func (d Detector) Steepness(picture []float64) []float64 {
	return grid.Image(d.Rows, d.Cells).Steepness(picture, picture)
}

// Set is some measured views.
type Set struct {
	Detector
	Views  []geometry.View // on the stage, in the unit of the part
	Angles []float64       // their names
	// These are by view, and then by ray. Known is the share of a ray's cells that have a value, and is nil for all.
	Integrals, Known [][]float64
	// AreCounts says that the integrals are −log of counts. A cell then averages the counts of its rays, and its noise is that of photons.
	AreCounts bool
}

// KnownAt returns that share for a ray.
func (s *Set) KnownAt(view, ray int) float64 {
	if s.Known == nil {
		return 1
	}
	return s.Known[view][ray]
}

// Pick returns the set of the views at these places.
func (s *Set) Pick(places []int) *Set {
	some := &Set{s.Detector, pick.From(s.Views, places), pick.From(s.Angles, places), pick.From(s.Integrals, places), nil, s.AreCounts}
	if s.Known != nil {
		some.Known = pick.From(s.Known, places)
	}
	return some
}

// Binned returns the set whose cells are that many of these across. Those that are left over at the ends are dropped.
func (s *Set) Binned(bin int) *Set {
	if bin == 1 {
		return s
	}
	rowBin := min(bin, s.Rows)
	b := &Set{Detector: Detector{s.Rows / rowBin, s.Cells / bin}, Angles: s.Angles, AreCounts: s.AreCounts}
	means := func(picture []float64, ofCounts bool) []float64 {
		sums := make([]float64, b.Size())
		for row := range b.Rows * rowBin {
			for cell, v := range picture[row*s.Cells:][:b.Cells*bin] {
				if ofCounts {
					v = math.Exp(-v)
				}
				sums[row/rowBin*b.Cells+cell/bin] += v / float64(bin*rowBin)
			}
		}
		for i := 0; i < len(sums) && ofCounts; i++ {
			sums[i] = -math.Log(sums[i])
		}
		return sums
	}
	for j, v := range s.Views {
		cell, row := v.Steps()
		v.Detector = r3.Sub(v.Detector, r3.Add(r3.Scale(float64(s.Cells%bin)/2, cell), r3.Scale(float64(s.Rows%rowBin)/2, row)))
		v.Pitch *= float64(bin)
		b.Views, b.Integrals = append(b.Views, v), append(b.Integrals, means(s.Integrals[j], s.AreCounts))
		if s.Known != nil {
			b.Known = append(b.Known, means(s.Known[j], false))
		}
	}
	return b
}

// Level returns the usual line integral in the part's shadow: the mean of the squares over that of the values.
func (s *Set) Level() float64 {
	var squares, sum float64
	for _, picture := range s.Integrals {
		for _, y := range picture {
			if y > 0 {
				squares, sum = squares+y*y, sum+y
			}
		}
	}
	return squares / max(sum, math.SmallestNonzeroFloat64)
}

// Noise is that of a line integral y. Its variance is Air²·exp(Growth·y).
type Noise struct{ Air, Growth float64 }

// Variance returns that of a ray.
func (n Noise) Variance(y float64) float64 { return n.Air * n.Air * math.Exp(min(n.Growth*y, 50)) }

// LeastNoise is the share of the usual line integral by which rays without noise still differ from a model's.
const LeastNoise = 1e-3

// Noise estimates it from the second differences of some residuals, in the part's shadow. The integrals themselves will do for a rough estimate.
func (s *Set) Noise(residuals [][]float64) Noise {
	const shadow = 0.1
	level := s.Level()
	var halves [2]struct{ bends, integrals []float64 } // the thin and the thick
	n := Noise{}
	if s.AreCounts {
		n.Growth = 1
	}
	for j, r := range residuals {
		for _, i := range pick.Spread(len(r), 1<<16/len(residuals)) {
			if y := s.Integrals[j][i]; y > shadow*level && i%s.Cells > 0 && i%s.Cells < s.Cells-1 {
				half := &halves[0]
				if y > level && !s.AreCounts {
					half = &halves[1]
				}
				half.bends, half.integrals = append(half.bends, math.Abs(r[i-1]-2*r[i]+r[i+1])*math.Exp(-n.Growth*y/2)), append(half.integrals, y)
			}
		}
	}
	const perMedian = 1.483 / 2.449 // a normal distribution's deviation, over √6
	n.Air = max(perMedian*pick.Median(halves[0].bends), LeastNoise*level)
	if thick := perMedian * pick.Median(halves[1].bends); thick > n.Air && halves[0].bends != nil {
		thin := pick.Median(halves[0].integrals)
		n.Growth = 2 * math.Log(thick/n.Air) / (pick.Median(halves[1].integrals) - thin)
		n.Air *= math.Exp(-n.Growth * thin / 2)
	}
	return n
}

// Residuals returns what some predictions miss of the views.
func (s *Set) Residuals(predicted []Prediction) (all [][]float64) {
	for j, p := range predicted {
		all = append(all, floats.SubTo(make([]float64, s.Size()), s.Integrals[j], p.Integrals))
	}
	return all
}
