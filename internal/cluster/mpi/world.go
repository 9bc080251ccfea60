package mpi

import "github.com/oedbench/oedbench/internal/cluster/team"

// World is all the ranks of a run.
type World struct {
	team.Reducer
	// Cores is this rank's share of the cores that it may run on, at least one.
	Cores int
	// Neighbours is the number of ranks on this machine, with this one.
	Neighbours int
	// First returns a reducer among the first n ranks, or nil on the others. All the ranks call it together.
	First func(n int) (team.Reducer, error)
	// Close ends MPI. All the ranks call it together, last.
	Close func()
}
