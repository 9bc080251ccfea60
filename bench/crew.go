package bench

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/cluster/team"
)

// crew is one rank's place in the suite "ranks". Rank 0 measures, and before
// each run orders the others to do their part of it.
type crew struct {
	groups   []engine.Reducer // that this rank is in, by rising size; the last holds all
	workload workload
	problems map[int]*engine.Problem // by the size of the group
	over     bool                    // all the ranks know that no order follows
	helpers  sync.WaitGroup
}

// The orders.
const (
	dismissed = iota
	setUp
	collectGarbage
	takeGradient
	takeSum
)

// newCrew joins the user's ranks, or else starts a goroutine as a rank for each further core.
func newCrew(ctx context.Context, o Options) *crew {
	o.Workers = 1
	w := newWorkload(o, false)
	if o.Ranks != nil {
		return &crew{groups: o.Ranks, workload: w}
	}
	crews := make([]*crew, runtime.GOMAXPROCS(0))
	for rank := range crews {
		crews[rank] = &crew{workload: w}
	}
	for n := 2; n < 2*len(crews); n *= 2 {
		for rank, r := range team.Local(min(n, len(crews))) {
			crews[rank].groups = append(crews[rank].groups, r)
		}
	}
	for _, helper := range crews[1:] {
		crews[0].helpers.Go(func() { _ = helper.serve(ctx) }) // rank 0 gets their errors too
	}
	return crews[0]
}

func checkRanks(groups []engine.Reducer) error {
	for i, r := range groups {
		if r == nil || r.Size() < 2 || i > 0 && r.Size() <= groups[i-1].Size() {
			return invalid("the groups of ranks must rise in size, from two")
		}
	}
	return nil
}

func (c *crew) sizes() (sizes []int) {
	for _, r := range c.groups {
		sizes = append(sizes, r.Size())
	}
	return sizes
}

// group returns the group of n ranks, or nil if this rank is not in it.
func (c *crew) group(n int) engine.Reducer {
	if i := slices.Index(c.sizes(), n); i >= 0 {
		return c.groups[i]
	}
	return nil
}

func (c *crew) all() team.Team {
	if len(c.groups) == 0 {
		return team.Team{}
	}
	return team.Team{Reducer: c.groups[len(c.groups)-1]}
}

// order tells the first n ranks what comes next.
func (c *crew) order(what, n int) error {
	_, err := c.all().Broadcast(fmt.Append(nil, what, n), nil)
	c.over = err != nil
	return err
}

// dismiss is rank 0's last call.
func (c *crew) dismiss() (err error) {
	if !c.over {
		err = c.order(dismissed, 0)
	}
	c.helpers.Wait()
	return err
}

// serve follows rank 0's orders. It reports a failure instead of taking the next.
func (c *crew) serve(ctx context.Context) error {
	for failure := error(nil); ; {
		text, err := c.all().Broadcast(nil, failure)
		if err != nil {
			return err
		}
		var what, n int
		_, failure = fmt.Sscan(string(text), &what, &n)
		switch {
		case failure != nil:
		case what == dismissed:
			return nil
		case what == setUp:
			failure = c.setUp(n)
			if c.over {
				return failure
			}
		case c.group(n) == nil:
		case what == collectGarbage:
			runtime.GC()
		case what == takeGradient:
			_, _, failure = c.problems[n].Gradient(ctx, c.workload.design())
		case what == takeSum:
			_, failure = c.sumOnes(n)
		}
	}
}

// distribute has the first n ranks build the problem, and returns rank 0's share.
func (c *crew) distribute(n int) (*engine.Problem, error) {
	err := c.order(setUp, n)
	if err == nil {
		err = c.setUp(n)
	}
	return c.problems[n], err
}

func (c *crew) setUp(n int) error {
	p, err := c.workload.build()
	if err = c.all().Agree(err); err != nil || c.group(n) == nil {
		c.over = err != nil
		return err
	}
	if c.problems == nil {
		c.problems = map[int]*engine.Problem{}
	}
	c.problems[n], err = p.Distribute(c.group(n))
	return err
}

// sumOnes makes the exchange that a gradient makes.
func (c *crew) sumOnes(n int) ([]int64, error) {
	v := slices.Repeat([]int64{1}, sumWords(c.workload.Views))
	return v, team.Team{Reducer: c.group(n)}.Sum(v, nil)
}
