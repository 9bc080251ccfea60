package bench

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/memory"
)

func kernelGroups(w workload, quick bool) []group {
	orders := []int{100, 200, 414, 828, 1652, 2000}
	if quick {
		orders = []int{100, 414}
	}
	var peaks, updates group
	for _, set := range kernel.Available() {
		if set.Potrf == nil {
			peaks, updates = append(peaks, peakJob(set)), append(updates, updateJob(set, w.Memory))
		}
	}
	groups := []group{slices.Concat(peaks, updates)}
	for _, n := range orders {
		var g group
		for _, set := range kernel.Available() {
			j := choleskyJob(set, n, w.Memory)
			if len(g) > 0 && openBLAS() != nil {
				j.Baseline = g[0].Name
				if isAsWideAsOpenBLAS(set) {
					j.Limit = 1
				}
			}
			g = append(g, j)
		}
		groups = append(groups, g)
	}
	return groups
}

// peakName is the case that measures a back end's peak. A library's is that of the core's widest instructions.
func peakName(set *kernel.Set) string {
	if set.Potrf != nil {
		set = ownKernels()
	}
	return "kernels/peak/kernels=" + set.Name
}

// peakJob runs the widest micro-kernel on 24 KiB of panels, which stay in the first-level cache.
func peakJob(set *kernel.Set) job {
	const depth, calls = 96, 200
	return job{
		Case: Case{Name: peakName(set), Backend: set.Name, Check: "plain loops", flops: 2 * 3 * 64 * depth * calls},
		fits: func() error { return nil },
		build: func(context.Context, *Case) (operation, error) {
			c, panels := kernel.Aligned(3*64), kernel.Aligned(4*8*depth)
			copy(panels, testVector(len(panels)))
			a := slices.Collect(slices.Chunk(panels, 8*depth))
			return operation{
				reset: func() error { clear(c); return nil },
				run: func() error {
					for range calls {
						set.Update3(c[:64], c[64:128], c[128:], a[0], a[1], a[2], a[3])
					}
					return nil
				},
				check: func() error {
					want := make([]float64, len(c))
					for e := range want {
						for k := range depth {
							want[e] -= calls * a[e/64][8*k+e%8] * a[3][8*k+e%64/8]
						}
					}
					return within("the tiles' error", distance(c, want), 1e-10)
				},
			}, nil
		},
	}
}

func updateJob(set *kernel.Set, budget int64) job {
	const n, rank = 828, 256
	return job{
		Case: Case{Name: fmt.Sprintf("kernels/update/n=%d/k=%d/kernels=%s", n, rank, set.Name), Backend: set.Name,
			Check: "plain loops", Order: n, flops: n * (n + 1) * rank, peak: peakName(set)},
		fits: func() error { return matricesFit(len(kernel.Available()), n, budget) },
		build: func(context.Context, *Case) (operation, error) {
			values, a, c := testVector(n*rank), dense.NewMatrix(n, rank, set), dense.NewLower(n, set)
			for e, v := range values {
				a.Set(e/rank, e%rank, v)
			}
			return operation{
				reset: func() error { c.Scale(0); return nil },
				run:   func() error { c.SubGram(a, 0, 1); return nil },
				check: func() error {
					var got, want []float64
					for i := range n {
						for j := i % 7; j <= i; j += 7 {
							got, want = append(got, c.At(i, j)), append(want, -floats.Dot(values[i*rank:][:rank], values[j*rank:][:rank]))
						}
					}
					return within("the update's error", distance(got, want), 1e-12)
				},
			}, nil
		},
	}
}

func choleskyJob(set *kernel.Set, n int, budget int64) job {
	return job{
		Case: Case{Name: fmt.Sprintf("kernels/cholesky/n=%d/kernels=%s", n, set.Name), Backend: set.Name,
			Check: "residual", peak: peakName(set)},
		fits:  func() error { return matricesFit(len(kernel.Available()), n, budget) },
		build: func(_ context.Context, c *Case) (operation, error) { return cholesky(set, n, c), nil },
	}
}

func matricesFit(count, n int, budget int64) error {
	if need := 8 * float64(count) * float64(n) * float64(n); need > float64(budget) {
		return invalid("not enough memory: the matrices of order %d need %s, and the budget is %s; raise it, or filter the case out",
			n, memory.Format(need), memory.Format(float64(budget)))
	}
	return nil
}

// cholesky factors the positive definite Toeplitz matrix whose first column is 1, 1/2, 1/3 and so on.
func cholesky(set *kernel.Set, n int, c *Case) operation {
	c.Order, c.flops = n, float64(n)*float64(n)*float64(n)/3
	column := make([]float64, n)
	for i := range column {
		column[i] = 1 / float64(i+1)
	}
	factorization := ownCholesky
	if set.Potrf != nil {
		factorization = libraryCholesky
	}
	op, solve := factorization(set, column)
	op.check = func() error {
		b, x, got := testVector(n), make([]float64, dense.Padded(n)), make([]float64, n)
		copy(x, b)
		solve(x)
		for i := range n {
			for j := range n {
				got[i] += column[max(i-j, j-i)] * x[j]
			}
		}
		return within("the relative residual", distance(got, b), 1e-11)
	}
	return op
}

func ownCholesky(set *kernel.Set, column []float64) (_ operation, solve func([]float64)) {
	a, l := dense.NewLower(len(column), set), dense.NewLower(len(column), set)
	for i := range column {
		for j := range i + 1 {
			a.Set(i, j, column[i-j])
		}
	}
	return operation{reset: func() error { l.Copy(a); return nil }, run: l.Factor}, l.Solve
}

func libraryCholesky(set *kernel.Set, column []float64) (_ operation, solve func([]float64)) {
	n := len(column)
	a := kernel.Aligned(n * n)
	op := operation{
		reset: func() error {
			for j := range n {
				copy(a[j*n+j:], column[:n-j])
			}
			return nil
		},
		run: func() error {
			if !set.Potrf(a, n) {
				return dense.ErrNotPositive
			}
			return nil
		},
	}
	return op, func(x []float64) {
		// Read by rows, the column-major L is Lᵀ.
		u, v := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: a}, blas64.Vector{N: n, Inc: 1, Data: x}
		blas64.Trsv(blas.Trans, u, v)
		blas64.Trsv(blas.NoTrans, u, v)
	}
}

// isAsWideAsOpenBLAS reports whether a set of ours has vectors as wide as the kernels that OpenBLAS picked.
func isAsWideAsOpenBLAS(set *kernel.Set) bool {
	picked := strings.ToLower(openBLAS().Detail)
	wide := slices.ContainsFunc([]string{"skylakex", "cooperlake", "sapphirerapids"}, func(core string) bool { return strings.Contains(picked, core) })
	return set.Name == "avx512" || set.Name == "avx2" && !wide
}
