package main

import (
	"bytes"
	"cmp"
	"errors"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/bench"
	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

const benchReportName = "bench.json"

var benchSuites = []string{"quick", "kernels", "kkt", "batch", "risk", "search", "scaling", "ranks", "targets", "volumes", "plans"}

func benchCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench [SUITE...]",
		Short: "Time the engine, and check every answer",
		Long: `Time the engine, and check every answer. The suites are:

  quick     a part of each of the others but ranks, volumes and plans, in under a minute (the default)
  kernels   Cholesky and the rank-k update, beside the peak of the core
  kkt       one KKT factorisation and solve
  batch     the batched solver's parts, with iterations, and flops and bytes beside their peaks
  risk      the risk, its gradient cold and warm, J·v and Jᵀ·w
  search    whole searches, in cold evaluations
  scaling   fitted exponents and peak memory in pixels, views, images and workers
  ranks     a gradient on the ranks of mpirun, and a cost model out to 1,000
  targets   a cold gradient from 64×64 to 512×512, in units of one OpenBLAS dpotrf
  volumes   the cone beam: voxel updates a second, and scaling in voxels, views, copies and ranks
  plans     whole plans for sections, for a volume and with tilts, and their time by stage`,
		Example: `  oedbench bench
  oedbench bench risk scaling --images slices.npy --out before
  oedbench bench compare before after
  mpirun -n 4 --bind-to none oedbench-mpi bench ranks`,
		Args: cobra.ArbitraryArgs,
	}
	s := cmd.Flags()
	images := s.String("images", "phantom", "`IMAGES`: a file, a folder, "+builtInNames)
	size := s.Int("size", 0, "pixels along the longer side, where a case does not set its own (default the images' own)")
	filter := s.String("filter", "", "run only the cases that match this `REGEXP`, and their baselines")
	repeats := s.Int("repeats", 0, "samples of each case (default 6, and fewer for cases that take minutes)")
	format := s.String("format", "table", "table, json, or go for benchstat")
	out := s.String("out", "", "save the JSON, the Go benchmark text and the plots in this `DIR`")
	flags := addBenchFlags(cmd, 50*time.Millisecond, "least time of a sample")
	cmd.RunE = func(cmd *cobra.Command, suites []string) error {
		write, err := chooseBenchFormat(c, *format)
		if err == nil && c.isRoot() {
			err = checkOutFolder(*out, *images, benchReportName, benchTextName)
		}
		if err := cmp.Or(err, requirePositive(s, "size", "repeats")); err != nil {
			return err
		}
		o, err := flags.options(c, cmd)
		if err == nil {
			err = flags.readImages(&o, *images)
		}
		if err != nil {
			return err
		}
		o.Size, o.Repeats = *size, *repeats
		if o.Filter, err = regexp.Compile(*filter); err != nil {
			return usage("--filter: %w", err)
		}
		if _, err := kernel.Named("netlib"); err == nil && os.Getenv("OPENBLAS_CORETYPE") != "" {
			c.queueNotice("OPENBLAS_CORETYPE is set, so OpenBLAS may not use its best kernel. For a fair unit of cost, run with: env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE")
		}
		if o.Ranks, err = c.rankGroups(); err != nil {
			return err
		}
		report, err := bench.Run(cmd.Context(), o, suites...)
		if report == nil || len(report.Cases) == 0 {
			return err
		}
		saved := saveInFolder(c, *out, benchFiles(report))
		return errors.Join(err, saved, c.result(report, func(b *bytes.Buffer) { write(b, report) }))
	}
	cmd.AddCommand(benchCompareCommand(c))
	return cmd
}

func chooseBenchFormat(c *console, format string) (func(*bytes.Buffer, *bench.Report), error) {
	switch {
	case format == "go" && c.json:
		return nil, usage("give either --json or --format go, not both")
	case format == "go":
		return writeGoBenchmarks, nil
	case format == "json":
		c.json = true
	case format != "table":
		return nil, usage("--format must be table, json or go, got %q", format)
	}
	return writeBenchTables, nil
}

// benchFlags are the flags that bench and profile share.
type benchFlags struct {
	settings study.Settings
	views    int
	time     time.Duration
}

func addBenchFlags(cmd *cobra.Command, least time.Duration, timeHelp string) *benchFlags {
	f, s := &benchFlags{settings: study.DefaultSettings()}, cmd.Flags()
	s.IntVar(&f.views, "views", 5, "number of views")
	s.DurationVar(&f.time, "time", least, timeHelp)
	addOptions(cmd, slices.DeleteFunc(option.Of(&f.settings), func(o option.Option) bool {
		return o.Topic != "resources" && !slices.Contains([]string{"count", "window", "seed"}, o.Name)
	}))
	s.Lookup("count").Usage = "use only the first images (default 20)"
	s.Lookup("seed").Usage = "seed of the built-in sets and the searches"
	s.Lookup("workers").Usage = "goroutines to use (default 1)"
	return f
}

// options checks the flags.
func (f *benchFlags) options(c *console, cmd *cobra.Command) (o bench.Options, _ error) {
	if f.views < 1 || f.time <= 0 {
		return o, usage("--views and --time must be positive, got %d and %v", f.views, f.time)
	}
	s, err := c.settings(cmd, f.settings)
	if err := cmp.Or(err, requirePositive(cmd.Flags(), "count", "workers")); err != nil {
		return o, err
	}
	f.settings = s
	f.settings.Given = nil // --size is the cases' here
	budget, _ := memory.Budget(s.Memory)
	return bench.Options{
		Count: s.Count, Views: f.views, Time: f.time,
		Seed: s.Seed, Workers: s.Workers, Memory: budget, Solver: sparsekkt.Method(s.Solver), Kernels: s.Kernels,
		Progress: func(done float64, next string) { c.flushNotices(); c.notice("%3.0f%%  %s", 100*done, next) },
	}, nil
}

// readImages puts the images in the options. Built-in sets are drawn later, at each size.
func (f *benchFlags) readImages(o *bench.Options, images string) error {
	o.Source = images
	if isBuiltIn(images) {
		return f.refuseWindow()
	}
	stack, err := study.Prepare(study.Path(images), f.settings)
	if err == nil {
		o.Images, o.Width = mat.NewDense(stack.Shape[0], stack.Shape[1]*stack.Shape[2], stack.Values), stack.Shape[2]
	}
	return err
}

func (f *benchFlags) refuseWindow() error {
	if f.settings.Window != "" {
		return usage("--window is for your own images; the built-in sets range from 0 to 1")
	}
	return nil
}

// rankGroups returns those of the first 2, 4, 8, … and of all the ranks that hold this one.
func (c *console) rankGroups() (groups []engine.Reducer, _ error) {
	if c.team.Size() == 1 {
		return nil, nil
	}
	for n := 2; n < c.team.Size(); n *= 2 {
		if err := c.team.Agree(nil, "split"); err != nil {
			return nil, err
		}
		if r, err := c.world.First(n); err != nil {
			return nil, err
		} else if r != nil {
			groups = append(groups, r)
		}
	}
	return append(groups, c.team.Reducer), nil
}
