// Package parallel spreads numbered jobs over goroutines.
package parallel

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// For runs job(worker, i) for every i below n, on at most the given number of
// workers, which are numbered from zero. Jobs start in order, and none starts
// after one has failed or ctx has ended. The error is that of the first job to
// fail in that order, so it does not depend on the number of workers.
func For(ctx context.Context, workers, n int, job func(worker, i int) error) error {
	var (
		next   atomic.Int64
		failed atomic.Bool
	)
	errs := make([]error, n)
	runWorkers(min(workers, n), func(worker int) {
		for !failed.Load() {
			i := int(next.Add(1) - 1)
			if i >= n {
				return
			}
			errs[i] = ctx.Err()
			if errs[i] == nil {
				errs[i] = job(worker, i)
			}
			if errs[i] != nil {
				failed.Store(true)
			}
		}
	})
	return cmp.Or(errs...)
}

// Do is For, for jobs that can't fail and are too short to cancel.
func Do(workers, n int, job func(worker, i int)) {
	var next atomic.Int64
	runWorkers(min(workers, n), func(worker int) {
		for i := int(next.Add(1) - 1); i < n; i = int(next.Add(1) - 1) {
			job(worker, i)
		}
	})
}

// runWorkers runs worker 0 on the caller's goroutine, and the others beside it. It
// raises their panics on the caller's too, once all have ended, so that an embedder can recover.
func runWorkers(workers int, work func(worker int)) {
	if workers <= 1 {
		work(0)
		return
	}
	var (
		group    sync.WaitGroup
		panicked atomic.Pointer[string]
	)
	defer func() {
		group.Wait()
		if text := panicked.Load(); text != nil {
			panic(*text)
		}
	}()
	for worker := 1; worker < workers; worker++ {
		group.Go(func() {
			defer func() {
				if v := recover(); v != nil {
					panicked.Store(new(fmt.Sprintf("%v\n\n%s", v, debug.Stack())))
				}
			}()
			work(worker)
		})
	}
	work(0)
}
