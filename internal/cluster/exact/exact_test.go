package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestSumsMatchRationalArithmetic(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		parts, want := [2]Sums{New(1), New(1)}, new(big.Rat)
		middle, spread := rng.IntN(2100)-1100, 1<<rng.IntN(9)
		for range 1 + rng.IntN(20) {
			x := math.Ldexp(rng.NormFloat64(), min(1015, middle+rng.IntN(spread)))
			parts[rng.IntN(2)].Add(0, x)
			want.Add(want, new(big.Rat).SetFloat64(x))
		}
		for k, word := range parts[1] {
			parts[0][k] += word
		}
		if rounded, _ := want.Float64(); parts[0].Floats()[0] != rounded {
			t.Fatalf("got %v, want %v", parts[0].Floats()[0], rounded)
		}
	}
}

func TestExtremes(t *testing.T) {
	s := New(4)
	s.Add(0, math.MaxFloat64, math.MaxFloat64, math.Inf(1))
	s.Add(0, math.SmallestNonzeroFloat64, 0, 1)
	s.Add(0, -math.MaxFloat64)
	if got := s.Floats(); got[0] != math.SmallestNonzeroFloat64 || got[1] != math.MaxFloat64 || !math.IsNaN(got[2]) || got[3] != 0 {
		t.Errorf("got %v", got)
	}
}
