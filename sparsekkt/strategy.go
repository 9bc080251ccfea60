package sparsekkt

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/ldl"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// strategy is a way to factor a System's KKT matrices.
type strategy struct {
	method Method
	cost   float64 // about the nanoseconds of a factorization
	// The bytes that all factorizations share, and that each takes.
	sharedBytes, ownBytes float64
	scratchSize           int
	// prepare does the shared work, and returns the constructor of factorizations.
	prepare func() func() factorization

	newFactorization func() factorization
}

// chooseStrategy picks the fastest method that fits in memory, and prepares it.
func (s *System) chooseStrategy(o Options) error {
	system, solver, _ := s.Bytes() // without any factors yet
	freeBytes := math.Inf(1)
	if o.Memory > 0 {
		freeBytes = float64(o.Memory) - system - solver
	}
	options, err := s.strategies(cmp.Or(o.Method, Auto), freeBytes)
	if err != nil {
		return err
	}
	bytes := func(st strategy) float64 { return st.sharedBytes + st.ownBytes + 8*float64(st.scratchSize) }
	smallest := slices.MinFunc(options, func(a, b strategy) int { return cmp.Compare(bytes(a), bytes(b)) })
	if bytes(smallest) > freeBytes {
		return fmt.Errorf("not enough memory: the %s solver needs about %s for %d variables and %d rows, and %s are left for it",
			smallest.method, memory.Format(system+solver+bytes(smallest)), s.n, s.b.Rows(), memory.Format(float64(o.Memory)))
	}
	options = slices.DeleteFunc(options, func(st strategy) bool { return bytes(st) > freeBytes })
	s.strategy = slices.MinFunc(options, func(a, b strategy) int { return cmp.Compare(a.cost, b.cost) })
	s.spareBytes = freeBytes - bytes(s.strategy)
	s.strategy.newFactorization = s.strategy.prepare()
	return nil
}

// strategies lists the ways to carry out a method.
func (s *System) strategies(method Method, freeBytes float64) (options []strategy, err error) {
	n, full := float64(s.n), s.hessian.prior.Full() != nil
	switch {
	case method == Schur && full:
		return nil, errors.New("the schur solver needs a prior that is sparse, or of low rank, and this one is full: use auto or dense")
	case method == Iterative && !s.canIterate():
		return nil, errors.New("the iterative solver needs a diagonal prior, such as the identity: use auto")
	case method == Iterative:
		return []strategy{s.iterativeStrategy(freeBytes / 2)}, nil
	case method == Schur:
		return []strategy{s.withDowndate(s.schurStrategy())}, nil
	case method == Dense || full:
		return []strategy{s.denseStrategy()}, nil
	case len(s.dataRows) > s.n && s.b.Slice(0, len(s.dataRows)).GramWork() > n*n/4:
		options = []strategy{s.denseStrategy()} // MᵀM is dense, and smaller than the Schur complement
	default:
		options = []strategy{s.withDowndate(s.schurStrategy())}
		// Dense needs a definite Hessian of its own, where the others only need the whole matrix to be regular.
		if s.hessian.definite {
			options = append(options, s.denseStrategy())
		}
	}
	// Consider the iterative solver if the factors don't fit, or if each Newton step needs new ones that take over 5 ms.
	// The second case applies only without general inequalities.
	direct := options[0]
	if tooLarge := direct.sharedBytes+direct.ownBytes > freeBytes; s.canIterate() && (tooLarge || len(s.origins) > 0 && len(s.general) == 0 && direct.cost > 5e6) {
		options = append(options, s.iterativeStrategy(freeBytes/2))
	}
	return options, nil
}

// assemblyCost is about the nanoseconds that B·D⁻¹·Bᵀ takes.
func (s *System) assemblyCost() float64 {
	entries := float64(len(s.b.Ind))
	return 0.25 * entries * entries / float64(s.n)
}

// schurStrategy forms the Schur complement as one dense matrix if it can and
// if that has few zeros, and otherwise factors the KKT matrix as a sparse one.
func (s *System) schurStrategy() strategy {
	h, rows := &s.hessian, s.b.Rows()
	if h.definite && h.p == nil && h.prior.Sparse() == nil && s.isCoupled(rows) {
		return strategy{
			method: Schur, cost: ldl.FrontCost(rows, 0) + s.assemblyCost(), ownBytes: dense.LowerBytes(float64(rows)),
			prepare: func() func() factorization { return s.newSchur },
		}
	}
	return s.sparseStrategy()
}

// isCoupled reports whether BBᵀ, for the first rows of B, is small or nearly dense.
// It estimates the entries as Σⱼ (entries in column j)².
// If most rows are short constraints, sparse elimination is faster, however long the other rows are.
func (s *System) isCoupled(rows int) bool {
	const short = 4
	counts, shortRows := make([]int32, s.n), 0
	for _, j := range s.b.Ind[:s.b.Ptr[rows]] {
		counts[j]++
	}
	for i := s.firstGeneral(); i < rows; i++ {
		if s.b.Ptr[i+1]-s.b.Ptr[i] <= short {
			shortRows++
		}
	}
	products := 0.0
	for _, c := range counts {
		products += float64(c) * float64(c)
	}
	return rows <= 256 || products > float64(rows)*float64(rows)/8 && shortRows < rows/2
}
