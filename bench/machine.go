package bench

import (
	"cmp"
	"os"
	"runtime"
	"strings"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/version"
)

// Machine describes the hardware and the build that made a measurement.
type Machine struct {
	CPU      string `json:"cpu"`
	Cores    int    `json:"cores"` // that the process may use
	OS       string `json:"os"`
	Arch     string `json:"arch"`
	Go       string `json:"go"`
	Revision string `json:"revision,omitempty"`
	// Backend is the kernels of every case that names no others.
	Backend string `json:"backend"`
	// OpenBLAS names its kernels, in a build with the netlib tag.
	OpenBLAS string `json:"openblas,omitempty"`
}

func thisMachine(kernels string) Machine {
	m := Machine{CPU: cpuName(), Cores: runtime.GOMAXPROCS(0), OS: runtime.GOOS, Arch: runtime.GOARCH,
		Go: runtime.Version(), Revision: version.Revision(), Backend: backend(kernels).Name}
	if set := openBLAS(); set != nil {
		m.OpenBLAS = set.Detail
	}
	return m
}

func cpuName() string {
	text, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return cmp.Or(os.Getenv("PROCESSOR_IDENTIFIER"), "unknown "+runtime.GOARCH)
}

// openBLAS returns the netlib back end, or nil if the build has none.
func openBLAS() *kernel.Set {
	set, _ := kernel.Named("netlib")
	return set
}

// ownKernels returns the fastest back end that is not a library.
func ownKernels() *kernel.Set {
	sets := kernel.Available()
	for sets[0].Potrf != nil {
		sets = sets[1:]
	}
	return sets[0]
}
