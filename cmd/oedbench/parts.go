package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// The commands in this file compare a scan with a known part.

const knownPartHelp = `PART is a mesh (STL, OBJ, PLY, 3MF), the built-in ` + study.BuiltInPart + `, or the volume of an earlier scan.
SCAN is then a scanner's folder, or views × rows × cells, with the flags of reconstruct.
PART may also be a picture, with a sinogram as SCAN.`

func locateCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "locate PART SCAN",
		Short: "Find how a known part stands, from a few radiographs",
		Long:  "Find how a known part stands, from three or more radiographs and with no first guess.\nWith --design it also gives that plan's views as this stage's readings.\n\n" + knownPartHelp,
		Example: `  oedbench locate part.stl scan/ --out pose.json
  oedbench locate part.stl first.npy --angles 0,60,120 --flat auto --design plan`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("locate takes two arguments, the part and its scan, and got %d", len(args))
			}
			return nil
		},
	}
	flags, m := study.DefaultSettings(), study.Measurement{}
	addKnownPartOptions(cmd, option.Of(&m, &flags).ForKnownPart().Without("defect-size", "tolerance"), "save the pose in this .json file, or in this folder, for --mount")
	showFirst(cmd, "out", "design", "angles", "flat", "scanner", "units")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return runJob(c, c.settings, &flags, func(ctx context.Context, part study.Path, settings study.Settings) (*study.Location, error) {
			return study.Locate(ctx, part, study.Path(args[1]), settings, m)
		})(cmd, args)
	}
	return cmd
}

func inspectCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect PART SCAN...",
		Short: "Find where a part differs from its drawing, from a few radiographs",
		Long: "Locate a known part in three or more radiographs, and list where it differs from its drawing.\n" +
			"The outcome is passed, defects or cannot_tell, each with the exit status 0.\n\n" + knownPartHelp,
		Example: `  oedbench inspect part.stl scan/ --design plan --out result
  oedbench inspect part.stl monday/part-* --defect-size 2 --tolerance 0.1 --out results`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return fmt.Errorf("inspect takes the part and at least one scan, and got %s", text.Count(len(args), "argument"))
			}
			return nil
		},
	}
	flags, m := study.DefaultSettings(), study.Measurement{}
	addKnownPartOptions(cmd, option.Of(&m, &flags).ForKnownPart(), "save the list, the difference and a page in this folder; each of several scans gets a folder within it")
	showFirst(cmd, "out", "design", "defect-size", "tolerance", "angles", "flat", "scanner", "units")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return runJob(c, c.settings, &flags, func(ctx context.Context, part study.Path, settings study.Settings) (*examinations, error) {
			return inspectAll(ctx, part, args[1:], settings, m)
		})(cmd, args)
	}
	return cmd
}

// examinations are those of one call. As JSON, a single scan's is the whole object.
type examinations struct {
	all       []*study.Examination
	isSeveral bool
}

func (e *examinations) MarshalJSON() ([]byte, error) {
	if !e.isSeveral {
		return json.Marshal(e.all[0])
	}
	return json.Marshal(map[string]any{"scans": e.all})
}

func (e *examinations) String() string {
	var parts []string
	for _, one := range e.all {
		if parts = append(parts, one.String()); e.isSeveral {
			parts[len(parts)-1] = one.Scan + ": " + one.String()
		}
	}
	return strings.Join(parts, "\n")
}

// inspectAll goes on after a scan that can't be read, and returns its error with the others' results.
func inspectAll(ctx context.Context, part study.Path, scans []string, settings study.Settings, m study.Measurement) (*examinations, error) {
	if m.Out != "" {
		if err := outfile.Check(filepath.Join(m.Out, "report.html")); err != nil {
			return nil, err
		}
	}
	inspector, err := study.NewInspector(part, settings, m)
	if err != nil {
		return nil, err
	}
	e, taken := &examinations{isSeveral: len(scans) > 1}, map[string]int{}
	for k := 0; k < len(scans) && ctx.Err() == nil; k++ {
		one, errScan := inspector.Inspect(ctx, study.Path(scans[k]))
		out, name := m.Out, filepath.Base(scans[k])
		if taken[name]++; taken[name] > 1 {
			name += fmt.Sprint("-", taken[name])
		}
		if e.isSeveral {
			out = filepath.Join(out, name)
		}
		if errScan == nil {
			if e.all = append(e.all, one); m.Out != "" {
				errScan = one.Save(ctx, out)
			}
		}
		err = errors.Join(err, errScan)
	}
	if e.all == nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	return e, cmp.Or(err, ctx.Err())
}

// addKnownPartOptions is addOptions, with the help that suits these commands.
func addKnownPartOptions(cmd *cobra.Command, options option.List, out string) {
	addOptions(cmd, options)
	cmd.Flags().Lookup("out").Usage = out
	cmd.Flags().Lookup("design").Usage = "take the scanner, the part's units and by default the angles from this saved design"
	cmd.Flags().Lookup("pixel-size").Usage = "side of the pixels of a PART that is a picture or a volume (default the file's spacing in mm)"
	cmd.Flags().Lookup("bin").Usage = "average this many detector cells (default as few as leave about 700 × 700)"
}
