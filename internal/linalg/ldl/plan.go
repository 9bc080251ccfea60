// Package ldl factors sparse symmetric quasi-definite matrices,
//
//	⎡ H   Bᵀ ⎤
//	⎣ B  −E  ⎦    with H and E positive definite,
//
// as LΣLᵀ with Σ = ±1, by the multifrontal method on the kernels of package
// dense. Such a matrix needs no pivoting in any order, so all the structure is
// worked out once, in a Plan, and factoring allocates nothing.
package ldl

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Plan holds a matrix's entries off the diagonal, and its symbolic factorization. It is immutable.
type Plan struct {
	order  []int32
	fronts []front // children before their parent
	k      *kernel.Set

	factorSize, stackSize, largestFront int
	cost                                float64
}

// front is a dense matrix in which consecutive pivots of one sign are
// eliminated. It is multiplied by that sign, so that this is a Cholesky
// factorization. Its rows are the pivots, padded to whole tiles, and then those below.
type front struct {
	first, pivots int
	sign          float64
	below         []int32 // places in the order
	children      []int   // fronts
	inParent      []int32 // the parent's row for each of below

	// The matrix's own entries, with the sign.
	entryAt []int
	entry   []float64

	factorAt, stackAt int
}

func (f *front) columns() int { return dense.Padded(f.pivots) }
func (f *front) order() int   { return f.columns() + len(f.below) }

// Analyze plans the factorization of the symmetric matrix a, whose diagonal is
// left out. Its negative block starts at the row firstNegative. Rows that are
// nearly full, and those for which last is true, are eliminated last; last may be nil.
func Analyze(a *csr.Matrix, firstNegative int, last func(row int) bool, k *kernel.Set) *Plan {
	n := a.Rows()
	p := &Plan{k: k}
	for _, root := range eliminationTree(a, minimumDegree(a, postponedRows(a, last)), firstNegative) {
		p.addFronts(root)
	}
	place, row := inverse(p.order), make([]int32, n)
	for i := range p.fronts {
		p.findRows(i, a, place, row)
	}
	p.layOut()
	return p
}

// postponedRows marks the rows that are eliminated last.
func postponedRows(a *csr.Matrix, last func(row int) bool) []bool {
	postponed := make([]bool, a.Rows())
	for i := range postponed {
		postponed[i] = float64(a.Ptr[i+1]-a.Ptr[i]) > 16+10*math.Sqrt(float64(a.Rows())) || last != nil && last(i)
	}
	return postponed
}

// addFronts adds the fronts of a subtree, and returns the last.
func (p *Plan) addFronts(g *supernode) int {
	var children []int
	for _, c := range g.children {
		children = append(children, p.addFronts(c))
	}
	for negative, nodes := range g.nodes {
		if len(nodes) > 0 {
			p.fronts = append(p.fronts, front{first: len(p.order), pivots: len(nodes), sign: float64(1 - 2*negative), children: children})
			p.order, children = append(p.order, nodes...), []int{len(p.fronts) - 1}
		}
	}
	return len(p.fronts) - 1
}

// findRows works out the rows of front i, and where its children's rows and the matrix's entries go.
// row is scratch, for the front's row of each place.
func (p *Plan) findRows(i int, a *csr.Matrix, place, row []int32) {
	f := &p.fronts[i]
	pivots := p.order[f.first : f.first+f.pivots]
	add := func(k int32) {
		if r := int(row[k]); int(k) >= f.first+f.pivots && (r >= len(f.below) || f.below[r] != k) {
			row[k], f.below = int32(len(f.below)), append(f.below, k)
		}
	}
	for _, c := range f.children {
		for _, k := range p.fronts[c].below {
			add(k)
		}
	}
	for _, node := range pivots {
		ind, _ := a.Row(int(node))
		for _, j := range ind {
			add(place[j])
		}
	}
	slices.Sort(f.below)

	for r := range f.pivots {
		row[f.first+r] = int32(r)
	}
	for r, k := range f.below {
		row[k] = int32(f.columns() + r)
	}
	for _, c := range f.children {
		child := &p.fronts[c]
		child.inParent = make([]int32, len(child.below))
		for r, k := range child.below {
			child.inParent[r] = row[k]
		}
	}
	for column, node := range pivots {
		ind, val := a.Row(int(node))
		for e, j := range ind {
			if k := place[j]; int(k) > f.first+column {
				f.entryAt, f.entry = append(f.entryAt, dense.Index(int(row[k]), column)), append(f.entry, f.sign*val[e])
			}
		}
	}
}

// layOut gives each front its places in the factor, and on the stack of Schur
// complements, where it overwrites those of its children.
func (p *Plan) layOut() {
	top := 0
	for i := range p.fronts {
		f := &p.fronts[i]
		if len(f.children) > 0 {
			top = p.fronts[f.children[0]].stackAt
		}
		f.factorAt, f.stackAt = p.factorSize, top
		top += dense.LowerSize(len(f.below))
		p.factorSize += dense.ColumnsSize(f.order(), f.columns())
		p.stackSize, p.largestFront = max(p.stackSize, top), max(p.largestFront, f.order())
		p.cost += FrontCost(f.pivots, len(f.below))
	}
}

// Cost estimates the nanoseconds of a factorization and a few solves.
func (p *Plan) Cost() float64 { return p.cost }

// Bytes is the memory of a Factor.
func (p *Plan) Bytes() float64 {
	return 8 * float64(p.factorSize+p.stackSize+dense.LowerSize(p.largestFront))
}

// ScratchSize is the length of the scratch that Solve needs.
func (p *Plan) ScratchSize() int { return len(p.order) + dense.Padded(p.largestFront) }
