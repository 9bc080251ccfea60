package ldl

import (
	"cmp"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
)

// group is a set of nodes that are eliminated together, after those of its children.
type group struct {
	nodes    [2][]int32 // the positive and the negative ones
	below    int        // the rows of its columns that lie outside it
	children []*group
}

// eliminationTree returns the roots of the tree of groups for an ordering. The
// nodes from firstNegative on are negative.
func eliminationTree(a *csr.Matrix, order []int32, firstNegative int) (roots []*group) {
	parent, below := parentsAndCounts(a, order)
	groups := make([]group, len(order))
	for k, i := range order {
		g := &groups[k]
		g.below = below[k]
		if int(i) < firstNegative {
			g.nodes[0] = []int32{i}
		} else {
			g.nodes[1] = []int32{i}
		}
		g.absorbChildren()
		if parent[k] == none {
			roots = append(roots, g)
		} else {
			groups[parent[k]].children = append(groups[parent[k]].children, g)
		}
	}
	return roots
}

// parentsAndCounts returns, by place in the order, the elimination tree and
// the entries below the diagonal in each column of the factor. Row k of the
// factor is the union of the paths from the entries of row k of a up to k.
func parentsAndCounts(a *csr.Matrix, order []int32) (parent []int32, below []int) {
	n, place := len(order), inverse(order)
	parent, below = slices.Repeat([]int32{none}, n), make([]int, n)
	visited := make([]int32, n)
	for k := range int32(n) {
		visited[k] = k
		ind, _ := a.Row(int(order[k]))
		for _, i := range ind {
			for j := place[i]; j < k && visited[j] != k; j = parent[j] {
				visited[j] = k
				below[j]++
				if parent[j] == none {
					parent[j] = k
				}
			}
		}
	}
	return parent, below
}

func inverse(order []int32) []int32 {
	place := make([]int32, len(order))
	for k, i := range order {
		place[i] = int32(k)
	}
	return place
}

// absorbChildren merges the children with which one front is faster than two, in spite of the zeros it then holds.
func (g *group) absorbChildren() {
	children := g.children
	slices.SortStableFunc(children, func(a, b *group) int { return cmp.Compare(b.below, a.below) })
	g.children = nil
	for _, c := range children {
		together := groupCost(len(g.nodes[0])+len(c.nodes[0]), len(g.nodes[1])+len(c.nodes[1]), g.below)
		if together > g.cost()+c.cost() {
			g.children = append(g.children, c)
			continue
		}
		for sign := range g.nodes {
			g.nodes[sign] = append(c.nodes[sign], g.nodes[sign]...)
		}
		g.children = append(g.children, c.children...)
	}
}

func (g *group) cost() float64 { return groupCost(len(g.nodes[0]), len(g.nodes[1]), g.below) }

func groupCost(positive, negative, below int) float64 {
	return FrontCost(positive, negative+below) + FrontCost(negative, below)
}

// FrontCost estimates the nanoseconds that a front takes in a factorization and
// a few solves: for its flops, for moving its values, and for being there at all.
func FrontCost(pivots, below int) float64 {
	if pivots == 0 {
		return 0
	}
	// Rounding up would make the ninth pivot look dear, and stop every group at eight.
	p, u := float64(max(8, pivots+4)), float64(dense.Padded(below))
	return p*(u*u+p*u+p*p/3)/70 + 0.5*u*u + 1.2*p*(u+p/2) + 40*p
}
