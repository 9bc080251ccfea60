package twofold

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func exact(a Number) *big.Rat {
	sum := new(big.Rat).SetFloat64(a.hi)
	return sum.Add(sum, new(big.Rat).SetFloat64(a.lo))
}

func distance(a Number, want *big.Rat) float64 {
	difference, _ := new(big.Rat).Sub(exact(a), want).Float64()
	return math.Abs(difference)
}

func TestOperationsKeep31Digits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func() Number {
		v := math.Ldexp(rng.NormFloat64(), rng.IntN(41)-20)
		return Sum(v, 1e-16*v*rng.NormFloat64())
	}
	for range 1000 {
		a, b, c := random(), random(), random()
		want := new(big.Rat).Mul(exact(b), exact(c))
		want.Sub(exact(a), want)
		if off := distance(a.SubProduct(b, c), want); !(off <= 1e-31*(math.Abs(a.hi)+math.Abs(b.hi*c.hi))) {
			t.Fatalf("%v − %v·%v is off by %g", a, b, c, off)
		}
		want.Quo(exact(a), exact(b))
		if off := distance(a.Div(b), want); !(off <= 1e-31*math.Abs(a.hi/b.hi)) {
			t.Fatalf("%v/%v is off by %g", a, b, off)
		}
	}
}

func TestDotSurvivesCancellation(t *testing.T) {
	// (2³⁰ + 1)(2³⁰ − 1) = 2⁶⁰ − 1, which is no float64.
	got := Dot(0.5, []int{1, 0}, []float64{0x1p30 + 1, -1}, []float64{0x1p60, 0x1p30 - 1})
	if got != -0.5 {
		t.Errorf("got %v, want −0.5", got)
	}
}
