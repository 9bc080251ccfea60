package engine

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/cluster/exact"
	"github.com/oedbench/oedbench/internal/cluster/team"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Reducer joins the processes, or ranks, that share the work on a problem.
// MPI's Allreduce is one, and so is anything else that can add up integers.
type Reducer interface {
	// Rank returns this process's number, from 0 to Size() − 1.
	Rank() int
	Size() int
	// Sum waits until every rank has called it, with as many values, and
	// replaces v by the sum of theirs. It must fail if a rank is lost.
	Sum(v []int64) error
}

// Distribute returns a copy of p that reconstructs only this rank's share of
// the images. Every rank calls it on the same problem, and then makes the same
// calls on the copy, and on what it derives from that, one at a time.
//
// All the ranks get the result that one process would, bit for bit, as sums
// over images are exact. But in a matrix with a row for each image, a rank
// fills or reads only the rows of its share, and leaves zeros in the others.
// A failure or an ended context on one rank is an error on all of them.
//
// Each rank gets the least of their memory budgets. One that is tight enough to decide
// the solver may decide otherwise for other ranks, and so change the last digits.
// The Bayes risk is no sum over images, so every rank computes all of it.
func (p *Problem) Distribute(r Reducer) (*Problem, error) {
	if r == nil || r.Rank() < 0 || r.Rank() >= r.Size() {
		return nil, invalid("distributing needs a reducer, with a rank from 0 to below its size")
	}
	shared := *p
	shared.team, shared.latest = team.Team{Reducer: r}, nil
	shared.deal()
	budgets := make([]int64, r.Size())
	budgets[r.Rank()] = p.set.Memory
	sum, err := p.checksum()
	if err = shared.team.Sum(budgets, err, sum); errors.Is(err, team.ErrOutOfStep) {
		return nil, invalid("the ranks have different problems: all must have the same images, model and settings, and the same kernels, which on mixed processors you must name")
	} else if err != nil {
		return nil, err
	}
	shared.set.Memory = slices.Min(budgets)
	return &shared, nil
}

// checksum covers most of what ranks could have read differently. Of the model it covers one view, and of the prior its size.
func (p *Problem) checksum() (uint32, error) {
	view, err := p.view(p.referenceAngles()[0])
	if err != nil {
		return 0, err
	}
	s, c, hash := p.set, p.constraints, crc32.NewIEEE()
	parts := []any{s.Seed, []float64{s.Alpha, s.Barrier, s.Sigma, p.deviation, p.prior.bytes}, []byte(s.Criterion), []byte(s.NoiseModel),
		[]byte(cmp.Or(s.Solver, sparsekkt.Auto)), []byte(p.kernels.Name), s.Taken, s.Mask, s.Mean, c.lower, c.upper}
	for _, m := range []*csr.Matrix{view, c.ce, c.ci} {
		parts = append(parts, m.Val)
	}
	for _, im := range p.images {
		parts = append(parts, im.truth, rowFor(c.ceRight, im), rowFor(c.ciRight, im))
	}
	for _, part := range parts {
		_ = binary.Write(hash, binary.LittleEndian, part) // a hash takes everything
	}
	return hash.Sum32(), nil
}

// deal gives each image to a rank. The images are dealt
// in rounds in their scattered order, so that the first few, which decide most
// trials, are on different ranks. The sum of a round's digits says where it
// starts; with a fixed start, each rank would get one end of a stack.
func (p *Problem) deal() {
	size := p.team.Size()
	if p.owners = nil; size == 1 {
		return
	}
	p.owners = make([]int, len(p.images))
	for k, i := range scattered(len(p.images)) {
		for ; k > 0; k /= size {
			p.owners[i] = (p.owners[i] + k) % size
		}
	}
}

// own returns, of some images' places, those of this rank. It may return its argument.
func (p *Problem) own(places []int) []int {
	if p.owners == nil {
		return places
	}
	rank := p.team.Rank()
	return slices.DeleteFunc(slices.Clone(places), func(i int) bool { return p.owners[i] != rank })
}

// ownImages returns the places of all this rank's images, in order.
func (p *Problem) ownImages() []int { return p.own(upTo(len(p.images))) }

// largestShare is the most images that a rank has.
func (p *Problem) largestShare() int { return (len(p.images)-1)/p.team.Size() + 1 }

// total adds up the ranks' sums, unless one of them has an error. The question
// says what is summed, and must be the same on all.
func (p *Problem) total(sums exact.Sums, err error, question ...any) ([]float64, error) {
	if err := p.team.Sum(sums, err, question...); err != nil {
		return nil, err
	}
	return sums.Floats(), nil
}

// gather completes a list with a value for each image, which is zero for those of other ranks.
func (p *Problem) gather(values []float64) error {
	bits := make([]int64, len(values))
	for i, v := range values {
		bits[i] = int64(math.Float64bits(v))
	}
	if err := p.team.Sum(bits, nil, "gather"); err != nil {
		return err
	}
	for i, b := range bits {
		values[i] = math.Float64frombits(uint64(b))
	}
	return nil
}
