// Package mpi joins the processes that an MPI launcher has started. Without the
// build tag mpi it can only tell that there was one.
package mpi

import (
	"cmp"
	"os"
	"strconv"

	"github.com/oedbench/oedbench/internal/cluster/team"
)

// Launch is a process's place among those that were started together.
type Launch struct {
	Rank int
	Size int // zero if the launcher does not say
}

// launchers lists the variables that give the rank and the size: Open MPI's,
// those of MPICH and its kin, Slurm's, and PMIx's. A batch script has a
// SLURM_PROCID too, but only srun's tasks have a step.
var launchers = []struct {
	rank, size string
	needsSize  bool
}{
	{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", true}, {"PMI_RANK", "PMI_SIZE", true},
	{"SLURM_PROCID", "SLURM_STEP_NUM_TASKS", true}, {"PMIX_RANK", "", false},
}

// Launched reports whether a launcher has started this process, unless OEDBENCH_MPI is "off".
func Launched() (Launch, bool) {
	if inInteractiveShell() {
		return Launch{}, false
	}
	for _, l := range launchers {
		rank, errRank := strconv.Atoi(os.Getenv(l.rank))
		size, errSize := strconv.Atoi(os.Getenv(l.size))
		if errRank == nil && (errSize == nil || !l.needsSize) {
			return Launch{rank, size}, os.Getenv("OEDBENCH_MPI") != "off"
		}
	}
	return Launch{}, false
}

// inInteractiveShell reports whether this process only inherits a rank, from the shell that
// srun --pty or salloc has started as task 0. A launcher that is run in that shell hands the
// shell's variables on, but srun then makes this process the task, and mpirun adds its own.
func inInteractiveShell() bool {
	inShell := os.Getenv("SLURM_PTY_PORT") != "" && os.Getenv("SLURM_PROCID") == "0"
	isTask := os.Getenv("SLURM_TASK_PID") == strconv.Itoa(os.Getpid())
	underMPIRun := os.Getenv("OMPI_COMM_WORLD_RANK") != "" || os.Getenv("MPI_LOCALRANKID") != "" // Open MPI's, and MPICH's
	laterRank := cmp.Or(os.Getenv("PMI_RANK"), os.Getenv("PMIX_RANK"), "0") != "0"
	return inShell && !isTask && !underMPIRun && !laterRank
}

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
