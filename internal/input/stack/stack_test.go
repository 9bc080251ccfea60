package stack

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func values(s *Stack) []float64 { return s.Images.RawMatrix().Data }

func newStack(count, height, width int, data []float64) *Stack {
	s := New(count, height, width)
	copy(values(s), data)
	return s
}

func TestWindow(t *testing.T) {
	const big, tiny = math.MaxFloat64, math.SmallestNonzeroFloat64
	for _, c := range []struct {
		lo, hi   float64
		in, want []float64
	}{
		{10, 20, []float64{-big, 10, 15, 20, 21, big}, []float64{0, 0, 0.5, 1, 1, 1}},
		{-big, big, []float64{-big, 0, big}, []float64{0, 0.5, 1}},
		{0, 2 * tiny, []float64{0, tiny, 2 * tiny}, []float64{0, 0.5, 1}},
	} {
		s := newStack(len(c.in), 1, 1, slices.Clone(c.in))
		if lo, hi := s.Range(); lo != c.in[0] || hi != c.in[len(c.in)-1] {
			t.Errorf("range of %v is %g to %g", c.in, lo, hi)
		}
		Window{Lo: c.lo, Hi: c.hi}.Apply(values(s))
		if !slices.Equal(values(s), c.want) {
			t.Errorf("window %g:%g gives %v", c.lo, c.hi, values(s))
		}
	}
}

func TestResampledSize(t *testing.T) {
	for _, c := range [][5]int{{64, 64, 7, 7, 7}, {40, 60, 30, 20, 30}, {60, 40, 10, 10, 7}, {1, 100, 10, 1, 10}, {2, 3, 9, 6, 9}} {
		if h, w := (&Stack{Height: c[0], Width: c[1]}).ResampledSize(c[2]); h != c[3] || w != c[4] {
			t.Errorf("%d×%d at size %d is %d×%d", c[0], c[1], c[2], h, w)
		}
	}
}

// On a grid that both sizes divide, the mean by area is a plain mean of cells.
func TestResampleAgainstCommonGrid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 9)
		h, w := side.Draw(t, "h"), side.Draw(t, "w")
		in := rapid.SliceOfN(rapid.Float64Range(-1, 1), 2*h*w, 2*h*w).Draw(t, "in")
		out := newStack(2, h, w, in).Resample(side.Draw(t, "size"))
		want := make([]float64, 2*out.Height*out.Width)
		for y := range 2 * h * out.Height {
			for x := range w * out.Width {
				want[y/h*out.Width+x/w] += in[y/out.Height*w+x/out.Width] / float64(h*w)
			}
		}
		if got := values(out); !floats.EqualApprox(got, want, 1e-13) || slices.Min(got) < slices.Min(in) || slices.Max(got) > slices.Max(in) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestResampleKeepsConstants(t *testing.T) {
	for _, v := range []float64{0.1, 1, -math.MaxFloat64} {
		for size := 1; size < 30; size++ {
			out := newStack(1, 7, 13, slices.Repeat([]float64{v}, 7*13)).Resample(size)
			if lo, hi := out.Range(); lo != v || hi != v {
				t.Errorf("%g at size %d ranges from %g to %g", v, size, lo, hi)
			}
		}
	}
}
