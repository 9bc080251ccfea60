package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"slices"

	"github.com/google/pprof/profile"
	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/internal/output/atomicfile"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// profiling serves --cpuprofile, --memprofile and --trace, which every command has.
type profiling struct {
	cpu, heap, trace string

	started  bool
	running  *bytes.Buffer // the CPU profile that is being taken
	cpuParts [][]byte      // finished CPU profiles, to merge
	endTrace func() error
}

func addProfilingFlags(s *pflag.FlagSet) *profiling {
	p := new(profiling)
	s.StringVar(&p.cpu, "cpuprofile", "", "write a CPU profile to this `FILE`, for go tool pprof")
	s.StringVar(&p.heap, "memprofile", "", "write a profile of all allocations to this `FILE`")
	s.StringVar(&p.trace, "trace", "", "write an execution trace to this `FILE`, for go tool trace")
	return p
}

// start checks the paths, which may not be the command's inputs, and starts recording.
func (p *profiling) start(inputs []string) error {
	var taken []string
	for _, f := range [][2]string{{"cpuprofile", p.cpu}, {"memprofile", p.heap}, {"trace", p.trace}} {
		flag, path := f[0], f[1]
		if path == "" {
			continue
		}
		absolute, _ := filepath.Abs(path)
		if slices.Contains(taken, absolute) || slices.ContainsFunc(inputs, func(input string) bool { return outfile.Same(input, path) }) {
			return usage("--%s: %s is also an input or another profile; name a file of its own", flag, path)
		}
		if err := atomicfile.Check(path); err != nil {
			return usage("--%s: %w", flag, err)
		}
		taken = append(taken, absolute)
	}
	if p.cpu != "" {
		data := new(bytes.Buffer)
		if err := pprof.StartCPUProfile(data); err != nil {
			return fmt.Errorf("--cpuprofile: %w", err)
		}
		p.running = data
	}
	p.started = true
	if p.trace != "" {
		return p.startTrace()
	}
	return nil
}

// startTrace streams to the file, as a long trace would not fit in memory.
func (p *profiling) startTrace() error {
	begun, stop, written := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() {
		written <- atomicfile.Write(p.trace, func(w io.Writer) error {
			if err := trace.Start(w); err != nil {
				return err
			}
			close(begun)
			<-stop
			trace.Stop()
			return nil
		})
	}()
	select {
	case <-begun:
		p.endTrace = func() error { close(stop); return <-written }
		return nil
	case err := <-written:
		return fmt.Errorf("--trace: %w", err)
	}
}

// stopCPU frees the CPU profiler, of which a process has only one.
func (p *profiling) stopCPU() {
	if p.running != nil {
		pprof.StopCPUProfile()
		p.cpuParts, p.running = append(p.cpuParts, p.running.Bytes()), nil
	}
}

// finish writes the files, however the command ended, and returns the error to exit with.
func (p *profiling) finish(c *console, outcome error) error {
	if !p.started {
		return outcome
	}
	p.stopCPU()
	var failures []error
	if p.endTrace != nil {
		failures = append(failures, p.endTrace())
	}
	if p.heap != "" {
		runtime.GC() // the profile lags by one collection
		failures = append(failures, atomicfile.Write(p.heap, func(w io.Writer) error { return pprof.Lookup("allocs").WriteTo(w, 0) }))
	}
	if p.cpu != "" {
		failures = append(failures, atomicfile.Write(p.cpu, p.writeCPU))
	}
	err := errors.Join(failures...)
	if outcome == nil {
		return err
	}
	if err != nil {
		c.notice("oedbench: %v", err)
	}
	return outcome
}

func (p *profiling) writeCPU(w io.Writer) (err error) {
	parts := make([]*profile.Profile, len(p.cpuParts))
	for i, data := range p.cpuParts {
		if parts[i], err = profile.ParseData(data); err != nil {
			return err
		}
	}
	merged, err := profile.Merge(parts)
	if err != nil {
		return err
	}
	return merged.Write(w)
}
