package study

import (
	"math"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
)

func TestFaintObjectsGetTheDesignOfBrightOnes(t *testing.T) {
	const size = 20
	blocks := func(background, contrast float64) *Array {
		a := &Array{Shape: []int{4, size, size}}
		sin, cos := math.Sincos(math.Pi / 6)
		for k := range 4 * size * size {
			i, x, y := float64(k/(size*size)), float64(k%size)-9.5, 9.5-float64(k/size%size)
			a.Values = append(a.Values, background)
			if math.Abs(x*cos+y*sin-i/2) < 3+i && math.Abs(y*cos-x*sin) < 6-i {
				a.Values[k] += contrast
			}
		}
		return a
	}
	// The noise is a share of the views, which a background raises. So it is off where there is one.
	for name, c := range map[string]struct {
		images *Array
		change func(*Settings)
	}{
		"tiny values":           {blocks(0, 1e-4), func(s *Settings) { s.Window, s.Constraint = "none", "nonneg" }},
		"tiny values in a box":  {blocks(0, 1e-4), func(s *Settings) { s.Window = "none" }},
		"a wide window":         {blocks(0, 1e-4), func(s *Settings) { s.Window = "0:1" }},
		"a background":          {blocks(0.9, 0.02), func(s *Settings) { s.Window, s.Mean, s.Lower, s.Noise = "none", "0.9", "0.9", 0 }},
		"a background in a box": {blocks(0.9, 0.02), func(s *Settings) { s.Window, s.Mean, s.Lower, s.Constraint, s.Noise = "0:1", "0.9", "0.9", "box", 0 }},
	} {
		s := DefaultSettings()
		c.change(&s)
		got := fixture.Must(NewPlan(t.Context(), c.images, s, Search{Views: 2, Effort: 80})).Angles
		if math.Abs(got[0]-30) > 2 || math.Abs(got[1]-120) > 2 {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
