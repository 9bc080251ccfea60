package memory

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// PreferHugePages asks for them under a large list that is about to be filled. They spare most page faults, and most misses of the TLB.
func PreferHugePages[T any](list []T) {
	start := unsafe.Pointer(unsafe.SliceData(list))
	skip, size := -uintptr(start)%hugePage, uintptr(len(list))*unsafe.Sizeof(*new(T))
	if size >= skip+hugePage {
		_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Add(start, skip)), (size-skip)/hugePage*hugePage), unix.MADV_HUGEPAGE) // it is only advice
	}
}
