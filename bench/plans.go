package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/system/phase"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// planGroups times whole plans for the built-in part, with their verdicts: for its sections, for its volume, and with tilts.
func planGroups(w workload, quick bool) []group {
	if quick {
		return nil
	}
	w.Images, w.Source, w.TV = nil, study.BuiltInPart, volumeTV
	volume := w
	volume.Volume, volume.Size = true, max(w.Size/2, 4)
	tilted := volume
	tilted.MaxTilt = 30
	return []group{{streamJob(w.Memory, false)}, {w.planJob("sections")}, {volume.planJob("volume")}, {tilted.planJob("tilts")}}
}

func (w workload) planJob(kind string) job {
	name := fmt.Sprintf("plans/%s/size=%d/views=%d", kind, w.Size, w.Views)
	return job{
		Case:  Case{Name: name, Backend: backend(w.Kernels).Name, Check: "no baseline is better", peak: streamName},
		fits:  func() error { return nil }, // a plan checks that before its search
		build: func(ctx context.Context, c *Case) (operation, error) { return w.planning(ctx, c), nil },
	}
}

// planning makes a plan as the command design does, and notes the shares of its stages.
func (w workload) planning(ctx context.Context, c *Case) operation {
	s := study.DefaultSettings()
	s.TV, s.Noise, s.Volume, s.Size, s.Count, s.Seed = w.TV, 0.01, w.Volume, w.Size, w.copies, w.Seed
	s.Workers, s.Memory, s.Solver, s.Kernels = cmp.Or(w.Workers, 1), strconv.FormatInt(w.Memory, 10), string(w.Solver), w.Kernels
	var input study.Input = study.Path(w.Source)
	if w.Images != nil {
		given := w.given()
		input = &study.Array{Shape: []int{w.distinct, given.Height, given.Width}, Values: given.Images.RawMatrix().Data}
	}
	var plan *study.Plan
	return operation{
		run: func() (err error) {
			watch := newStopwatch("set-up")
			counted, phases := phase.Attach(progress.Listen(ctx, func(now progress.State) { watch.enter(now.Stage) }))
			plan, err = study.NewPlan(counted, input, s, study.Search{Views: w.Views, MaxTilt: w.MaxTilt})
			c.Stages, c.tally = watch.shares(), phases.Tally()
			c.flops, c.bytes = c.tally.Flops, c.tally.Bytes
			return err
		},
		check: func() error {
			c.Objective = plan.Risk
			baseline := min(plan.Baselines.Equispaced.Risk, plan.Baselines.GoldenAngle.Risk)
			return within("the risk above a baseline's", plan.Risk-baseline, 1e-4*baseline)
		},
	}
}

// stopwatch adds up the time in each stage, in the order in which they first come.
type stopwatch struct {
	seconds      []Share
	current      int
	start, since time.Time
}

func newStopwatch(first string) *stopwatch {
	now := time.Now()
	return &stopwatch{seconds: []Share{{Name: first}}, start: now, since: now}
}

func (s *stopwatch) enter(stage string) {
	now := time.Now()
	s.seconds[s.current].Share += now.Sub(s.since).Seconds()
	s.since, s.current = now, slices.IndexFunc(s.seconds, func(other Share) bool { return other.Name == stage })
	if s.current < 0 {
		s.current, s.seconds = len(s.seconds), append(s.seconds, Share{Name: stage})
	}
}

// shares ends the last stage.
func (s *stopwatch) shares() []Share {
	s.enter(s.seconds[0].Name)
	for i := range s.seconds {
		s.seconds[i].Share /= s.since.Sub(s.start).Seconds()
	}
	return s.seconds
}
