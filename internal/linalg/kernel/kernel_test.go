package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

// arena hands out random, unaligned slices with NaN between them, which shows
// any read or write beyond a slice.
type arena struct {
	rng  *rand.Rand
	data []float64
}

func (a *arena) take(n int) []float64 {
	a.data = append(a.data, math.NaN(), math.NaN(), math.NaN())
	from := len(a.data)
	for range n {
		a.data = append(a.data, a.rng.Float64()-0.5)
	}
	out := a.data[from:len(a.data):len(a.data)]
	a.data = append(a.data, math.NaN(), math.NaN())
	return out
}

func TestEveryKernelMatchesItsTwin(t *testing.T) {
	ptr, at := []int32{0, 2, 2, 3, 6}, []int32{0, 8, 5, 0, 4, 12}
	calls := map[string]func(k *Set, a *arena, n int){
		"Update": func(k *Set, a *arena, n int) { k.Update(a.take(64), a.take(64*n), a.take(64*n)) },
		"Update3": func(k *Set, a *arena, n int) {
			k.Update3(a.take(64), a.take(64), a.take(64), a.take(64*n), a.take(64*n), a.take(64*n), a.take(64*n))
		},
		"SolveTile": func(k *Set, a *arena, _ int) { k.SolveTile(a.take(64), a.take(64)) },
		"SubMul":    func(k *Set, a *arena, n int) { k.SubMul(a.take(8), a.take(64*n), a.take(8*n)) },
		"SubMulT":   func(k *Set, a *arena, n int) { k.SubMulT(a.take(8*n), a.take(64*n), a.take(8)) },
		"Scatter":   func(k *Set, a *arena, n int) { k.Scatter(a.take(16), a.take(min(n, 4)), ptr, at, a.take(24)) },
		"Gather":    func(k *Set, a *arena, n int) { k.Gather(a.take(min(n, 4)), a.take(16), ptr, at, a.take(24)) },
		"Sandwich": func(k *Set, a *arena, n int) {
			k.Sandwich(a.take(16), a.take(16), a.take(min(n, 4)), ptr, at, slices.Repeat([]float32{0.3, -1, 2, 0.7, 0.1}, 5))
		},
		"ScatterTails": func(k *Set, a *arena, n int) {
			k.ScatterTails(a.take(16), a.take(min(n, 3)), a.take(4), []int32{0, 3, 2}, []int32{1, 3, 2}, ptr, at, a.take(24))
		},
		"Fold": func(k *Set, a *arena, n int) { k.Fold(a.take(16*n*n), a.take(4*(8*n+7)), 8*n+7, n, 16, 8) },
	}
	for name, call := range calls {
		for _, n := range []int{0, 1, 2, 3, 9} {
			after := func(k *Set) []float64 {
				a := &arena{rand.New(rand.NewPCG(1, 2)), make([]float64, 0, 1<<13)}
				call(k, a, n)
				return a.data
			}
			want := after(portable())
			for _, k := range native() {
				same := func(x, y float64) bool { return math.Abs(x-y) < 1e-13 || math.IsNaN(x) && math.IsNaN(y) }
				if !slices.EqualFunc(after(k), want, same) {
					t.Errorf("%s of %s differs from its twin at size %d", name, k.Name, n)
				}
			}
		}
	}
}

func TestNamed(t *testing.T) {
	if k, err := Named(""); err != nil || k.Name != Available()[0].Name {
		t.Errorf("the default is %v, %v", k, err)
	}
	if _, err := Named("sse"); err == nil || !strings.HasSuffix(err.Error(), ", go, gonum") {
		t.Errorf("got %v, want the list of kernels", err)
	}
}

func TestAligned(t *testing.T) {
	for n := 1; n < 40; n++ {
		if v := Aligned(n); len(v) != n || uintptr(unsafe.Pointer(&v[0]))%64 != 0 {
			t.Errorf("Aligned(%d) has %d values at %p", n, len(v), v)
		}
	}
}
