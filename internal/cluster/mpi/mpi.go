//go:build mpi

package mpi

/*
// Debian's paths. Elsewhere, CC=mpicc supplies them.
#cgo linux,amd64 CFLAGS: -isystem /usr/include/x86_64-linux-gnu/mpi
#cgo linux,arm64 CFLAGS: -isystem /usr/include/aarch64-linux-gnu/mpi
#cgo LDFLAGS: -lmpi

#include <mpi.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

enum { GAVE_UP = -1, TOO_FEW_THREADS = -2 };

static atomic_int cancelled;

static void cancel_waits(void) { cancelled = 1; }

static int start(MPI_Comm *world, MPI_Comm *machine) {
	int provided, code = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
	if (code != MPI_SUCCESS) return code;
	if (provided < MPI_THREAD_SERIALIZED) return TOO_FEW_THREADS;
	MPI_Comm_set_errhandler(*world = MPI_COMM_WORLD, MPI_ERRORS_RETURN);
	return MPI_Comm_split_type(*world, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, machine);
}

// sum is MPI_Allreduce, except that a long wait leaves the core to others, and
// that it gives up 0.3 s after cancel_waits. Each sleep is 2 % of the wait so far, and at most 1 ms.
static int sum(int64_t *v, int n, MPI_Comm comm) {
	MPI_Request request;
	int done = 0, code = MPI_Iallreduce(MPI_IN_PLACE, v, n, MPI_INT64_T, MPI_SUM, comm, &request);
	double began = MPI_Wtime(), last_uncancelled = began;
	while (code == MPI_SUCCESS && (code = MPI_Test(&request, &done, MPI_STATUS_IGNORE)) == MPI_SUCCESS && !done) {
		double now = MPI_Wtime(), waited = now - began;
		if (!cancelled) last_uncancelled = now;
		if (now > last_uncancelled + 0.3) return GAVE_UP;
		if (waited < 2e-3) sched_yield();
		else nanosleep(&(struct timespec){.tv_nsec = waited < 0.05 ? waited * 2e7 : 1e6}, NULL);
	}
	return code;
}
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"unsafe"

	"github.com/oedbench/oedbench/internal/cluster/team"
)

// Built says whether this build has MPI.
const Built = true

// broken is the failure after which MPI can't be used, nor ended in order.
var broken error

// Start starts MPI. Its reducers are for one goroutine at a time.
//
// A launcher that has lost a rank interrupts the others, and kills them a
// moment later. So once ctx has ended, rank 0 does not wait long in a sum: it has files to save.
func Start(ctx context.Context) (*World, error) {
	var world, machine C.MPI_Comm
	// MPI must end on the thread that started it.
	started, ending, ended := make(chan C.int), make(chan struct{}), make(chan struct{})
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(ended)
		started <- C.start(&world, &machine)
		<-ending
		if broken == nil {
			C.MPI_Finalize()
		}
	}()
	finalize := func() { close(ending); <-ended }
	if err := check(<-started); err != nil {
		finalize()
		return nil, err
	}
	all, neighbours := newCommunicator(world), newCommunicator(machine)
	if all.rank == 0 {
		context.AfterFunc(ctx, func() { C.cancel_waits() })
	}
	cores, err := shareOfCores(neighbours)
	return &World{Reducer: all, Cores: cores, Neighbours: neighbours.size, First: all.first, Close: finalize}, err
}

func check(code C.int) error {
	switch code {
	case C.MPI_SUCCESS:
		return nil
	case C.GAVE_UP:
		broken = context.Canceled
	case C.TOO_FEW_THREADS:
		broken = errors.New("this MPI lacks MPI_THREAD_SERIALIZED")
	default:
		var text [C.MPI_MAX_ERROR_STRING]C.char
		var length C.int
		C.MPI_Error_string(code, &text[0], &length)
		broken = fmt.Errorf("MPI: %s", C.GoStringN(&text[0], length))
	}
	return broken
}

type communicator struct {
	handle     C.MPI_Comm
	rank, size int
}

func newCommunicator(handle C.MPI_Comm) communicator {
	var rank, size C.int
	C.MPI_Comm_rank(handle, &rank)
	C.MPI_Comm_size(handle, &size)
	return communicator{handle, int(rank), int(size)}
}

func (c communicator) Rank() int { return c.rank }
func (c communicator) Size() int { return c.size }

// maxCount keeps a message's length within a C int.
const maxCount = 1 << 24

func (c communicator) Sum(v []int64) error {
	for part := range slices.Chunk(v, maxCount) {
		if broken != nil {
			break
		}
		// After a failure MPI may still write to the buffer, so it is C memory, and is then never freed.
		buffer := C.malloc(C.size_t(8 * len(part)))
		words := unsafe.Slice((*int64)(buffer), len(part))
		copy(words, part)
		if check(C.sum((*C.int64_t)(buffer), C.int(len(part)), c.handle)) == nil {
			copy(part, words)
			C.free(buffer)
		}
	}
	return broken
}

func (c communicator) first(n int) (team.Reducer, error) {
	var part C.MPI_Comm
	if err := check(C.MPI_Comm_split(c.handle, C.int(min(c.rank/n, 1)), 0, &part)); err != nil || c.rank >= n {
		return nil, err
	}
	return newCommunicator(part), nil
}
