//go:build mpi

package mpi

import (
	"runtime"

	"github.com/oedbench/oedbench/internal/cluster/team"
)

const maxCPUs = 1024

func isPresent(cpu int) bool { return cpu < runtime.NumCPU() }

// shareOfCores splits each CPU among the ranks of a machine that may run on it.
func shareOfCores(machine team.Reducer) (int, error) {
	mine, users := mayUse(), make([]int64, maxCPUs)
	for cpu := range users {
		if mine(cpu) {
			users[cpu] = 1
		}
	}
	if err := machine.Sum(users); err != nil {
		return 0, err
	}
	share := 0.0
	for cpu, n := range users {
		if mine(cpu) {
			share += 1 / float64(n)
		}
	}
	// GOMAXPROCS is the lower of the two under a cgroup's quota.
	share *= min(1, float64(runtime.GOMAXPROCS(0))/float64(runtime.NumCPU()))
	return max(1, int(share+1e-6)), nil
}
