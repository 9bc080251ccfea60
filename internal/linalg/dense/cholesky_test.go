package dense

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// random returns a diagonally dominant matrix in both layouts. The parts of
// the Lower that must not matter hold NaN.
func random(n int, k *kernel.Set) (*Lower, *mat.SymDense) {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	l, a := NewLower(n, k), mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			v := rng.Float64() - 0.5
			if i == j {
				v += 1 + math.Sqrt(float64(n))
			}
			l.Set(i, j, v)
			a.SetSym(i, j, v)
		}
		for j := i + 1; j < Padded(i+1); j++ {
			l.Set(i, j, math.NaN())
		}
	}
	return l, a
}

func TestFactorAndSolveMatchGonum(t *testing.T) {
	for _, k := range kernel.Available() {
		for _, n := range []int{1, 2, 7, 8, 9, 23, 25, 63, 65, 127, 129, 191, 193, 255, 257, 530} {
			l, a := random(n, k)
			var want mat.Cholesky
			if err := l.Factor(); err != nil || !want.Factorize(a) {
				t.Fatalf("%s, order %d: %v", k.Name, n, err)
			}
			for i := range n {
				for j := range i {
					if d := l.At(i, j) - want.RawU().At(j, i); !(math.Abs(d) < 1e-13) {
						t.Fatalf("%s, order %d: L[%d,%d] is off by %g", k.Name, n, i, j, d)
					}
				}
			}
			x := make([]float64, Padded(n))
			for i := range n {
				x[i] = math.Sin(float64(i + 1))
			}
			var solution mat.VecDense
			if err := want.SolveVecTo(&solution, mat.NewVecDense(n, x[:n])); err != nil {
				t.Fatal(err)
			}
			l.Solve(x)
			if !floats.EqualApprox(x[:n], solution.RawVector().Data, 1e-13) || floats.Norm(x[n:], 1) != 0 {
				t.Errorf("%s, order %d: wrong solution", k.Name, n)
			}
		}
	}
}

func TestThreadsDoNotChangeABit(t *testing.T) {
	alone, _ := random(900, kernel.Available()[0])
	shared := NewLower(900, alone.k)
	shared.Copy(alone)
	if err := errors.Join(alone.Factor(), shared.FactorWith(3)); err != nil || !floats.Same(alone.data, shared.data) {
		t.Errorf("the factors differ: %v", err)
	}
}

func TestFactorRefusesBadPivots(t *testing.T) {
	for _, k := range kernel.Available() {
		for _, v := range []float64{-1, 0, math.NaN(), math.Inf(1)} {
			l, _ := random(30, k)
			l.Set(17, 17, v)
			if err := l.Factor(); !errors.Is(err, ErrNotPositive) {
				t.Errorf("%s, pivot %g: got %v", k.Name, v, err)
			}
		}
	}
}

func BenchmarkFactor(b *testing.B) {
	for _, k := range kernel.Available() {
		for _, n := range []int{100, 200, 414, 828, 1652, 4096} {
			b.Run(fmt.Sprintf("%s/%d", k.Name, n), func(b *testing.B) {
				a, _ := random(n, k)
				l := NewLower(n, k)
				for b.Loop() {
					l.Copy(a)
					if err := l.Factor(); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(math.Pow(float64(n), 3)/3*float64(b.N)/float64(b.Elapsed()), "GFlop/s")
			})
		}
	}
}
