package team

import "sync"

// Local returns the reducers of n ranks that are goroutines of this process, for tests and benchmarks.
func Local(n int) []Reducer {
	barrier, reducers := &barrier{size: n}, make([]Reducer, n)
	for rank := range reducers {
		reducers[rank] = local{barrier, rank}
	}
	return reducers
}

type local struct {
	*barrier
	rank int
}

func (l local) Rank() int { return l.rank }

// barrier adds up the vectors of the goroutines, and releases them when all have arrived.
type barrier struct {
	size    int
	mutex   sync.Mutex
	current *round
}

type round struct {
	sum     []int64
	arrived int
	done    chan struct{}
}

func (t *barrier) Size() int { return t.size }

func (t *barrier) Sum(v []int64) error {
	t.mutex.Lock()
	if t.current == nil {
		t.current = &round{sum: make([]int64, len(v)), done: make(chan struct{})}
	}
	r := t.current
	for k := range max(len(v), len(r.sum)) {
		r.sum[k] += v[k]
	}
	r.arrived++
	if r.arrived == t.size {
		t.current = nil
		close(r.done)
	}
	t.mutex.Unlock()
	<-r.done
	copy(v, r.sum)
	return nil
}
