//go:build mpi && !linux

package mpi

func mayUse() func(cpu int) bool { return isPresent }
