// Package memory tells how much memory a run may use, and sets the garbage collector by it.
package memory

import (
	"math"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
)

// Available is four fifths of the machine's memory, or of its cgroup's limit if
// that is lower, and within the process's limits. The rest is left to the system and the garbage collector.
var Available = sync.OnceValue(func() int64 {
	least := uint64(math.MaxInt64)
	for _, source := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if limit, err := source(); err == nil && limit > 0 {
			least = min(least, limit)
		}
	}
	return min(int64(least/5*4), addressable())
})

// addressable is the budget that the process's limits allow. The heap never gives addresses back,
// and can't always use them again, so only two thirds count.
var addressable = sync.OnceValue(func() int64 {
	room := addressRoom()
	if room == math.MaxInt64 {
		return math.MaxInt64
	}
	return max(int64(room/3*2), 1)
})

const usualGrowth = 400 // percent

var tuned atomic.Bool

// TuneCollector lets the heap grow further between collections, unless GOGC is set. The live heap
// is often small beside what one evaluation allocates. The runtime's memory limit bounds what this costs.
func TuneCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(usualGrowth)
		tuned.Store(true)
	}
}

// held is the most that Hold was told.
var held atomic.Int64

// Hold tells a tuned collector that images or buffers of that many bytes will stay. They make no garbage,
// so the heap should not grow in proportion to them.
func Hold(bytes float64) {
	const usualHeap, leastGrowth = 16 << 20, 15
	if tuned.Load() && int64(bytes) > held.Load() {
		held.Store(int64(bytes))
		debug.SetGCPercent(max(leastGrowth, int(usualGrowth*usualHeap/max(usualHeap, bytes))))
	}
}

// code is about what the program's code and tables take, which the runtime does not count.
const code = 20 << 20

// Overhead returns how much of a budget is not for data: the code, the runtime's own memory, and room for garbage.
// The smallest budgets can't hold the program, so half of them is left for data.
func Overhead(budget int64) float64 {
	const runtimeBytes = 8 << 20
	return float64(min(code+runtimeBytes+overshoot(budget)*3/2, budget/2))
}

// overshoot is how far large allocations may pass the runtime's limit while the collector runs.
func overshoot(budget int64) int64 { return min(budget/12, 128<<20) }

// Limit makes what the code leaves of a budget the runtime's memory limit, unless GOMEMLIMIT is set.
func Limit(budget int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		// Below this, the collector would run all the time for the runtime's own memory.
		debug.SetMemoryLimit(max(budget-code-overshoot(budget), 32<<20))
	}
}

// Format writes a number of bytes for people, such as "1.5 GiB".
func Format(bytes float64) string {
	if bytes >= math.MaxInt64 {
		return "8 EiB or more"
	}
	return humanize.IBytes(uint64(bytes))
}

// ForImages is the least that a problem with these images needs, known before they are made.
// Beside them, even one view of one of them takes fifty times its memory.
func ForImages(count, height, width int) float64 {
	return 8 * (float64(count) + 50) * float64(height) * float64(width)
}

// CheckImages refuses such images before they are made, if they don't fit in a budget.
func CheckImages(count, height, width int, budget int64) error {
	if need := ForImages(count, height, width); need > float64(budget) {
		return fault.Invalid("not enough memory: %s of %d×%d would need at least %s, and the budget is %s; lower --size or --count",
			english.Plural(count, "image", ""), height, width, Format(need), Format(float64(budget)))
	}
	return nil
}

// Budget reads a size such as 2GiB. An empty one is what is Available, and none exceeds the process's limits.
func Budget(text string) (int64, error) {
	if text == "" {
		return Available(), nil
	}
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes == 0 {
		return 0, fault.Invalid("--memory must be a size such as 2GiB or 500MB, got %q", text)
	}
	return min(int64(min(bytes, math.MaxInt64)), addressable()), nil
}

// CheckVoxels refuses a grid whose voxels, of that many bytes each, need more than a budget. It says which size would fit.
func CheckVoxels(name string, s grid.Shape, bytes float64, budget int64) error {
	need := bytes * s.Bytes(1) / 8
	if need <= float64(budget) {
		return nil
	}
	const spare = 0.7 // for what such an estimate leaves out
	return fault.Invalid("%s: not enough memory: %d×%d×%d voxels would need at least %s, and the budget is %s; about --size %d would fit",
		name, s.Depth, s.Height, s.Width, Format(need), Format(float64(budget)), int(float64(s.Longest())*math.Cbrt(spare*float64(budget)/need)))
}

// UseHugePages asks for them under the first part of the heap. A short job otherwise spends a fifth of its time on page faults.
// It is for the start of a program, and touches no memory.
func UseHugePages() {
	const first = 256 << 20
	PreferHugePages(make([]byte, first))
	debug.FreeOSMemory() // the advice stays with those addresses
}
