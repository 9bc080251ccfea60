package team

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/oedbench/oedbench/internal/fault"
)

// together runs a job on n ranks, and returns what each leaves with.
func together(n int, job func(Team) error) []error {
	var group sync.WaitGroup
	errs := make([]error, n)
	for rank, r := range Local(n) {
		group.Go(func() { errs[rank] = Team{r}.Leave(job(Team{r})) })
	}
	group.Wait()
	return errs
}

func TestSumAndBroadcast(t *testing.T) {
	for _, n := range []int{1, 2, 5} {
		err := errors.Join(together(n, func(team Team) error {
			v := []int64{1, -int64(team.Rank())}
			if err := team.Sum(v, nil, "count"); err != nil || !slices.Equal(v, []int64{int64(n), int64(-n * (n - 1) / 2)}) {
				return fmt.Errorf("the sum is %v: %w", v, err)
			}
			for _, text := range []string{"", "12345678", "\xff\xff\xff\xff\xff\xff\xff\xffö"} {
				got, err := team.Broadcast([]byte(text+text[:min(len(text), team.Rank())]), nil)
				if err != nil || string(got) != text {
					return fmt.Errorf("got %q: %w", got, err)
				}
			}
			return nil
		})...)
		if err != nil {
			t.Errorf("%d ranks: %v", n, err)
		}
	}
}

func TestOneRanksTroubleReachesAll(t *testing.T) {
	bad := fault.Invalid("no such file")
	sum := func(team Team, n int, err error) error { return team.Sum(make([]int64, n), err) }
	for name, c := range map[string]struct {
		second func(Team) error
		want   string
		kind   error
	}{
		"in a sum":     {func(team Team) error { return sum(team, 4, bad) }, "rank 1: no such file", fault.ErrInvalid},
		"before a sum": {func(Team) error { return bad }, "rank 1: no such file", fault.ErrInvalid},
		"after a sum":  {func(team Team) error { return errors.Join(sum(team, 4, nil), bad) }, "rank 1: no such file", fault.ErrInvalid},
		"interrupted":  {func(Team) error { return context.Canceled }, "rank 1: context canceled", context.Canceled},
		"gone":         {func(Team) error { return nil }, "rank 1: it has ended, while the others go on", nil},
		"out of step":  {func(team Team) error { return sum(team, 5, nil) }, ErrOutOfStep.Error(), ErrOutOfStep},
	} {
		errs := together(3, func(team Team) error {
			if team.Rank() == 1 {
				return c.second(team)
			}
			return sum(team, 4, nil)
		})
		for rank, err := range errs {
			if err == nil || rank != 1 && err.Error() != c.want || c.kind != nil && !errors.Is(err, c.kind) {
				t.Errorf("%s: rank %d got %v", name, rank, err)
			}
		}
	}
}

func TestACauseComesBeforeAnInterrupt(t *testing.T) {
	errs := together(2, func(team Team) error {
		return team.Agree([]error{context.Canceled, errors.New("disk full")}[team.Rank()])
	})
	if errs[0].Error() != "rank 1: disk full" || fault.Stopped(errs[0]) {
		t.Errorf("got %v", errs)
	}
}
