package kernel

import "math"

// The rows of byLane, which holds each lane's numbers for the steps.
const (
	StepTau       = iota // the primal step
	StepCurvature        // α²
	StepLower
	StepUpper
	StepRelaxation // ρ
	StepSigma      // the dual step of the total variation
	StepLambda
	StepEpsilon
	StepOne
	StepSquares // the result: the sum of the squares of the step, before it is relaxed
	StepRows    // their number
)

// Ascent is a dual step of the total variation. p0, p1 and p2 are the duals along the axes.
// A pixel's next along each axis is that many bytes further on. For each row of pixels, masks has one for every axis but the last,
// which is 1 where there is a next pixel, and otherwise 0. With two axes, p2 and bytes2 play no part.
type Ascent func(p0, p1, p2, other, bar, masks, byLane []float32, bytes0, bytes1, bytes2 int)

// Steps is the passes of a primal-dual iteration, which package primal derives. They are lane kernels, and their first list gives the length.
// Each finds a new value v⁺ for a variable v, and adds ρ(v⁺ − v) to it.
type Steps struct {
	Width int

	// Descend finds x⁺ = clamp((x − t(bar + linear + Σ (before − p)))/(1 + tα²)) with t = τ·shares, and sets bar to 2x⁺ − x. The shifts add to both bounds.
	Descend func(x, bar, linear, shares, shifts, p0, before0, p1, before1, p2, before2, byLane []float32)
	// Ascend projects (p + σ∇bar, other + σε) on the ball of radius λ. It is for two axes, and then for three.
	Ascend2, Ascend3 Ascent
	// Linearised is their derivative at the image other. With g = ∇other, ν² = ‖g‖² + ε², a = σν/λ and v = p + σ∇bar,
	//
	//	p⁺ = (v − g·(gᵀv)·a/(aν² + ε²))/(1 + a).
	Linearised2, Linearised3 Ascent
	// Fit finds y⁺ = y + (weights·u − targets − y)/(1 + τ·lengths·weights). Its squares are weighed by the lengths.
	Fit func(y, u, targets, weights, lengths, byLane []float32)
}

// StepsOf returns a set's kernels of that width.
func StepsOf(s *Set, width int) *Steps { return &s.Lanes.Steps[width/Wide] }

// stepTwin holds their plain Go twins. Its value is the width.
type stepTwin int

func portableSteps(width int) Steps {
	k := stepTwin(width)
	return Steps{width, k.descend, k.ascend(2), k.ascend(3), k.linearised(2), k.linearised(3), k.fit}
}

// eachLane calls f with the numbers of one lane after the other, and stores the squares that it returns.
func (k stepTwin) eachLane(byLane []float32, f func(lane int, n *[StepRows]float32) float32) {
	for lane := range int(k) {
		var numbers [StepRows]float32
		for row := range numbers {
			numbers[row] = byLane[row*int(k)+lane]
		}
		byLane[StepSquares*int(k)+lane] = f(lane, &numbers)
	}
}

func (k stepTwin) descend(x, bar, linear, shares, shifts, p0, before0, p1, before1, p2, before2, byLane []float32) {
	k.eachLane(byLane, func(lane int, n *[StepRows]float32) (squares float32) {
		for i := lane; i < len(x); i += int(k) {
			gradient := bar[i] + linear[i] + before0[i] - p0[i] + before1[i] - p1[i] + before2[i] - p2[i]
			t := n[StepTau] * shares[i]
			next := min(max((x[i]-t*gradient)/(1+t*n[StepCurvature]), shifts[i]+n[StepLower]), shifts[i]+n[StepUpper])
			step := next - x[i]
			x[i], bar[i], squares = x[i]+n[StepRelaxation]*step, next+step, squares+step*step
		}
		return squares
	})
}

// differences returns ∇v at a place.
func (k stepTwin) differences(v, masks []float32, i, axes int, bytes *[3]int) (g [3]float32) {
	for axis := range axes {
		g[axis] = v[i+bytes[axis]/4] - v[i]
		if axis < axes-1 {
			g[axis] *= masks[(i/int(k)*(axes-1)+axis)*int(k)+i%int(k)]
		}
	}
	return g
}

func root(v float32) float32 { return float32(math.Sqrt(float64(v))) }

func (k stepTwin) ascend(axes int) Ascent {
	return func(p0, p1, p2, other, bar, masks, byLane []float32, bytes0, bytes1, bytes2 int) {
		duals := append([][]float32{p0, p1, p2}[:axes], other)
		k.eachLane(byLane, func(lane int, n *[StepRows]float32) (squares float32) {
			for i := lane; i < len(p0); i += int(k) {
				g := k.differences(bar, masks, i, axes, &[3]int{bytes0, bytes1, bytes2})
				v, square := [4]float32{g[0], g[1], g[2]}, float32(0)
				v[axes] = n[StepEpsilon]
				for axis, p := range duals {
					v[axis] = p[i] + n[StepSigma]*v[axis]
					square += v[axis] * v[axis]
				}
				factor := n[StepLambda] / max(n[StepLambda], root(square))
				for axis, p := range duals {
					step := factor*v[axis] - p[i]
					p[i], squares = p[i]+n[StepRelaxation]*step, squares+step*step
				}
			}
			return squares
		})
	}
}

func (k stepTwin) linearised(axes int) Ascent {
	return func(p0, p1, p2, other, bar, masks, byLane []float32, bytes0, bytes1, bytes2 int) {
		duals, bytes := [][]float32{p0, p1, p2}[:axes], &[3]int{bytes0, bytes1, bytes2}
		k.eachLane(byLane, func(lane int, n *[StepRows]float32) (squares float32) {
			floor := n[StepEpsilon] * n[StepEpsilon]
			for i := lane; i < len(p0); i += int(k) {
				g, v := k.differences(other, masks, i, axes, bytes), k.differences(bar, masks, i, axes, bytes)
				square, along := floor, float32(0)
				for axis, p := range duals {
					v[axis] = p[i] + n[StepSigma]*v[axis]
					square, along = square+g[axis]*g[axis], along+g[axis]*v[axis]
				}
				a := n[StepSigma] / n[StepLambda] * root(square)
				along *= a / (a*square + floor)
				for axis, p := range duals {
					step := (v[axis]-g[axis]*along)/(1+a) - p[i]
					p[i], squares = p[i]+n[StepRelaxation]*step, squares+step*step
				}
			}
			return squares
		})
	}
}

func (k stepTwin) fit(y, u, targets, weights, lengths, byLane []float32) {
	k.eachLane(byLane, func(lane int, n *[StepRows]float32) (squares float32) {
		for i := lane; i < len(y); i += int(k) {
			step := (weights[i]*u[i] - targets[i] - y[i]) / (1 + n[StepTau]*lengths[i]*weights[i])
			y[i], squares = y[i]+n[StepRelaxation]*step, squares+lengths[i]*step*step
		}
		return squares
	})
}
