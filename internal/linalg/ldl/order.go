package ldl

import (
	"cmp"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// quotient is the graph of a partly eliminated matrix, for the approximate
// minimum degree ordering of Amestoy, Davis and Duff. An eliminated node becomes
// an element, which stands for the clique of its neighbours. Variables with the
// same neighbours are merged, and counted by their weight.
type quotient struct {
	nodes []node
	heads []int32 // the first variable of each degree, or none
	least int     // no variable has a lower degree
	stamp int
	order []int32
}

type node struct {
	vars, elements []int32 // a variable's neighbours; an element's variables
	merged         []int32
	weight         int // of a variable; zero once it is merged, eliminated or left out
	size           int // of an element: the weight of its variables; zero once it is absorbed
	outside        int // of an element: how much of it lies outside the newest element
	degree, hash   int
	mark           int
	next, prev     int32 // among the variables of its degree
}

const none = -1

// minimumDegree orders the nodes of a symmetric pattern without a diagonal. Those marked last come last.
func minimumDegree(a *csr.Matrix, last []bool) []int32 {
	n := a.Rows()
	q := &quotient{nodes: make([]node, n), heads: slices.Repeat([]int32{none}, n+1)}
	var tail []int32
	for i := n - 1; i >= 0; i-- {
		if last[i] {
			tail = append(tail, int32(i))
			continue
		}
		v := &q.nodes[i]
		ind, _ := a.Row(i)
		for _, j := range ind {
			if !last[j] {
				v.vars = append(v.vars, int32(j))
			}
		}
		v.weight, v.degree = 1, len(v.vars)
		q.enqueue(int32(i))
	}
	for len(q.order) < n-len(tail) {
		for q.heads[q.least] == none {
			q.least++
		}
		q.eliminate(q.heads[q.least])
	}
	slices.Reverse(tail)
	return append(q.order, tail...)
}

func (q *quotient) enqueue(i int32) {
	v := &q.nodes[i]
	v.prev, v.next = none, q.heads[v.degree]
	if v.next != none {
		q.nodes[v.next].prev = i
	}
	q.heads[v.degree], q.least = i, min(q.least, v.degree)
}

func (q *quotient) dequeue(i int32) {
	v := &q.nodes[i]
	if v.next != none {
		q.nodes[v.next].prev = v.prev
	}
	if v.prev != none {
		q.nodes[v.prev].next = v.next
	} else {
		q.heads[v.degree] = v.next
	}
}

func (q *quotient) eliminate(p int32) {
	pivot := q.makeElement(p)
	for _, i := range pivot.vars {
		for _, e := range q.nodes[i].elements {
			element := &q.nodes[e]
			if element.mark != q.stamp {
				element.mark, element.outside = q.stamp, element.size
			}
			element.outside -= q.nodes[i].weight
		}
	}
	for _, i := range pivot.vars {
		q.prune(i, p)
	}
	q.mergeIndistinguishable(pivot.vars)
	pivot.vars = slices.DeleteFunc(pivot.vars, func(i int32) bool { return q.nodes[i].weight == 0 })
	for _, i := range pivot.vars {
		v := &q.nodes[i]
		v.degree = min(v.degree+pivot.size, len(q.nodes)-len(q.order)) - v.weight
		q.enqueue(i)
	}
}

// makeElement turns variable p into an element that absorbs its own elements, and marks its variables.
func (q *quotient) makeElement(p int32) *node {
	pivot := &q.nodes[p]
	q.dequeue(p)
	q.order = append(append(q.order, p), pivot.merged...)
	q.stamp++
	pivot.weight = 0
	var members []int32
	gather := func(vars []int32) {
		for _, i := range vars {
			if v := &q.nodes[i]; v.weight > 0 && v.mark != q.stamp {
				v.mark, members, pivot.size = q.stamp, append(members, i), pivot.size+v.weight
				q.dequeue(i)
			}
		}
	}
	gather(pivot.vars)
	for _, e := range pivot.elements {
		gather(q.nodes[e].vars)
		q.nodes[e].vars, q.nodes[e].size = nil, 0
	}
	pivot.vars, pivot.elements = members, nil
	return pivot
}

// prune drops the neighbours of variable i that the new element p covers, and
// bounds the part of its degree that lies outside p.
func (q *quotient) prune(i, p int32) {
	v, outside := &q.nodes[i], 0
	v.hash = 0
	v.elements = append(slices.DeleteFunc(v.elements, func(e int32) bool {
		element := &q.nodes[e]
		if element.outside <= 0 {
			element.vars, element.size = nil, 0
			return true
		}
		outside, v.hash = outside+element.outside, v.hash+int(e)
		return false
	}), p)
	v.vars = slices.DeleteFunc(v.vars, func(j int32) bool {
		other := &q.nodes[j]
		if other.weight == 0 || other.mark == q.stamp {
			return true
		}
		outside, v.hash = outside+other.weight, v.hash+int(j)
		return false
	})
	v.degree = min(v.degree, outside)
}

// mergeIndistinguishable merges the variables that have the same neighbours. Their lists are in the same order.
func (q *quotient) mergeIndistinguishable(members []int32) {
	slices.SortFunc(members, func(i, j int32) int { return cmp.Or(cmp.Compare(q.nodes[i].hash, q.nodes[j].hash), cmp.Compare(i, j)) })
	for k, i := range members {
		v := &q.nodes[i]
		for _, j := range members[k+1:] {
			other := &q.nodes[j]
			if v.weight == 0 || other.hash != v.hash {
				break
			}
			if other.weight > 0 && slices.Equal(v.elements, other.elements) && slices.Equal(v.vars, other.vars) {
				v.weight, v.merged = v.weight+other.weight, append(append(v.merged, j), other.merged...)
				*other = node{hash: other.hash}
			}
		}
	}
}
