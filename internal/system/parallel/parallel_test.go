package parallel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestRunsEveryJobOnce(t *testing.T) {
	for _, workers := range []int{1, 3, 200} {
		runs := make([]int, 100)
		err := For(t.Context(), workers, len(runs), func(_, i int) error { runs[i]++; return nil })
		if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 {
			t.Errorf("%d workers: %v, %v", workers, runs, err)
		}
	}
}

func TestReportsTheFirstFailure(t *testing.T) {
	later := make(chan struct{})
	err := For(t.Context(), 4, 100, func(_, i int) error {
		switch i {
		case 1:
			<-later
		case 3:
			close(later)
		default:
			return nil
		}
		return fmt.Errorf("job %d", i)
	})
	if err == nil || err.Error() != "job 1" {
		t.Errorf("got %v", err)
	}
}

func TestStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ran := 0
	err := For(ctx, 1, 100, func(_, _ int) error { ran++; cancel(); return nil })
	if !errors.Is(err, context.Canceled) || ran != 1 {
		t.Errorf("%d jobs ran, and the error is %v", ran, err)
	}
}

func TestAWorkersPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if got := fmt.Sprint(recover()); !strings.HasPrefix(got, "in worker 1") {
			t.Errorf("got %s", got)
		}
	}()
	started := make(chan struct{})
	Do(2, 2, func(worker, _ int) {
		if worker == 1 {
			close(started)
			panic("in worker 1")
		}
		<-started
	})
}
