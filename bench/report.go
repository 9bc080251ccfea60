package bench

import (
	"cmp"
	"encoding/json"
	"io"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/internal/version"
)

// The format of a saved report. Every later release must read every earlier version.
const (
	reportFormat  = "oedbench-bench"
	reportVersion = 1
)

// Report is the result of a run. Its JSON form is the saved format, which Read reads.
type Report struct {
	Format   string    `json:"format"`
	Version  int       `json:"version"`
	Started  time.Time `json:"started"`
	Finished bool      `json:"finished"`
	Machine  Machine   `json:"machine"`
	Suites   []string  `json:"suites"`
	Settings Options   `json:"settings"`
	Cases    []Case    `json:"cases"`
	Fits     []Fit     `json:"fits,omitempty"`
	// For the suite "ranks": whether they were "processes" or "goroutines", and the model that was fitted to them.
	Transport string     `json:"transport,omitempty"`
	Model     *CostModel `json:"model,omitempty"`
}

// Case is one timed operation whose answer was right. Fields that don't apply are zero.
type Case struct {
	// Name is a path that starts with the suite.
	Name    string `json:"name"`
	Backend string `json:"backend"`
	// Check says what the answer was checked against.
	Check string `json:"check"`

	// Seconds holds the samples. Each is the mean of that many Calls, or with PerImage of that many images.
	Seconds  []float64 `json:"seconds"`
	Calls    []int     `json:"calls"`
	PerImage bool      `json:"per_image,omitempty"`
	Median   float64   `json:"median_seconds"`
	// Reference holds the times of a fixed loop, taken between the samples.
	Reference []float64 `json:"reference_seconds,omitempty"`

	// Ratio is the median of the samples' ratios to those of the case named Baseline.
	Baseline string  `json:"baseline,omitempty"`
	Ratio    float64 `json:"ratio,omitempty"`
	// Limit is a constant of the case, kept for readers of the saved format. It is no measurement, and nothing is judged by it.
	Limit float64 `json:"limit,omitempty"`

	Order      int     `json:"order,omitempty"` // of the dense matrix; for a scan, the rays that meet the image
	GFlops     float64 `json:"gflops,omitempty"`
	PeakGFlops float64 `json:"peak_gflops,omitempty"`
	// GBytes is the rate at which a product with the views reads their weights, and PeakGBytes that of plain reading from memory.
	GBytes     float64 `json:"gbytes,omitempty"`
	PeakGBytes float64 `json:"peak_gbytes,omitempty"`
	// Updates is the voxels that a product with volumes meets in a second, counted for each volume and each view.
	Updates float64 `json:"voxel_updates_per_second,omitempty"`
	// Iterations is the mean for an image: Newton steps, or those of the batched solver.
	Iterations float64 `json:"iterations,omitempty"`
	// PeakBytes is the memory that setting up and running the case added to the process.
	PeakBytes   int64 `json:"peak_bytes,omitempty"`
	BudgetBytes int64 `json:"budget_bytes,omitempty"`
	// Objective is the value that a search reached.
	Objective float64 `json:"objective,omitempty"`
	// Stages has the shares of a plan's stages in its time.
	Stages []Share `json:"stages,omitempty"`

	flops, bytes, updates float64
	peak                  string // the case that measures PeakGFlops
	watchMemory           bool
	tally                 phase.Tally // of the latest cold gradient
	variable              *variable   // that the case's series scales in
	x                     float64     // its value

	part   modelPart
	shape  [2]int  // of allImages: their number, and the bytes of their sum
	spread float64 // of oneImage
}

// Fit is a power law through the median times of a series of cases.
type Fit struct {
	Series   string `json:"series"` // the cases' names, less the last part
	Variable string `json:"variable"`
	// Exponent is the fitted one, and Expected the range that the operation counts give.
	Exponent float64    `json:"exponent"`
	Expected [2]float64 `json:"expected"`

	X         []float64 `json:"x"`
	Seconds   []float64 `json:"seconds"`
	PeakBytes []float64 `json:"peak_bytes"`
}

// derive works out all that follows from the samples.
func (r *Report) derive() {
	byName := map[string]*Case{}
	for i := range r.Cases {
		c := &r.Cases[i]
		byName[c.Name], c.Median = c, median(c.Seconds)
		c.GFlops, c.GBytes, c.Updates = c.flops/c.Median/1e9, c.bytes/c.Median/1e9, c.updates/c.Median
	}
	for i := range r.Cases {
		c := &r.Cases[i]
		if peak := byName[c.peak]; peak != nil {
			c.PeakGFlops = peak.flops / slices.Min(peak.Seconds) / 1e9
		}
		if peak := byName[streamName]; peak != nil && c.bytes > 0 {
			c.PeakGBytes = peak.bytes / slices.Min(peak.Seconds) / 1e9
		}
		if base := byName[c.Baseline]; base != nil {
			ratios := make([]float64, min(len(c.Seconds), len(base.Seconds)))
			for k := range ratios {
				ratios[k] = c.Seconds[k] / base.Seconds[k]
			}
			c.Ratio = median(ratios)
		}
	}
	r.Fits, r.Model = fits(r.Cases), newCostModel(r.Cases)
}

func fits(cases []Case) (all []Fit) {
	for _, c := range cases {
		if c.variable == nil {
			continue
		}
		series := path.Dir(c.Name)
		i := slices.IndexFunc(all, func(f Fit) bool { return f.Series == series })
		if i < 0 {
			i, all = len(all), append(all, Fit{Series: series, Variable: c.variable.name, Expected: c.variable.expected})
		}
		f := &all[i]
		f.X, f.Seconds, f.PeakBytes = append(f.X, c.x), append(f.Seconds, c.Median), append(f.PeakBytes, float64(c.PeakBytes))
		_, f.Exponent = stat.LinearRegression(logs(f.X), logs(f.Seconds), nil, false)
	}
	return slices.DeleteFunc(all, func(f Fit) bool { return len(f.X) < 2 })
}

func median(values []float64) float64 {
	v := slices.Sorted(slices.Values(values))
	return (v[(len(v)-1)/2] + v[len(v)/2]) / 2
}

func logs(values []float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = math.Log(v)
	}
	return out
}

// Read reads a saved report. Its errors match engine.ErrInvalid.
func Read(from io.Reader) (*Report, error) {
	var text json.RawMessage
	decoder := json.NewDecoder(from)
	if err := decoder.Decode(&text); err != nil {
		return nil, invalid("not a benchmark report: %w", err)
	}
	// The header is judged first: another format or version may give any key another type.
	r := new(Report)
	switch err := json.Unmarshal(text, r); {
	case r.Format != reportFormat:
		return nil, invalid("not a benchmark report: its \"format\" is %q, not %q", r.Format, reportFormat)
	case r.Version < 1 || r.Version > reportVersion:
		return nil, invalid("the report has format version %d, and this oedbench reads 1 to %d", r.Version, reportVersion)
	case err != nil:
		return nil, invalid("the report is damaged: %w", err)
	case decoder.More():
		return nil, invalid("the report is followed by more text")
	}
	return r, r.check()
}

func (r *Report) check() error {
	seen := map[string]bool{}
	for _, c := range r.Cases {
		if seen[c.Name] {
			return invalid("the report has the case %q twice", c.Name)
		}
		seen[c.Name] = true
		if len(c.Seconds) == 0 || !(slices.Min(slices.Concat(c.Seconds, c.Reference)) > 0) {
			return invalid("the case %q needs samples, and all must be positive", c.Name)
		}
	}
	return nil
}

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
	return sets[slices.IndexFunc(sets, func(set *kernel.Set) bool { return set.Potrf == nil })]
}
