package primal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// FirstOrder solves the same problem as Solver to three or four digits, in float32 and without the barrier. It is for one goroutine.
// M must have no negative entries but a few small ones, P must be a multiple of the identity, and all the pixels must have the same bounds, but for a shift.
//
// The method is that of Chambolle and Pock, over-relaxed. The smoothed total variation is the length of (∇x, ε), so it is the greatest
// p·(∇x, ε) over a ball of radius λ. With y for the weighted misfit, an iteration finds
//
//	x⁺ = clamp((x − τ(Mᵀy + ∇ᵀp − α²μ))/(1 + τα²)),    x̄ = 2x⁺ − x,
//	p⁺ = the projection of p + σ(∇x̄, ε) on that ball,
//	y⁺ = y + (R²Mx̄ − Rd − y)/(1 + τcR²).
//
// Each pixel has its own share of τ. With S for the shares, a ray's c is its row's sum in MS times the greatest sum of a column of M,
// so diag(c) bounds MSMᵀ. A sensitivity takes the derivative of the same iteration.
type FirstOrder struct {
	Objective
	options  Options
	matrix   Matrix
	products Products[float32]
	layout
	steps *kernel.Steps

	// By pixel. Until a sensitivity needs it, z holds the guesses.
	x, z, bar []float32
	shares    []float32 // of τ
	dense     []float32 // for the products, if the lines are padded
	linear    []float32 // the objective's linear term, or empty
	shifts    []float32 // of the bounds from those of the first pixel, or empty
	duals     [4]margined

	// By row of M.
	y, u, targets, weights, lengths []float32
	rays                            []float64
	longest, column                 float64 // the greatest c, and the greatest sum of a column

	isLinearised bool // it has gone on to the sensitivities

	lanes   [Size]pacer
	active  []int
	numbers []float32 // the kernels' byLane
	parts   []part
}

// Warm is what a first-order solve hands on to that of a similar problem. The zero value starts cold.
type Warm struct {
	Rays []float64 // y, by ray. A nil list stands for zeros, and gets no result
	Pace
}

// Suits reports whether FirstOrder can take an objective.
func (o *Objective) Suits() bool {
	if o.AddRest != nil || !isUniform(o.Diagonal) {
		return false
	}
	lower, upper := o.bounds(0)
	if !o.hasShifts() {
		return true
	}
	for j := range max(len(o.Lower), len(o.Upper)) {
		if below, above := o.bounds(j); !(math.Abs(above-below-(upper-lower)) <= 1e-12*(upper-lower)) {
			return false
		}
	}
	return true
}

func isUniform(list []float64) bool {
	return !slices.ContainsFunc(list, func(v float64) bool { return v != list[0] })
}

func (o *Objective) hasShifts() bool { return !isUniform(o.Lower) || !isUniform(o.Upper) }

// FirstOrderBytes returns the memory that it takes for each lane. A sensitivity takes one more list.
func FirstOrderBytes(pixels, rows float64, axes int, sensitivity bool) float64 {
	lists := 5 + axes
	if sensitivity {
		lists++
	}
	return 4*pixels*float64(lists) + 28*rows
}

// Forget drops what refers to a problem, and keeps the memory.
func (s *FirstOrder) Forget() {
	s.Objective, s.matrix, s.products = Objective{}, Matrix{}, Products[float32]{}
}

// Solve solves some instances, each from the Pixels of its result and from its Warm, and replaces both. The only error is the context's.
// matrix is as for Solver.
func (s *FirstOrder) Solve(ctx context.Context, o Objective, matrix func(lanes int) Matrix, results []Result, warm []Warm, instances []Instance, options Options) error {
	s.Objective, s.options = o, options
	s.bind(matrix, len(results))
	s.measureMatrix()
	s.setData(instances)
	s.active, s.linear, s.isLinearised = s.active[:0], s.linear[:0], false
	var starts, guesses [][]float64
	var units, inverses row
	for i, r := range results {
		s.active, starts, guesses = append(s.active, i), append(starts, r.Pixels), append(guesses, instances[i].Guess)
		units[i], inverses[i] = s.lanes[i].unit, 1/s.lanes[i].unit
	}
	pack(&s.layout, s.x, starts, &inverses)
	pack(&s.layout, s.z, guesses, &inverses)
	lower, upper := s.bounds(0)
	if s.shifts = s.shifts[:0]; s.hasShifts() {
		shifts := slices.Clone(s.Lower)
		floats.AddConst(-lower, shifts)
		zeroed(s.size, &s.shifts)
		pack(&s.layout, s.shifts, slices.Repeat([][]float64{shifts}, len(results)), &inverses)
		lower, upper = math.Inf(-1), math.Inf(1)
	}
	if s.Mean != nil {
		zeroed(s.size, &s.linear)
		floats.Scale(-s.curvature(), inverses[:])
		pack(&s.layout, s.linear, slices.Repeat([][]float64{s.Mean}, len(results)), &inverses)
	}
	s.begin(s.x, warm)
	if len(guesses[0]) > 1 { // a uniform start shows no edges
		s.setShares()
	}
	err := s.iterate(ctx, s.x, results, warm)
	s.unpack(results, s.x, &units, lower, upper) // float32 has rounded the bounds
	for k := 0; k < len(results) && len(s.shifts) > 0; k++ {
		for j, v := range results[k].Pixels {
			results[k].Pixels[j] = clamp(v, At(s.Lower, j), At(s.Upper, j))
		}
	}
	return err
}

// Sensitivity is that of Solver, but its tolerance is for the error relative to z, and it takes a Warm too.
func (s *FirstOrder) Sensitivity(ctx context.Context, results []Result, warm []Warm, w [][]float64, tolerance float64) error {
	s.options.Tolerance, s.options.Progress = tolerance, nil
	if !s.isLinearised {
		s.isLinearised = true
		s.setShares()
	}
	zeroed(s.size, &s.linear)
	clear(s.z)
	clear(s.targets)
	s.active = s.active[:0]
	var starts [][]float32
	var units, inverses row
	for i := range results {
		results[i].Converged, results[i].Iterations, starts = false, 0, append(starts, results[i].Start)
		if l := &s.lanes[i]; w[i] != nil {
			s.active, l.adjointUnit = append(s.active, i), powerOfTwoNear(floats.Norm(w[i], math.Inf(1))*l.Step)
			units[i], inverses[i] = l.adjointUnit, 1/l.adjointUnit
		}
	}
	pack(&s.layout, s.z, starts, &inverses)
	floats.Scale(-1, inverses[:])
	pack(&s.layout, s.linear, w, &inverses)
	for i, share := range s.shares[:s.size] {
		if share == 0 {
			s.z[i] = 0
		}
	}
	s.begin(s.z, warm)
	err := s.iterate(ctx, s.z, results, warm)
	s.unpack(results, s.z, &units, math.Inf(-1), math.Inf(1))
	return err
}

func (s *FirstOrder) curvature() float64 { return s.PriorWeight * s.Diagonal[0] }

// powerOfTwoNear returns a unit for values of that size, in which float32 can square them.
func powerOfTwoNear(size float64) float64 {
	if !(size > 0x1p-500 && size < 0x1p500) {
		return 1
	}
	return math.Exp2(math.Round(math.Log2(size)))
}

// bind sizes the solver for that many instances.
func (s *FirstOrder) bind(matrix func(lanes int) Matrix, count int) {
	width := kernel.LanesOf[float32](s.options.Kernels, count).Width
	s.steps = kernel.StepsOf(s.options.Kernels, width)
	if s.options.Alone {
		width, s.steps = 1, kernel.StepsOf(s.options.Kernels, kernel.Wide)
	}
	s.reset(s.Shape, width, s.steps.Width)
	s.matrix = matrix(width)
	s.products = s.padded(s.matrix.Fast, &s.dense)
	// The differences read a little beyond the last line.
	zeroed(s.size+s.strides[s.axes-2], &s.x, &s.z, &s.bar, &s.shares)
	zeroed(roundUp(max(s.matrix.Rows*s.width, 1), s.steps.Width), &s.y, &s.u, &s.targets, &s.weights, &s.lengths)
	zeroed(s.matrix.Rows*s.width, &s.rays)
	s.partition()
	for i := range s.lanes {
		s.lanes[i] = pacer{unit: 1, adjointUnit: 1}
	}
}

// setData sets R², the units and Rd.
func (s *FirstOrder) setData(instances []Instance) {
	var data, scales [][]float64
	for _, in := range instances {
		data, scales = append(data, in.Data), append(scales, in.Scale)
	}
	fill(s.weights, 1)
	if scales[0] != nil {
		s.packRays(scales)
		for i, r := range s.rays {
			s.weights[i] = float32(r * r)
		}
	}
	s.packRays(data)
	var greatest row
	for i, d := range s.rays {
		greatest[i&(s.width-1)] = larger(greatest[i&(s.width-1)], math.Abs(d))
	}
	for i := range instances {
		// That is the value of a uniform object that would give the greatest datum.
		s.lanes[i].unit = powerOfTwoNear(greatest[i] * s.column / s.longest)
	}
	for i, d := range s.rays {
		s.targets[i] = float32(d * math.Sqrt(float64(s.weights[i])) / s.lanes[i&(s.width-1)].unit)
	}
}

func (s *FirstOrder) packRays(lists [][]float64) {
	if len(s.rays) > 0 {
		s.matrix.PackRays(s.rays, lists)
	}
}

// boundsOf returns those of a lane, in its unit.
func (s *FirstOrder) boundsOf(lane int) (lower, upper float32) {
	below, above := s.bounds(0)
	return float32(below / s.lanes[lane].unit), float32(above / s.lanes[lane].unit)
}
