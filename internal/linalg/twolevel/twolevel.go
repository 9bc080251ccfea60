// Package twolevel preconditions S = E + B·diag(d)·Bᵀ, for a B whose rows come
// in chains in which each row is much like the next, such as the rays of a view.
//
// A chain's own block of S is a narrow band, N. Chains are coupled mostly
// through their smooth parts: by the Fourier slice theorem, two views see the
// same frequencies only near zero. So P interpolates linearly along each chain
// from every few rows, S is solved exactly on that coarse space, and N serves
// for what is orthogonal to it:
//
//	S⁻¹ ≈ N⁻¹ − P(PᵀNP)⁻¹Pᵀ + P(PᵀSP)⁻¹Pᵀ.
//
// This is symmetric and positive definite, and takes no product with S.
package twolevel

import (
	"math"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/runs"
)

// Space is a coarse space. It is immutable.
type Space struct {
	b      *csr.Matrix
	chain  []int32     // for each row, the first row of its chain
	p      *csr.Matrix // P
	Chains int         // that are long enough to have a coarse part
}

// NewSpace keeps about every stride-th row of each chain, stride being 3 or more.
// continues tells whether a row is in the chain of the one before. The rows from firstKept on are all kept.
func NewSpace(b *csr.Matrix, continues func(row int) bool, firstKept, stride int) *Space {
	s := &Space{b: b, chain: make([]int32, b.Rows()), p: csr.New(0, b.Rows(), 2*b.Rows())}
	for first, end := 0, 1; first < b.Rows(); first, end = end, end+1 {
		for end < firstKept && continues(end) {
			end++
		}
		intervals := (end - first - 1) / stride
		for i := first; i < end; i++ {
			s.chain[i] = int32(first)
			switch {
			case intervals > 0:
				place := (i - first) * intervals
				left, share := place/(end-first-1), float64(place%(end-first-1))/float64(end-first-1)
				s.p.Append(s.p.Cols+left, 1-share)
				s.p.Append(s.p.Cols+left+1, share)
			case i >= firstKept:
				s.p.Append(s.p.Cols, 1)
				s.p.Cols++
			}
			s.p.EndRow()
		}
		if intervals > 0 {
			s.p.Cols, s.Chains = s.p.Cols+intervals+1, s.Chains+1
		}
	}
	return s
}

// Size is the coarse space's dimension.
func (s *Space) Size() int { return s.p.Cols }

// Plan is a Space with PᵀB. Goroutines may share it.
type Plan struct {
	*Space
	coarse *runs.Matrix
	k      *kernel.Set
}

// NewPlan forms PᵀB.
func (s *Space) NewPlan(k *kernel.Set) *Plan {
	return &Plan{s, runs.New(csr.Product(s.p.Transpose(), s.b), k), k}
}

// Preconditioner is the approximation of S⁻¹ for one E and d.
type Preconditioner struct {
	*Plan
	work                 *runs.Work
	fineBand, coarseBand band         // N and PᵀNP
	coarseSchur          *dense.Lower // PᵀSP
	restricted           [2][]float64
}

// NewPreconditioner allocates a preconditioner.
func (p *Plan) NewPreconditioner() *Preconditioner {
	size := dense.Padded(p.Size())
	return &Preconditioner{
		p, p.coarse.NewWork(), make(band, p.b.Rows()), make(band, p.Size()), dense.NewLower(p.Size(), p.k),
		[2][]float64{make([]float64, size), make([]float64, size)},
	}
}

// Factor reports whether it succeeded. b multiplies by B. The diagonals are multiplied by 1 + epsilon.
func (p *Preconditioner) Factor(b *runs.Work, e, d []float64, epsilon float64) bool {
	b.Band(p.fineBand, d)
	p.work.Threads = b.Threads
	p.work.Gram(p.coarseSchur, d)
	clear(p.coarseBand)
	for i := range p.fineBand {
		p.fineBand[i][0] += e[i] + epsilon*p.fineBand[i][0]
		clear(p.fineBand[i][min(4, i-int(p.chain[i])+1):])
		p.restrictRow(i, e[i])
	}
	for c := range p.Size() {
		p.coarseSchur.Add(c, c, epsilon*p.coarseSchur.At(c, c))
	}
	return p.fineBand.factor() && p.coarseBand.factor() && p.coarseSchur.FactorWith(b.Threads) == nil
}

// restrictRow adds row i of N to PᵀNP, and row i of E to PᵀSP.
func (p *Preconditioner) restrictRow(i int, e float64) {
	cols, weights := p.p.Row(i)
	for j := max(int(p.chain[i]), i-3); j < min(i+4, len(p.fineBand)) && p.chain[j] == p.chain[i]; j++ {
		n := p.fineBand[max(i, j)][max(i-j, j-i)]
		others, otherWeights := p.p.Row(j)
		for a, c := range cols {
			for b, other := range others {
				if other <= c {
					w := weights[a] * otherWeights[b]
					p.coarseBand[c][c-other] += w * n
					if i == j {
						p.coarseSchur.Add(c, other, w*e)
					}
				}
			}
		}
	}
}

// Apply sets dst to the approximation of S⁻¹r. It is for one goroutine at a time.
func (p *Preconditioner) Apply(dst, r []float64) {
	schurPart, bandPart := p.restricted[0], p.restricted[1]
	clear(schurPart)
	for i, v := range r {
		p.p.AddRow(schurPart, i, v)
	}
	copy(bandPart, schurPart)
	p.coarseSchur.Solve(schurPart)
	p.coarseBand.solve(bandPart)
	copy(dst, r)
	p.fineBand.solve(dst)
	for c, v := range bandPart {
		schurPart[c] -= v
	}
	p.p.AddMul(dst, 1, schurPart)
}

// band is a symmetric matrix with three diagonals below the main one, or its
// Cholesky factor: b[i][k] is element (i, i−k).
type band [][4]float64

// factor reports whether the matrix is positive definite. It keeps the diagonal's reciprocals.
func (b band) factor() bool {
	for i := range b {
		row := &b[i]
		for k := min(3, i); k > 0; k-- {
			for far := min(3, i); far > k; far-- {
				row[k] -= row[far] * b[i-k][far-k]
			}
			row[k] *= b[i-k][0]
			row[0] -= row[k] * row[k]
		}
		if !(row[0] > 0) {
			return false
		}
		row[0] = 1 / math.Sqrt(row[0])
	}
	return true
}

func (b band) solve(x []float64) {
	for i := range b {
		v := x[i]
		for k := min(3, i); k > 0; k-- {
			v -= b[i][k] * x[i-k]
		}
		x[i] = v * b[i][0]
	}
	for i := len(b) - 1; i >= 0; i-- {
		v := x[i] * b[i][0]
		x[i] = v
		for k := min(3, i); k > 0; k-- {
			x[i-k] -= b[i][k] * v
		}
	}
}
