package batch

import (
	"math"

	"github.com/oedbench/oedbench/internal/linalg/dense"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
	"github.com/oedbench/oedbench/internal/system/phase"
)

// preconditioner approximates the inverse of S = I + M·D·Mᵀ, for a typical D. It is that of package twolevel,
//
//	S⁻¹ ≈ N⁻¹ + P·C·Pᵀ,    C = (PᵀSP)⁻¹ − (PᵀNP)⁻¹,
//
// where N holds each view's own band of S, and P interpolates along each view from a few nodes.
// Here C is formed, so that applying it to a batch is one matrix product. It is immutable.
type preconditioner struct {
	forward, backward program // the substitutions with the Cholesky factor of N
	restrict, prolong program // Pᵀ, and adding P times a vector

	nodes  int       // rounded up to whole tiles
	coarse []float32 // C, as the weights of tiles whose rays are all the nodes
	zeros  []int32   // the first ray of each such tile

	// By row, for the boosts: the sum of that row of N, and that less 1 over the row of M·D.
	rowSums, perLoad []float32
	typical          float64 // the mean of those sums
}

// program is the arguments of kernel.Lanes.Combine.
type program struct {
	rows    []int32
	weights []float32
	depth   int
	limit   int // the rows of its source
}

// add appends dst[to] = keep·dst[to] + Σ weights[r]·src[from+r]. It pads the weights with zeros, on a side where there are rows.
func (p *program) add(to int, keep float64, from int, weights []float64) {
	start := min(from, p.limit-p.depth)
	p.rows = append(p.rows, int32(to), int32(start))
	p.weights = append(p.weights, float32(keep))
	for r := start - from; r < start-from+p.depth; r++ {
		if r >= 0 && r < len(weights) {
			p.weights = append(p.weights, float32(weights[r]))
		} else {
			p.weights = append(p.weights, 0)
		}
	}
}

func (p *program) run(k *kernel.Lanes[float32], dst, src []float32) {
	k.Combine(dst, src[:p.limit*k.Width], p.rows, p.weights, p.depth)
}

// apply sets dst to the approximation of S⁻¹r. in and out are scratch, with a row for each node.
func (p *preconditioner) apply(k *kernel.Lanes[float32], threads int, dst, r, in, out []float32) {
	clear(in)
	clear(out)
	p.restrict.run(k, in, r)
	const nodesPerJob = 256
	parallel.Do(threads, max(1, p.nodes/nodesPerJob), func(_, job int) {
		jobs := max(1, p.nodes/nodesPerJob)
		from, to := len(p.zeros)*job/jobs, len(p.zeros)*(job+1)/jobs
		k.Gather(out[4*from*k.Width:4*to*k.Width], in, p.zeros[from:to], p.coarse[4*from*p.nodes:4*to*p.nodes], p.nodes)
	})
	copy(dst, r)
	p.forward.run(k, dst, dst)
	p.backward.run(k, dst, dst)
	p.prolong.run(k, dst, out)
}

// newPreconditioner takes the typical D by slot. It returns nil if a factorization fails.
func newPreconditioner(m *tiled.Matrix[float32], slopes []float64, h Hints, phases *phase.Labels) *preconditioner {
	k, threads, space := h.Kernels, max(1, h.Threads), newCoarseSpace(m, h.Iterations)
	bands, tracers := make([]band, len(m.Views)), make([]tiled.Tracer[float32], threads)
	sample := newSample(m, space)
	parallel.Do(threads, len(m.Views), func(worker, j int) {
		first, weights := m.Weights(j, &tracers[worker])
		bands[j] = newBand(m.Views[j], first, weights, slopes)
		sample.addView(j, first, weights)
	})
	schur := sample.schur(slopes, k)

	phases.Enter(phase.Factor)
	if schur.FactorWith(threads) != nil {
		return nil
	}
	p := &preconditioner{nodes: (space.size() + 3) &^ 3}
	coarse := schur.Inverse()
	for j, b := range bands {
		p.addRowSums(b)
		own := space.restrictBand(j, b, k)
		if own.Factor() != nil || !b.factor() {
			return nil
		}
		own = own.Inverse()
		for a := range own.Order() {
			for c := range a + 1 {
				coarse.Add(space.starts[j]+a, space.starts[j]+c, -own.At(a, c))
			}
		}
	}
	p.typical /= float64(len(p.rowSums))
	p.setCoarse(coarse)
	p.setSubstitutions(m.Starts, bands)
	p.setTransfers(space)
	return p
}

func (p *preconditioner) addRowSums(b band) {
	for i, load := range b.loads {
		sum, perLoad := 0.0, 0.0
		for other := max(0, i-b.width); other < min(b.rows, i+b.width+1); other++ {
			sum += math.Abs(*b.at(max(i, other), max(i-other, other-i)))
		}
		if load != 0 {
			perLoad = (sum - 1) / load
		}
		p.typical += sum
		p.rowSums, p.perLoad = append(p.rowSums, float32(sum)), append(p.perLoad, float32(perLoad))
	}
}

// boosts replaces an instance's own M·D, in each lane, by a diagonal to add to the approximation of its S⁻¹.
//
// A ray that crosses fewer free pixels than it does in the typical image has a smaller row of S, down to 1 where
// all are at a bound. Left alone, such rays would be the slowest to converge. The boost makes up for the difference.
func (p *preconditioner) boosts(loads []float32) {
	lanes := len(loads) / len(p.rowSums)
	for i, typical := range p.rowSums {
		shared, perLoad := 1/typical, p.perLoad[i]
		for lane, load := range loads[i*lanes:][:lanes] {
			boost, own := float32(0), 1+perLoad*load
			if own >= 1 && own < typical {
				boost = 1/own - shared
			}
			loads[i*lanes+lane] = boost
		}
	}
}

func (p *preconditioner) setCoarse(c *dense.Lower) {
	p.coarse, p.zeros = make([]float32, p.nodes*p.nodes), make([]int32, p.nodes/4)
	for i := range c.Order() {
		for j := range i + 1 {
			v := float32(c.At(i, j))
			p.coarse[(i&^3)*p.nodes+4*j+i&3] = v
			p.coarse[(j&^3)*p.nodes+4*i+j&3] = v
		}
	}
}

// setSubstitutions takes the views in turn for each ray, so that a row need not wait for the one just before it.
func (p *preconditioner) setSubstitutions(starts []int, factors []band) {
	depth, longest := 1, 0
	for _, b := range factors {
		depth, longest = max(depth, b.width), max(longest, b.rows)
	}
	p.forward = program{depth: depth, limit: starts[len(factors)]}
	p.backward = p.forward
	weights := make([]float64, depth)
	for step := range longest {
		for j, l := range factors {
			if step >= l.rows {
				continue
			}
			i, reach := step, min(l.width, step)
			for r := range reach {
				weights[r] = -*l.at(i, reach-r) / *l.at(i, 0)
			}
			p.forward.add(starts[j]+i, 1 / *l.at(i, 0), starts[j]+i-reach, weights[:reach])

			i = l.rows - 1 - step
			for r := range reach {
				weights[r] = -*l.at(i+1+r, 1+r) / *l.at(i, 0)
			}
			p.backward.add(starts[j]+i, 1 / *l.at(i, 0), starts[j]+i+1, weights[:reach])
		}
	}
}

func (p *preconditioner) setTransfers(s *coarseSpace) {
	rows := s.rowStarts[len(s.rowStarts)-1]
	p.prolong = program{depth: 2, limit: p.nodes}
	p.restrict = program{limit: rows}
	firstRows, columns := make([]int, s.size()), make([][]float64, s.size())
	for row := range rows {
		node, share := s.left[row], s.share[row]
		p.prolong.add(row, 1, node, []float64{1 - share, share})
		for side, weight := range []float64{1 - share, share} {
			if weight == 0 {
				continue
			}
			if columns[node+side] == nil {
				firstRows[node+side] = row
			}
			columns[node+side] = append(columns[node+side], weight)
			p.restrict.depth = max(p.restrict.depth, len(columns[node+side]))
		}
	}
	for node, column := range columns {
		p.restrict.add(node, 0, firstRows[node], column)
	}
}

// band is a symmetric matrix with some diagonals below the main one, or its Cholesky factor.
type band struct {
	rows, width, pitch int
	values             []float64
	loads              []float64 // the view's rows of M·D
}

// at returns element (i, i−k).
func (b band) at(i, k int) *float64 { return &b.values[i*b.pitch+k] }

// newBand returns a view's own block of S.
func newBand(v *tiled.View, first []int32, weights []float32, slopes []float64) band {
	b := band{rows: v.Rays, pitch: v.Depth, values: make([]float64, v.Rays*v.Depth), loads: make([]float64, v.Rays)}
	for tile, ray := range first {
		d, w := (*[4]float64)(slopes[4*tile:]), weights[4*v.Depth*tile:][:4*v.Depth]
		for r := range v.Depth {
			u, row := (*[4]float32)(w[4*r:]), b.values[(int(ray)+r)*b.pitch:][:r+1]
			u0, u1, u2, u3 := d[0]*float64(u[0]), d[1]*float64(u[1]), d[2]*float64(u[2]), d[3]*float64(u[3])
			b.loads[int(ray)+r] += u0 + u1 + (u2 + u3)
			for k := range row {
				other := (*[4]float32)(w[4*(r-k):])
				row[k] += u0*float64(other[0]) + u1*float64(other[1]) + (u2*float64(other[2]) + u3*float64(other[3]))
			}
		}
	}
	for i := range b.rows {
		*b.at(i, 0)++
		for k := b.width + 1; k < b.pitch; k++ {
			if *b.at(i, k) != 0 {
				b.width = k
			}
		}
	}
	return b
}

// factor reports whether the matrix is positive definite.
func (b band) factor() bool {
	for i := range b.rows {
		reach := min(b.width, i)
		for k := reach; k > 0; k-- {
			for far := reach; far > k; far-- {
				*b.at(i, k) -= *b.at(i, far) * *b.at(i-k, far-k)
			}
			*b.at(i, k) /= *b.at(i-k, 0)
			*b.at(i, 0) -= *b.at(i, k) * *b.at(i, k)
		}
		if !(*b.at(i, 0) > 0) {
			return false
		}
		*b.at(i, 0) = math.Sqrt(*b.at(i, 0))
	}
	return true
}
