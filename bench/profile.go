package bench

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/google/pprof/profile"

	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Breakdown says where the time of cold gradients goes, at one size.
type Breakdown struct {
	Size    int     `json:"size"`
	Images  int     `json:"images"`
	Seconds float64 `json:"seconds_per_image"`
	// Iterations is the mean for an image: Newton steps, or those of the batched solver with its adjoint.
	Iterations float64 `json:"iterations"`
	// GFlops and GBytes are the solver's products, and the memory that it moves, over the whole time.
	// Their peaks are those of one core, as in the suite "batch". All are zero for the interior point method.
	GFlops     float64 `json:"gflops,omitempty"`
	PeakGFlops float64 `json:"peak_gflops,omitempty"`
	GBytes     float64 `json:"gbytes,omitempty"`
	PeakGBytes float64 `json:"peak_gbytes,omitempty"`
	// Updates is, for volumes, the voxels that their products meet in a second of the whole gradient.
	Updates float64 `json:"voxel_updates_per_second,omitempty"`
	// Samples is the number of the profiler's samples that the shares rest on.
	Samples int `json:"samples"`
	// Phases lists project, assemble, factor, solve, adjoint, and "other" for
	// samples without a phase, such as the garbage collector's.
	Phases []Share `json:"phases"`
	// Stages has the shares of a plan's stages in its time. For a plan, Seconds is that of the whole.
	Stages []Share `json:"stages,omitempty"`
	// Functions lists the functions by the time in their own code, the most costly first.
	Functions []Share `json:"functions"`
	// Pprof is the profile itself, for go tool pprof.
	Pprof []byte `json:"-"`
}

// Share is a part of the processor's time, from 0 to 1.
type Share struct {
	Name  string  `json:"name"`
	Share float64 `json:"share"`
}

// Profile runs cold gradients, or whole plans, under the CPU profiler, at each size in turn. Its
// errors are those of Run, and it too returns what it has measured with them.
func Profile(ctx context.Context, o Options, sizes ...int) (m Machine, all []Breakdown, err error) {
	if o, err = o.complete(); err != nil {
		return m, nil, err
	}
	w := newWorkload(o, false)
	if o.Volume {
		w.subject, w.Source, w.Count, w.TV = volumeSubject{}, study.BuiltInPart, cmp.Or(o.Count, kernel.Narrow), cmp.Or(o.TV, volumeTV)
	} else if o.MaxTilt != 0 {
		return m, nil, invalid("only the views of volumes tilt")
	}
	for _, w.Size = range sizes {
		if w.Size < 1 {
			return m, nil, invalid("a size must be positive, got %d", w.Size)
		}
		if err := w.fits(); err != nil {
			return m, nil, fmt.Errorf("size %d: %w", w.Size, err)
		}
	}
	m = thisMachine(o.Kernels)
	for i, size := range sizes {
		o.Progress(float64(i)/float64(len(sizes)), fmt.Sprintf("size %d", size))
		w.Size = size
		b, err := w.profile(ctx)
		if err != nil {
			return m, all, fmt.Errorf("size %d: %w", size, err)
		}
		all = append(all, b)
	}
	return m, all, nil
}

func (w workload) profiled(ctx context.Context, c *Case) (operation, error) {
	if w.Plan {
		return w.planning(ctx, c), nil
	}
	p, err := w.build()
	if err != nil {
		return operation{}, err
	}
	return coldGradient(ctx, p, c)
}

func (w workload) profile(ctx context.Context) (Breakdown, error) {
	var c Case
	op, err := w.profiled(ctx, &c)
	if err != nil {
		return Breakdown{}, err
	}
	var data bytes.Buffer
	if err := pprof.StartCPUProfile(&data); err != nil {
		return Breakdown{}, err
	}
	seconds, _, err := op.sample(ctx, cmp.Or(w.Time, 2*time.Second))
	pprof.StopCPUProfile()
	if err != nil {
		return Breakdown{}, err
	}
	b := Breakdown{Size: w.Size, Images: w.Count, Seconds: seconds / float64(w.Count), Iterations: c.Iterations, Pprof: data.Bytes()}
	b.GFlops, b.GBytes, b.Updates = c.tally.Flops/seconds/1e9, c.tally.Bytes/seconds/1e9, b.Iterations*w.subject.updates(w)/b.Seconds
	if w.Plan {
		b.Images, b.Seconds, b.Stages = 1, seconds, c.Stages
	}
	parsed, err := profile.ParseData(b.Pprof)
	if err != nil {
		return b, err
	}
	b.summarise(parsed)
	if b.GFlops > 0 {
		err = b.measurePeaks(ctx, w)
	}
	return b, err
}

func (b *Breakdown) measurePeaks(ctx context.Context, w workload) error {
	peaks := group{lanePeakJob(backend(w.Kernels))}
	if stream := streamJob(w.Memory, false); stream.fits() == nil {
		peaks = append(peaks, stream)
	}
	cases, err := peaks.measure(ctx, Options{Repeats: 3, Time: 10 * time.Millisecond})
	for _, c := range cases {
		b.PeakGFlops += c.flops / slices.Min(c.Seconds) / 1e9
		b.PeakGBytes += c.bytes / slices.Min(c.Seconds) / 1e9
	}
	return err
}

func (b *Breakdown) summarise(p *profile.Profile) {
	phases, functions := map[string]float64{}, map[string]float64{}
	for _, s := range p.Sample {
		phase, function := "other", "unknown"
		if labels := s.Label["phase"]; len(labels) > 0 {
			phase = labels[0]
		}
		if len(s.Location) > 0 && len(s.Location[0].Line) > 0 {
			function = s.Location[0].Line[0].Function.Name
		}
		count := s.Value[0]
		b.Samples += int(count)
		phases[phase] += float64(count)
		functions[function] += float64(count)
	}
	total := float64(max(b.Samples, 1))
	for _, name := range []string{"project", "assemble", "factor", "solve", "adjoint", "other"} {
		b.Phases = append(b.Phases, Share{name, phases[name] / total})
	}
	b.Functions = []Share{}
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		b.Functions = append(b.Functions, Share{name, functions[name] / total})
	}
	slices.SortStableFunc(b.Functions, func(x, y Share) int { return cmp.Compare(y.Share, x.Share) })
}
