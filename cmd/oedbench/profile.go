package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path"
	"time"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/bench"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

const profileReportName = "profile.json"

type profileResult struct {
	Finished bool              `json:"finished"`
	Machine  bench.Machine     `json:"machine"`
	Images   string            `json:"images"`
	Views    int               `json:"views"`
	Profiles []bench.Breakdown `json:"profiles"`
}

func profileCommand(c *console, outer *profiling) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "profile [IMAGES]",
		Short: "Show where the time goes, and how that shifts with size",
		Long: `Run cold gradients, or whole plans, under the CPU profiler, and show each phase's share of the
time, and the most costly functions, at each size.

IMAGES is a stack in a file, a folder of slices, or a built-in set:
` + builtInNames + ". The default is phantom.",
		Example: "  oedbench profile slices.npy --sizes 64,128,256 --views 10 --count 2 --out profiles",
		Args:    cobra.MaximumNArgs(1),
	}
	sizes := cmd.Flags().IntSlice("sizes", []int{32, 64, 128}, "`LIST` of the images' longer sides")
	top := cmd.Flags().Int("top", 8, "functions to list at each size")
	out := cmd.Flags().String("out", "", "save the summary and the .pprof files in this `DIR`")
	volume := cmd.Flags().Bool("volume", false, "profile cubes with copies of the built-in part, in a cone beam and with total variation (default sizes 32,64)")
	tv := cmd.Flags().Float64("tv", 0, "weight λ of the total variation (default none, or 0.3 with --volume)")
	maxTilt := cmd.Flags().Float64("max-tilt", 0, "with --volume, tilt the views by these `DEGREES` to either side in turn; a plan's may tilt that far")
	plan := cmd.Flags().Bool("plan", false, "profile a whole plan with its verdict, and show its time by stage")
	flags := addBenchFlags(cmd, 2*time.Second, "least time to profile each size for")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		r := profileResult{Images: append(args, "phantom")[0], Views: flags.views}
		if err := requirePositive(cmd.Flags(), "top"); err != nil {
			return err
		}
		if err := checkOutFolder(*out, r.Images, profileReportName); err != nil {
			return err
		}
		o, err := flags.options(c, cmd)
		if err != nil {
			return err
		}
		if o.TV, o.MaxTilt, o.Plan = *tv, *maxTilt, *plan; *volume {
			o.Volume, r.Images = true, study.BuiltInPart
			err = cmp.Or(flags.refuseWindow(), requireBuiltInPart(args))
			if !cmd.Flags().Changed("sizes") {
				*sizes = (*sizes)[:2]
			}
		} else {
			err = flags.readImages(&o, r.Images)
		}
		if err != nil {
			return err
		}
		outer.stopCPU()
		r.Machine, r.Profiles, err = bench.Profile(cmd.Context(), o, *sizes...)
		if r.Profiles == nil {
			return err
		}
		r.Finished = err == nil
		files := []folderFile{{profileReportName, outfile.JSON(r)}}
		for i, p := range r.Profiles {
			r.Profiles[i].Functions = p.Functions[:min(*top, len(p.Functions))]
			files = append(files, bytesFile(fmt.Sprintf("cpu-%d.pprof", p.Size), p.Pprof))
			outer.cpuParts = append(outer.cpuParts, p.Pprof)
		}
		saved := saveInFolder(c, *out, files)
		return errors.Join(err, saved, c.result(r, r.text))
	}
	return cmd
}

func requireBuiltInPart(args []string) error {
	if len(args) > 0 && args[0] != study.BuiltInPart {
		return usage("profile --volume takes no images but %s: its time depends little on the part", study.BuiltInPart)
	}
	return nil
}

// rate writes one beside its peak, as far as they apply.
func rate(value, peak float64) string {
	return unlessZero("%.1f", value) + unlessZero(" of %.0f", peak)
}

func (r profileResult) text(b *bytes.Buffer) {
	writeMachine(b, r.Machine)
	what, unit := "Cold gradients of "+text.Count(r.Profiles[0].Images, "image")+" from", "time/image"
	if r.Profiles[0].Stages != nil {
		what, unit = "Plans for", "time"
	}
	fmt.Fprintf(b, "%s %s, with %s.\n\n", what, r.Images, text.Count(r.Views, "view"))
	rows := [][]string{{"size", unit, "iterations", "10⁹ voxel updates/s", "GFlop/s", "GB/s", "samples"}}
	for _, phase := range r.Profiles[0].Phases {
		rows[0] = append(rows[0], phase.Name)
	}
	for _, p := range r.Profiles {
		row := []string{fmt.Sprint(p.Size), formatSeconds(p.Seconds), unlessZero("%.0f", p.Iterations), unlessZero("%.2f", p.Updates/1e9), rate(p.GFlops, p.PeakGFlops), rate(p.GBytes, p.PeakGBytes), fmt.Sprint(p.Samples)}
		for _, phase := range p.Phases {
			row = append(row, fmt.Sprintf("%.0f %%", 100*phase.Share))
		}
		rows = append(rows, row)
	}
	text.Table(b, withoutEmptyColumns(rows))
	for _, p := range r.Profiles {
		writeStages(b, fmt.Sprint("size ", p.Size), p.Stages)
		fmt.Fprintf(b, "\nFunctions at size %d:\n", p.Size)
		for _, f := range p.Functions {
			fmt.Fprintf(b, "%5.1f %%  %s\n", 100*f.Share, path.Base(f.Name))
		}
	}
}
