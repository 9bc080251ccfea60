package memory

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

// addressRoom returns what ulimit -v and ulimit -d leave. The runtime's own reservations count against the first.
func addressRoom() uint64 {
	var all, data, other uint64 // in pages
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(text), &all, &other, &other, &other, &other, &data) // what is not read counts as unused
	}
	room := uint64(math.MaxInt64)
	for resource, pages := range map[int]uint64{syscall.RLIMIT_AS: all, syscall.RLIMIT_DATA: data} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil && limit.Cur < math.MaxInt64 {
			room = min(room, limit.Cur-min(limit.Cur, pages*uint64(os.Getpagesize())))
		}
	}
	return room
}
