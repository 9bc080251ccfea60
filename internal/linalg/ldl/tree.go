package ldl

import (
	"cmp"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/dense"
)

// supernode is a set of nodes that are eliminated together, after those of its children.
type supernode struct {
	nodes    [2][]int32 // the positive and the negative ones
	below    int        // the rows of its columns that lie outside it
	children []*supernode
}

// eliminationTree returns the roots of the tree of supernodes for an ordering. The
// nodes from firstNegative on are negative.
func eliminationTree(a *csr.Matrix, order []int32, firstNegative int) (roots []*supernode) {
	parent, below := parentsAndCounts(a, order)
	supernodes := make([]supernode, len(order))
	for k, i := range order {
		g := &supernodes[k]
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
			supernodes[parent[k]].children = append(supernodes[parent[k]].children, g)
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

// absorbChildren merges a child if one front, with its added zeros, is faster than two (relaxed amalgamation).
func (g *supernode) absorbChildren() {
	children := g.children
	slices.SortStableFunc(children, func(a, b *supernode) int { return cmp.Compare(b.below, a.below) })
	g.children = nil
	for _, c := range children {
		together := supernodeCost(len(g.nodes[0])+len(c.nodes[0]), len(g.nodes[1])+len(c.nodes[1]), g.below)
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

func (g *supernode) cost() float64 { return supernodeCost(len(g.nodes[0]), len(g.nodes[1]), g.below) }

func supernodeCost(positive, negative, below int) float64 {
	return FrontCost(positive, negative+below) + FrontCost(negative, below)
}

// FrontCost estimates the nanoseconds that a front takes in a factorization and
// a few solves: its flops, its memory traffic, and an overhead for each pivot.
func FrontCost(pivots, below int) float64 {
	if pivots == 0 {
		return 0
	}
	// The pivots are not rounded up to whole tiles: the jump in cost at nine would stop every supernode at eight.
	p, u := float64(max(8, pivots+4)), float64(dense.Padded(below))
	return p*(u*u+p*u+p*p/3)/70 + 0.5*u*u + 1.2*p*(u+p/2) + 40*p
}
