package primal

import (
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// part is some lines of the first-order solver's vectors, with the kernels' numbers and the squares of their steps.
type part struct {
	first, end   int
	byLane       []float32
	primal, dual [Size]float32
}

// partPixels is the least work that is worth waking a thread for.
const partPixels = 1 << 13

// partition makes the parts by the size alone, so that the sums have the same order for any threads and lanes.
func (s *FirstOrder) partition() {
	count := max(1, min(maxParts, s.lines, s.Count()/partPixels))
	s.parts = slices.Grow(s.parts[:0], count)[:count]
	for k := range s.parts {
		s.parts[k].first, s.parts[k].end = k*s.lines/count, (k+1)*s.lines/count
		zeroed(kernel.StepRows*s.steps.Width, &s.parts[k].byLane)
	}
}

// iterate runs the active lanes until each has converged or given up. v is x, or in a sensitivity z.
func (s *FirstOrder) iterate(ctx context.Context, v []float32, results []Result, warm []Warm) error {
	nextEdges := 4 * checkInterval
	for done := checkInterval; len(s.active) > 0; done += checkInterval {
		s.setNumbers(relaxation)
		for k := range checkInterval {
			if err := ctx.Err(); err != nil {
				return err
			}
			if k == checkInterval-1 {
				s.setNumbers(1)
			}
			s.products.Adjoint(s.bar[:s.size], s.y[:len(s.rays)])
			s.sweep(v)
			s.products.Apply(s.u[:len(s.rays)], s.bar[:s.size])
			s.steps.Fit(s.y, s.u, s.targets, s.weights, s.lengths, s.numbers)
		}
		s.check(v, results, done)
		if done == nextEdges && len(s.active) > 0 && s.Weight != 0 && !s.isLinearised {
			s.setShares() // a reconstruction may have edges that its start lacks
			nextEdges *= 3
		}
	}
	s.handOn(warm)
	return nil
}

func (p *pacer) unitOf(isLinear bool) float64 {
	if isLinear {
		return p.adjointUnit
	}
	return p.unit
}

// begin gives the lanes their paces, their y, and the p that belongs to the start.
func (s *FirstOrder) begin(v []float32, warm []Warm) {
	var rays [][]float64
	for i, w := range warm {
		s.lanes[i].begin(w.Pace, s.curvature()+s.Weight/s.lanes[i].unit, s.longest)
		rays = append(rays, w.Rays)
	}
	s.packRays(rays)
	for i, y := range s.rays {
		s.y[i] = float32(y / s.lanes[i&(s.width-1)].unitOf(s.isLinearised))
	}
	if s.Weight == 0 {
		return
	}
	for axis := range s.axes + 1 {
		s.duals[axis].reset(s.size, s.line())
	}
	// From zero, a step that is this long ends on the ball. That of a sensitivity ends within a thousandth of its limit.
	s.setNumbers(1)
	p := &s.parts[0]
	fill(p.byLane[kernel.StepSigma*s.steps.Width:][:s.steps.Width], float32(1e3*s.Weight/s.Smoothing))
	for line := range s.lines {
		s.ascend(p, v, line)
	}
}

// setNumbers sets the kernels' byLane. A lane that is not active gets the relaxation zero, and so stays as it is.
func (s *FirstOrder) setNumbers(relaxation float64) {
	width := s.steps.Width
	s.numbers = tiled.Resized(s.numbers, kernel.StepRows*width)
	for at := range width {
		i := at & (s.width - 1)
		l, n := &s.lanes[i], [kernel.StepRows]float32{kernel.StepLambda: 1, kernel.StepEpsilon: 1, kernel.StepOne: 1}
		if slices.Contains(s.active, i) {
			n[kernel.StepTau], n[kernel.StepCurvature] = float32(l.Step/l.share), float32(s.curvature())
			n[kernel.StepLower], n[kernel.StepUpper] = s.boundsOf(i)
			n[kernel.StepRelaxation], n[kernel.StepSigma] = float32(relaxation), float32(l.share/(l.Step*s.stiffestDifference()))
			n[kernel.StepLambda], n[kernel.StepEpsilon] = float32(s.Weight/l.unit), float32(s.Smoothing/l.unit)
		}
		if s.isLinearised {
			n[kernel.StepLower], n[kernel.StepUpper] = -math.MaxFloat32, math.MaxFloat32
		}
		for row, number := range n {
			s.numbers[row*width+at] = number
		}
	}
	// The misfit's step is shorter by its share, which Fit does not know. The passes over the pixels get τ itself.
	for _, p := range s.parts {
		copy(p.byLane, s.numbers)
		for at := range width {
			p.byLane[kernel.StepTau*width+at] *= float32(s.lanes[at&(s.width-1)].share)
		}
	}
}

// stiffestDifference bounds ‖∇‖².
func (s *FirstOrder) stiffestDifference() float64 { return 4 * float64(s.Shape.Axes()) }

// sweep takes the steps of x and of p, in one pass over the lines. A line's p waits for the next line's x̄.
func (s *FirstOrder) sweep(v []float32) {
	parallel.Do(s.options.Threads, len(s.parts), func(_, k int) {
		p := &s.parts[k]
		p.primal, p.dual = [Size]float32{}, [Size]float32{}
		for line := p.first; line < p.end; line++ {
			s.descend(p, v, line)
			if line > p.first {
				s.ascend(p, s.bar, line-1)
			}
		}
	})
	for k := range s.parts {
		s.ascend(&s.parts[k], s.bar, s.parts[k].end-1)
	}
}

// addSquares adds those of the kernel that has just run to a sum.
func (p *part) addSquares(sum *[Size]float32) {
	for i, square := range p.byLane[len(p.byLane)/kernel.StepRows*kernel.StepSquares:] {
		sum[i&laneMask] += square
	}
}

func (s *FirstOrder) descend(p *part, v []float32, line int) {
	at, linear, shifts := line*s.line(), s.zeros, s.zeros
	if len(s.shifts) > 0 {
		shifts = s.shifts[at:]
	}
	if len(s.linear) > 0 {
		linear = s.linear[at:]
	}
	own, before := [3][]float32{s.zeros, s.zeros, s.zeros}, [3][]float32{s.zeros, s.zeros, s.zeros}
	for axis := 0; axis < s.axes && s.Weight != 0; axis++ {
		own[axis], before[axis] = s.duals[axis].shifted(at), s.duals[axis].shifted(at-s.strides[axis])
	}
	s.steps.Descend(v[at:][:s.line()], s.bar[at:], linear, s.shares[at:], shifts, own[0], before[0], own[1], before[1], own[2], before[2], p.byLane)
	p.addSquares(&p.primal)
}

func (s *FirstOrder) ascend(p *part, bar []float32, line int) {
	if s.Weight == 0 {
		return
	}
	at, strides := line*s.line(), s.strides
	if line == s.lines-1 {
		strides[s.axes-1] = 0
	}
	kernels, other := [2]kernel.Ascent{s.steps.Ascend2, s.steps.Ascend3}, s.duals[s.axes].shifted(at)
	if s.isLinearised {
		kernels, other = [2]kernel.Ascent{s.steps.Linearised2, s.steps.Linearised3}, s.x[at:]
	}
	kernels[s.axes-2](s.duals[0].shifted(at)[:s.line()], s.duals[1].shifted(at), s.duals[2].shifted(at), other, bar[at:], s.masks, p.byLane, 4*strides[0], 4*strides[1], 4*strides[2])
	p.addSquares(&p.dual)
}

// check adapts the steps, and ends the lanes that have converged, or that can't.
func (s *FirstOrder) check(v []float32, results []Result, iterations int) {
	var primal, dual row
	for at, square := range s.numbers[kernel.StepSquares*s.steps.Width:] {
		i := at & (s.width - 1)
		dual[i] += float64(square)
		for k := range s.parts {
			primal[i] += float64(s.parts[k].primal[at])
			dual[i] += float64(s.parts[k].dual[at]) * s.stiffestDifference()
		}
	}
	norms, done := s.norms(v), 1.0
	sizes := norms
	if !s.isLinearised {
		single := kernel.LanesOf[float32](s.options.Kernels, s.steps.Width)
		single.Mix(s.bar[:s.size], plusOnes, s.x, minusOnes, s.z)
		for i, distance := range s.norms(s.bar) {
			sizes[i] = max(distance, leastSize*sizes[i])
		}
	}
	s.active = slices.DeleteFunc(s.active, func(i int) bool {
		l, r := &s.lanes[i], &results[i]
		estimate := l.check(math.Sqrt(primal[i]), l.Step*math.Sqrt(dual[i]/l.share))
		r.Iterations, r.Bound = iterations, max(estimate, rounding*norms[i])/max(sizes[i], math.SmallestNonzeroFloat32)
		r.Converged, done = r.Bound <= s.options.Tolerance, min(done, l.shareDone(min(r.Bound, 1)/s.options.Tolerance))
		return r.Converged || iterations >= maxFirstOrder || l.isRounding(norms[i]) || !(primal[i]+dual[i] < math.MaxFloat32)
	})
	if s.options.Progress != nil {
		s.options.Progress(done)
	}
}

var plusOnes, minusOnes = slices.Repeat([]float32{1}, Size), slices.Repeat([]float32{-1}, Size)

func (s *FirstOrder) norms(v []float32) (norms row) {
	single, squares := kernel.LanesOf[float32](s.options.Kernels, s.steps.Width), s.numbers[:s.steps.Width]
	for line := range slices.Chunk(v[:s.size], s.line()) {
		single.Dot(squares, line, line)
		for at, square := range squares {
			norms[at&(s.width-1)] += float64(square)
		}
	}
	for i, square := range norms {
		norms[i] = math.Sqrt(square)
	}
	return norms
}

// handOn replaces each Warm.
func (s *FirstOrder) handOn(warm []Warm) {
	var rays [][]float64
	for i := range warm {
		warm[i].Pace, rays = s.lanes[i].learnt(), append(rays, warm[i].Rays)
	}
	for i := range s.rays {
		s.rays[i] = float64(s.y[i]) * s.lanes[i&(s.width-1)].unitOf(s.isLinearised)
	}
	if len(s.rays) > 0 {
		s.matrix.UnpackRays(rays, s.rays)
	}
}
