package stack

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// point is a pixel of a test scene. x and y run from -1 to 1.
type point struct {
	k, i, j int
	x, y    float64
	noise   float64 // standard normal
}

func (p point) radius() float64 { return math.Hypot(p.x, p.y) }

// block is 1 in a slanted rectangle that grows from image to image, and 0 in the air around it.
func (p point) block() float64 {
	u, v := 0.8*p.x+0.6*p.y, 0.8*p.y-0.6*p.x
	return when(math.Abs(u) < 0.3+0.03*float64(p.k) && math.Abs(v) < 0.35, 1, 0)
}

func when(condition bool, then, otherwise float64) float64 {
	if condition {
		return then
	}
	return otherwise
}

const sceneCount, sceneSide = 6, 40

func surveyOf(t *testing.T, seed uint64, scene func(point) float64) *Survey {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	data := make([]float64, sceneCount*sceneSide*sceneSide)
	for n := range data {
		p := point{k: n / sceneSide / sceneSide, i: n / sceneSide % sceneSide, j: n % sceneSide, noise: random.NormFloat64()}
		p.x, p.y = (2*float64(p.j)+1)/sceneSide-1, (2*float64(p.i)+1)/sceneSide-1
		data[n] = scene(p)
	}
	source, err := FromArray("scene", []int{sceneCount, sceneSide, sceneSide}, data, Options{})
	if err != nil {
		t.Fatal(err)
	}
	v, err := source.Survey()
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// inUnits runs a check in several units, as scale·value + shift, each with other noise.
func inUnits(t *testing.T, scene func(point) float64, check func(v *Survey, back func(float64) float64)) {
	for seed, u := range [][2]float64{{1, 0}, {1000, -1000}, {1e-9, 0}, {20000, 12000}} {
		v := surveyOf(t, uint64(seed), func(p point) float64 { return u[0]*scene(p) + u[1] })
		check(v, func(value float64) float64 { return (value - u[1]) / u[0] })
	}
}

func TestTheWindowStartsAtAir(t *testing.T) {
	for name, c := range map[string]struct {
		scene   func(point) float64
		padding bool
	}{
		"noise":              {func(p point) float64 { return p.block() + 0.1*p.noise }, false},
		"heavy noise":        {func(p point) float64 { return p.block() + 0.25*p.noise }, false},
		"whole numbers":      {func(p point) float64 { return math.Round(20*p.block()+0.6*p.noise) / 20 }, false},
		"clipped noise":      {func(p point) float64 { return max(p.block()+0.1*p.noise, -0.15) }, false},
		"a dead pixel":       {func(p point) float64 { return when(p.k == 2 && p.i == 9 && p.j == 9, -2, p.block()) }, false},
		"a dark ring":        {func(p point) float64 { return p.block() + 0.01*p.noise - when(math.Abs(p.radius()-0.7) < 0.025, 3, 0) }, false},
		"padding below":      {func(p point) float64 { return when(p.radius() > 1, -2, p.block()) }, true},
		"padding just below": {func(p point) float64 { return when(p.radius() > 1, -0.15, p.block()+0.01*p.noise) }, true},
		"padding above":      {func(p point) float64 { return when(p.radius() > 1, 0.5, p.block()+0.02*p.noise) }, true},
		"padding on top":     {func(p point) float64 { return when(p.radius() > 1, 4, p.block()) }, true},
		"padding as object":  {func(p point) float64 { return when(p.radius() > 1, 1, p.block()) }, true},
		"padding as air":     {func(p point) float64 { return when(p.radius() > 1, 0, p.block()+0.1*p.noise) }, false},
		"a small circle":     {func(p point) float64 { return when(math.Hypot(p.x-0.1, p.y) > 0.8, -1, p.block()+0.02*p.noise) }, true},
		"a frame":            {func(p point) float64 { return when(math.Abs(p.x) > 0.8, -1, p.block()+0.02*p.noise) }, true},
		"NaN":                {func(p point) float64 { return when(p.radius() > 1, math.NaN(), p.block()+0.05*p.noise) }, false},
		"holes in a plate":   {func(p point) float64 { return 1 - p.block() + 0.05*p.noise }, false},
		"holes in a disc":    {func(p point) float64 { return when(p.radius() > 1, 0, 1-p.block()+0.05*p.noise) }, false},
		"a slab":             {func(p point) float64 { return when(p.y > -0.3, 1, 0) + 0.05*p.noise }, false},
		"a small object":     {func(p point) float64 { return when(p.radius() < 0.1, 1, 0) + 0.05*p.noise }, false},
	} {
		inUnits(t, c.scene, func(v *Survey, back func(float64) float64) {
			w, err := v.Window()
			_, padding := v.Unmarked(w)
			if err != nil || math.Abs(back(w.Lo)) > 0.04 || back(w.Hi) < 0.99 || back(w.Hi) > 2.2 || padding != c.padding {
				t.Errorf("%s: window %g:%g, padding %t, error %v", name, back(w.Lo), back(w.Hi), padding, err)
			}
		})
	}
}

func TestCleanImagesKeepTheirRange(t *testing.T) {
	disc := func(p point, radius float64) float64 { return when(p.radius() < radius, 1, 0) }
	for name, scene := range map[string]func(point) float64{
		"binary":            point.block,
		"a plate":           func(p point) float64 { return 1 - p.block() },
		"a full disc":       func(p point) float64 { return disc(p, 1) },
		"holes in a disc":   func(p point) float64 { return disc(p, 1) * (1 - p.block()) * (1 + disc(p, 0.8)) },
		"inserts":           func(p point) float64 { return disc(p, 0.9) + 0.2*p.block() },
		"a blurred disc":    func(p point) float64 { return min(max((0.99-p.radius())*15, 0), 1) + p.block() },
		"cracks":            func(p point) float64 { return when(p.j == 5+p.k, 0, 1+p.block()) },
		"points":            func(p point) float64 { return when(p.i == 7 && p.j == 5+p.k, 1, 0) },
		"a ramp":            func(p point) float64 { return p.x + 0.3*p.y },
		"a hill":            func(p point) float64 { return 2 - p.x*p.x - p.y*p.y },
		"a bowl":            func(p point) float64 { return p.x*p.x + p.y*p.y },
		"waves":             func(p point) float64 { return math.Sin(7*p.x+float64(p.k)) + math.Sin(9*p.y+3*p.x) + 0.1*p.noise },
		"only noise":        func(p point) float64 { return p.noise },
		"air close to 0":    func(p point) float64 { return when(p.radius() > 1, 0, 0.03+p.block()+0.003*p.noise) },
		"slight undershoot": func(p point) float64 { return p.block() + 0.005*p.noise },
	} {
		inUnits(t, scene, func(v *Survey, back func(float64) float64) {
			w, err := v.Window()
			_, padding := v.Unmarked(w)
			lo := v.Least
			if v.surround != nil {
				lo = min(lo, v.surround.value)
			}
			if err != nil || w != (Window{Lo: lo, Hi: v.Greatest}) || padding || slices.Contains(v.Empty(), true) {
				t.Errorf("%s: window %g:%g of %g:%g, padding %t, empty %v, error %v", name, back(w.Lo), back(w.Hi), back(lo), back(v.Greatest), padding, v.Empty(), err)
			}
		})
	}
}

func TestAHotPixelNeitherEndsTheWindowNorHidesUndershoot(t *testing.T) {
	scene := func(p point) float64 { return when(p.k == 1 && p.i == 3 && p.j == 8, 30, p.block()+0.05*p.noise) }
	inUnits(t, scene, func(v *Survey, back func(float64) float64) {
		if w, _ := v.Window(); math.Abs(back(w.Lo)) > 0.02 || math.Abs(back(w.Hi)-1.1) > 0.1 {
			t.Errorf("window %g:%g", back(w.Lo), back(w.Hi))
		}
	})
}

func TestEmptyImages(t *testing.T) {
	// Images 0 and 5 are air. Of the others one is faint, one has a small object, and one is solid.
	object := func(p point) float64 {
		return []float64{0, p.block(), 0.2 * p.block(), when(p.radius() < 0.08, 1, 0), 1, 0}[p.k]
	}
	for name, scene := range map[string]func(point) float64{
		"clean":   object,
		"noisy":   func(p point) float64 { return object(p) + 0.05*p.noise },
		"clipped": func(p point) float64 { return max(object(p)+0.03*p.noise, 0) },
		"padded":  func(p point) float64 { return when(p.radius() > 1, -2, object(p)+0.03*p.noise) },
		"NaN":     func(p point) float64 { return when(p.radius() > 1, math.NaN(), object(p)) },
	} {
		inUnits(t, scene, func(v *Survey, _ func(float64) float64) {
			if got := v.Empty(); !slices.Equal(got, []bool{true, false, false, false, false, true}) || v.Void() {
				t.Errorf("%s: empty %v, void %t", name, got, v.Void())
			}
		})
	}
}

func TestVoid(t *testing.T) {
	for name, c := range map[string]struct {
		scene func(point) float64
		void  bool
	}{
		"constant":     {func(point) float64 { return 0 }, true},
		"noise":        {func(p point) float64 { return p.noise }, true},
		"padded noise": {func(p point) float64 { return when(p.radius() > 1, -50, p.noise) }, true},
		"even noise":   {func(p point) float64 { return math.Erf(p.noise / math.Sqrt2) }, false},
		"a faint one":  {func(p point) float64 { return p.noise + 2*p.block() }, false},
		"a thin line":  {func(p point) float64 { return when(p.i == p.j, 1, 0) }, false},
	} {
		inUnits(t, c.scene, func(v *Survey, _ func(float64) float64) {
			if v.Void() != c.void {
				t.Errorf("%s: void is %t", name, v.Void())
			}
		})
	}
}
