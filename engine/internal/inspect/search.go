package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/oedbench/oedbench/engine/internal/locate"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// search is one for the defects of a part.
type search struct {
	*Part
	set       *radiograph.Set
	predicted []radiograph.Prediction
	noise     radiograph.Noise
	views     []*view
	zoom      float64 // the cells in a unit of length, at the part's centre
	scales    []scale
	threshold float64
	workers   int
}

// scale is one size of ball.
type scale struct {
	radius float64
	// excess is by how much the fits spread more than the weights say, and at least 1. Real noise is blurred, and a real drawing has errors of its own.
	excess   float64
	filtered []*filtered
}

// radii returns those of the balls that are tried: from about a cell to a sixth of the part's. Any size between is fitted well by its nearest.
// What is hardly larger than the tolerance can't be told from a rough surface.
func (p *Part) radii(zoom float64) (radii []float64) {
	const first, factor = 0.9, 1.8
	for radius := max(first/zoom, 2*p.Tolerance); radii == nil || radius < p.Radius/6; radius *= factor {
		radii = append(radii, radius)
	}
	return radii
}

// threshold returns the significance that noise reaches anywhere in the share FalseAlarms of the parts. Places a radius apart count as independent.
func (p *Part) threshold(zoom float64) float64 {
	places := 0.0
	for _, radius := range p.radii(zoom) {
		places += float64(p.Grid.Count()) * math.Pow(p.Grid.Pixel/radius, float64(p.Grid.Axes()))
	}
	return -distuv.UnitNormal.Quantile(FalseAlarms / 2 / max(places, 1))
}

func (p *Part) newSearch(set *radiograph.Set, found *locate.Found, workers int) *search {
	s := &search{Part: p, set: set, predicted: make([]radiograph.Prediction, len(set.Views)), views: make([]*view, len(set.Views)), workers: workers}
	parallel.Do(workers, len(set.Views), func(_, j int) {
		s.predicted[j].Cast(p.Drawing, set.Views[j].Moved(found.Back()), set.Detector)
		s.predicted[j].Measure(found.Curve, set.AreCounts)
	})
	residuals := set.Residuals(s.predicted)
	s.noise = set.Noise(residuals)
	parallel.Do(workers, len(set.Views), func(_, j int) {
		var known []float64
		if set.Known != nil {
			known = set.Known[j]
		}
		s.views[j] = newView(set.Views[j].Moved(found.Back()), set.Detector, &s.predicted[j], found.Curve, s.noise, known, p.Tolerance)
		s.views[j].residuals = residuals[j]
	})
	for _, v := range s.views {
		s.zoom += v.Zoom(p.Centre) / float64(len(s.views))
	}
	s.threshold = p.threshold(s.zoom)
	for _, radius := range p.radii(s.zoom) {
		s.scales = append(s.scales, scale{radius: radius})
	}
	s.filter()
	for k := range s.scales {
		s.scales[k].excess = s.excess(s.scales[k])
	}
	return s
}

func (s *search) filter() {
	for k := range s.scales {
		own := make([]*filtered, len(s.views))
		parallel.Do(s.workers, len(own), func(_, j int) { own[j] = s.views[j].filter(s.scales[k].radius, s.zoom) })
		s.scales[k].filtered = own
	}
}

// excess returns a scale's, from the median significance of its fits in the part's shadow.
func (s *search) excess(of scale) float64 {
	var sizes []float64
	for j, f := range of.filtered {
		for i, fit := range f.fits {
			if fit[1] > 0 && s.predicted[j].Lengths[i/f.cells*f.step*f.Cells+i%f.cells*f.step] > 0 {
				sizes = append(sizes, math.Abs(fit[0])/math.Sqrt(fit[1]))
			}
		}
	}
	const perMedian = 1.483 // a normal distribution's deviation
	return max(1, perMedian*pick.Median(pick.From(sizes, pick.Spread(len(sizes), 1<<13))))
}

// at returns the sums of the views' fits at a point.
func (of *scale) at(p r3.Vec) (product, precision float64) {
	for _, f := range of.filtered {
		own, ownPrecision := f.at(p)
		product, precision = product+own, precision+ownPrecision
	}
	return product, precision * of.excess * of.excess
}

// ball is a defect as a search fits it. The amplitude is −1 for a void.
type ball struct {
	centre                          r3.Vec
	radius, amplitude, significance float64
	scale                           *scale // whose weights and window it is fitted with
}

// credit returns the factor of a ball's significance, by its sign and its place. Air can't go missing, and what floats in it is no part of the part.
// More than the material's value would be a denser inclusion, which is far rarer than an error of the drawing, so it needs twice the evidence.
func (s *search) credit(p r3.Vec, radius, sign float64) float64 {
	switch material := s.material(p); {
	case sign < 0 && material <= 0.2:
		return 0
	case sign > 0 && material >= 0.8:
		return 0.5
	case sign > 0 && !slices.ContainsFunc(around, func(to r3.Vec) bool { return s.material(r3.Add(p, r3.Scale(1.3*radius+s.Grid.Pixel, to))) > 0.2 }):
		return 0
	}
	return 1
}

// candidates returns the places that are nearly significant, the most so first. Of neighbours it takes one.
func (s *search) candidates() (all []ball) {
	const nearly, block = 0.75, 3 // of the threshold, and places along a side
	for k := range s.scales {
		of := &s.scales[k]
		g := s.Fit(block*max(of.radius, 1/s.zoom), of.radius)
		byLine := make([][]ball, g.Depth*g.Height)
		parallel.Do(s.workers, len(byLine), func(_, line int) {
			for col := range g.Width {
				best, middle := ball{radius: of.radius, significance: nearly * s.threshold, scale: of}, g.At(line*g.Width+col)
				for i := range int(math.Pow(block, float64(g.Axes()))) {
					p := r3.Add(middle, r3.Scale(g.Pixel/block, r3.Vec{X: float64(i%block - 1), Y: float64(i/block%block - 1), Z: float64((i/block/block+1)%block - 1)}))
					product, precision := of.at(p)
					if !(product*product > best.significance*best.significance*precision) {
						continue
					}
					if own := s.credit(p, of.radius, product) * math.Abs(product) / math.Sqrt(precision); own > best.significance {
						best.centre, best.amplitude, best.significance = p, product, own
					}
				}
				if best.amplitude != 0 {
					byLine[line] = append(byLine[line], best)
				}
			}
		})
		all = append(all, slices.Concat(byLine...)...)
	}
	slices.SortStableFunc(all, func(a, b ball) int { return cmp.Compare(b.significance, a.significance) })
	return all
}

// fitted returns a ball with its amplitude and its significance in the residuals as they are now. One whose amplitude changes its sign has none.
func (s *search) fitted(b ball) ball {
	var product, precision float64
	window := b.scale.radius * s.zoom
	for _, v := range s.views {
		var own sums
		v.around(b.centre, b.radius, window, func(i int, length float64) { own.add(v.weight(i, window), length, v.residuals[i]/v.slopes[i]) })
		ownProduct, ownPrecision := own.fit()
		product, precision = product+ownProduct, precision+ownPrecision
	}
	if b.significance = 0; product*b.amplitude > 0 && precision > 0 {
		b.amplitude, b.significance = product/precision, s.credit(b.centre, b.radius, product)*math.Abs(product)/math.Sqrt(precision)/b.scale.excess
	}
	return b
}

// refined moves a ball and changes its radius, by steps that halve, for as long as that makes it more significant.
func (s *search) refined(b ball) ball {
	const mostMoves = 60
	for step, moves := b.radius/2, 0; step > b.scale.radius/10 && moves < mostMoves; moves++ {
		before := b.significance
		for k := range 2*s.Grid.Axes() + 2 {
			next, by := b, step*float64(k%2*2-1)
			if k/2 < s.Grid.Axes() {
				next.centre = r3.Add(b.centre, r3.Scale(by, rigid.Axis(k/2)))
			} else {
				next.radius = min(max(b.radius+by/2, b.scale.radius/1.5), 1.5*b.scale.radius)
			}
			if next = s.fitted(next); next.significance > b.significance {
				b = next
			}
		}
		if b.significance == before {
			step /= 2
		}
	}
	return b
}

// findBalls takes the most significant ball out of the residuals, again and again. A real defect is no ball, so its shadow then counts for less.
// Otherwise what is left of it would show as further defects along its rays.
func (s *search) findBalls(ctx context.Context) (balls []ball) {
	const mostBalls, mostRounds, kept, left = 200, 3, 0.8, 0.15
	for round := 0; round < mostRounds; round++ {
		before := len(balls)
		for _, b := range s.candidates() {
			// A candidate that has lost much to an earlier one was its ghost, or must wait for its turn in the next round.
			if own := s.fitted(b); len(balls) < mostBalls && ctx.Err() == nil && (own.significance > kept*b.significance || len(balls) == before) && own.significance > 0 {
				if b = s.refined(own); b.significance < s.threshold {
					continue
				}
				balls = append(balls, b)
				for _, v := range s.views {
					v.around(b.centre, b.radius, b.radius*s.zoom, func(i int, length float64) { v.residuals[i] -= b.amplitude * length * v.slopes[i] })
					v.around(b.centre, 1.4*b.radius+0.5/s.zoom, b.radius*s.zoom, func(i int, length float64) { v.surfaces[i] += square(left * b.amplitude * length) })
				}
			}
		}
		if len(balls) == before {
			break
		}
		s.filter()
	}
	slices.SortStableFunc(balls, func(a, b ball) int { return cmp.Compare(b.significance, a.significance) })
	return balls
}

// nineInTen is the deviations by which a void's mean significance must exceed the threshold, for it to be found that often.
const nineInTen = 1.28

// smallestVoids returns the diameter of the void that would be found at each voxel of material, and that which is found in the share Covered of them.
// It is the part's own where none would.
func (s *search) smallestVoids() (voids []float64, covering float64) {
	// The amplitude that each scale's ball gets from a void, for diameters that rise by 3 %.
	var diameters []float64
	amplitudes, v := make([][]float64, len(s.scales)), s.views[0]
	for diameter := 0.3 / s.zoom; diameter < 3*s.scales[len(s.scales)-1].radius; diameter *= 1.03 {
		diameters = append(diameters, diameter)
	}
	for k, of := range s.scales {
		size, greatest := of.radius*s.zoom, 0.0
		n := reach(size)
		for _, diameter := range diameters {
			var own sums
			for i := 0; i < (2*n+1)*min(2*n+1, v.Rows) && diameter < 3.2*of.radius; i++ {
				across, down := float64(i%(2*n+1)-n), float64(i/(2*n+1)-min(n, v.Rows-1))
				// On average a void is a quarter of a cell off the cells' middles.
				own.add(1, v.chord(size, across, down), v.chord(diameter/2*s.zoom, across+0.25, down+0.25*float64(min(v.Rows-1, 1))))
			}
			if product, precision := own.fit(); precision > 0 {
				greatest = max(greatest, product/precision)
			}
			amplitudes[k] = append(amplitudes[k], greatest)
		}
	}
	voids = make([]float64, len(s.Material))
	parallel.Do(s.workers, s.Grid.Depth*s.Grid.Height, func(_, line int) {
		for i := line * s.Grid.Width; i < (line+1)*s.Grid.Width; i++ {
			for k := 0; k < len(s.scales) && s.Material[i] > 0.2; k++ {
				_, precision := s.scales[k].at(s.Grid.At(i))
				voids[i] = cmp.Or(voids[i], 2*s.Radius)
				if at, _ := slices.BinarySearch(amplitudes[k], (s.threshold+nineInTen)*square(s.scales[k].excess)/math.Sqrt(precision)); at < len(diameters) {
					voids[i] = min(voids[i], diameters[at])
				}
			}
		}
	})
	places, _ := floats.Find(nil, func(void float64) bool { return void > 0 }, voids, -1)
	sorted, weights := pick.From(voids, places), pick.From(s.Material, places)
	if stat.SortWeighted(sorted, weights); places == nil {
		return voids, 2 * s.Radius
	}
	return voids, stat.Quantile(Covered, stat.Empirical, sorted, weights)
}
