//go:build mpi

package mpi

import "golang.org/x/sys/unix"

// mayUse returns a test of whether this process may run on a CPU.
func mayUse() func(cpu int) bool {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) != nil {
		return isPresent
	}
	return set.IsSet
}
