//go:build !linux

package memory

import "math"

// addressRoom is unlimited, as only Linux enforces a limit on the address space.
func addressRoom() uint64 { return math.MaxInt64 }
