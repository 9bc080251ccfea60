package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// laneCalls calls each kernel on random vectors from take, which hands out the same numbers in every run.
func laneCalls[T Float](set *Set, width int, take func(n int) []T) map[string]func() {
	k := LanesOf[T](set, width)
	rows := func(n int) []T { return take(n * k.Width) }
	first := []int32{2, 0, 2, 4}
	return map[string]func(){
		"Gather and Scatter": func() {
			for depth := 1; depth < 7; depth++ {
				k.Gather(rows(16), rows(4+depth), first, take(16*depth), depth)
				k.Scatter(rows(4+depth), rows(16), first, take(16*depth), depth)
				k.GatherLine(rows(17), rows(4+depth), first, take(16*depth), depth, BytesOf[T](9*width))
				k.ScatterLine(rows(17), rows(4+depth), first, take(16*depth), depth, BytesOf[T](9*width))
			}
		},
		"Combine": func() {
			v := rows(6)
			k.Combine(v, v, []int32{2, 0, 3, 1, 0, 4}, take(9), 2)
		},
		"Clip": func() {
			for rounds := 1; rounds < 4; rounds++ {
				byLane := rows(3)
				for lane := range k.Width {
					byLane[k.Width+lane]++
					byLane[2*k.Width+lane] = 1 / byLane[k.Width+lane]
				}
				k.Clip(rows(4), rows(4), rows(4), rows(4), byLane, somePixels[T](), rounds)
			}
		},
		"Steps": func() {
			if rows, isSingle := any(rows).(func(int) []float32); isSingle {
				callSteps(StepsOf(set, width), rows)
			}
		},
		"Couple": func() { k.Couple(rows(3), rows(3), rows(3), rows(3), rows(3), rows(3)) },
		"Mul":    func() { k.Mul(rows(3), rows(3), rows(3)) },
		"Mix":    func() { k.Mix(rows(3), rows(1), rows(3), rows(1), rows(3)) },
		"Dot":    func() { k.Dot(rows(1), rows(5), rows(5)) },
	}
}

func callSteps(k *Steps, rows func(n int) []float32) {
	byLane := func() []float32 {
		numbers := rows(StepRows)
		for i := range numbers {
			numbers[i] = [StepRows]float32{0.1, 0.9, -0.1, 0.1, 1.8, 0.6, 0.5, 0.2, 1}[i/k.Width] * (1 + numbers[i])
		}
		copy(numbers[StepOne*k.Width:], slices.Repeat([]float32{1}, k.Width))
		return numbers
	}
	k.Descend(rows(3), rows(3), rows(3), rows(3), rows(3), rows(3), rows(3), rows(3), rows(3), rows(3), rows(3), byLane())
	for _, ascend := range []Ascent{k.Ascend2, k.Ascend3, k.Linearised2, k.Linearised3} {
		ascend(rows(3), rows(3), rows(3), rows(5), rows(5), rows(6), byLane(), 4, 4*k.Width, 8*k.Width)
	}
	k.Fit(rows(3), rows(3), rows(3), rows(3), rows(3), byLane())
}

// somePixels has a box, a lower bound, an upper bound, and a narrow box with a large barrier.
func somePixels[T Float]() []T {
	return []T{-0.3, 0.4, 1e-4, 1e4, 0.5, 0, 1e15, 1e-2, 1e2, 1, -1e15, 0.1, 1e-3, 1e3, 2, 0, 0.25, 1e-3, 1e3, 1}
}

// afterCall returns all the memory that a kernel was given, with NaN between the vectors.
func afterCall[T Float](set *Set, width int, name string) []T {
	rng, memory := rand.New(rand.NewPCG(1, 2)), make([]T, 0, 1<<13)
	laneCalls(set, width, func(n int) []T {
		for range n {
			memory = append(memory, T(rng.Float64()-0.5))
		}
		memory = append(memory, T(math.NaN()))
		return memory[len(memory)-n-1 : len(memory)-1]
	})[name]()
	return memory
}

func compareLanes[T Float](t *testing.T, tolerance float64) {
	for _, set := range native() {
		for _, width := range []int{Narrow, Wide} {
			for name := range laneCalls[T](set, width, nil) {
				got, want := afterCall[T](set, width, name), afterCall[T](portable(), width, name)
				for i := range want {
					a, b := float64(got[i]), float64(want[i])
					if same := math.Abs(a-b) <= tolerance || math.IsNaN(a) && math.IsNaN(b); !same {
						t.Errorf("%s, %s on %d lanes of %T: value %d is %v, want %v", set.Name, name, width, want[i], i, a, b)
						break
					}
				}
			}
		}
	}
}

func TestEveryLaneKernelMatchesItsTwin(t *testing.T) {
	compareLanes[float32](t, 2e-6)
	compareLanes[float64](t, 1e-14)
}

func TestClipSolvesItsEquation(t *testing.T) {
	for _, set := range Available() {
		k, pixels := LanesOf[float64](set, Narrow), somePixels[float64]()
		var v, x, slope, w [4 * Narrow]float64
		for i := range w {
			w[i] = []float64{-3, -0.6, -0.01, 0, 0.05, 0.125, 0.8, 2}[i%Narrow]
		}
		k.Clip(v[:], x[:], slope[:], w[:], slices.Repeat([]float64{1}, 3*Narrow), pixels, 14)
		for i := range x {
			p := pixels[i/Narrow*PixelValues:]
			above, below, barrier := x[i]-p[PixelLower], p[PixelUpper]-x[i], p[PixelBarrier]
			curvature := 1 + barrier/(above*above) + barrier/(below*below)
			step := (x[i] - v[i] - barrier/above + barrier/below) / curvature
			if !(above > 0 && below > 0 && math.Abs(step) < 1e-15 && math.Abs(slope[i]*curvature/p[PixelScale]-1) < 1e-10) {
				t.Errorf("%s: at v = %v, x = %v is off by %v, with the slope %v", set.Name, v[i], x[i], step, slope[i])
			}
		}
	}
}
