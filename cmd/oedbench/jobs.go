package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// The commands in this file are the jobs of package study.

const (
	builtInNames = "rectangles, pentagons, shapes or phantom"
	imagesHelp   = "IMAGES is a mesh (STL, OBJ, PLY, 3MF), a stack (.npy, .npz, .mat, TIFF, MetaImage,\nNIfTI, NRRD, MRC, or raw with --raw), a folder of slices (DICOM, TIFF, PNG, JPEG,\nBMP), a .mat file that holds a whole problem, the built-in part " + study.BuiltInPart + ", or a\nbuilt-in set: " + builtInNames + "."
	imagesUsage  = "the images (a file, a folder, " + study.BuiltInPart + ", " + builtInNames + ")"
	listHelp     = "A list is 0,45,90, a range start:stop:step without its stop, or @file."
)

func designCommand(c *console) *cobra.Command {
	cmd := searchCommand(c, study.Search{}, "placing", &cobra.Command{
		Use:   "design IMAGES --views K",
		Short: "Place K views where they reconstruct the images best",
		Long:  "Place K views where they reconstruct the images best, and compare them with\nequispaced and golden-angle views.\n\n" + imagesHelp,
		Example: `  oedbench design bracket --views 8 --tv auto
  oedbench design part.stl --views 12 --scanner scan.xtekct --tv auto --out plan
  oedbench design part.stl --volume --views 10 --scanner scan.xtekct --tv 0.3 --max-tilt 30
  oedbench design part.stl --views 8 --mount auto --tv 0.3 --material aluminium --kv 150 --photons 2e4
  oedbench design part.stl --inspect --defect-size 2 --views 4 --mount auto --scanner scan.xtekct --out plan
  oedbench design slices.npy --views 8 --size 64 --alpha auto --out plan
  oedbench design slices/ --views 6 --sectors 0:70,110:180 --constraint nonneg`,
	})
	showFirst(cmd, "views", "out", "scanner", "volume", "mount", "size", "noise", "tv")
	return cmd
}

func selectCommand(c *console) *cobra.Command {
	cmd := searchCommand(c, study.Search{Method: string(engine.WorkingSet)}, "selecting", &cobra.Command{
		Use:   "select IMAGES (--beta B | --views K)",
		Short: "Choose views among candidates, and weigh them",
		Long: "Choose views among candidates, and weigh them: minimise the risk plus β times\nthe sum of the weights, or the risk of exactly K views. Then refit the weights.\n\n" +
			imagesHelp + "\n" + listHelp,
		Example: `  oedbench select pentagons --candidates 0:180:1 --beta 1
  oedbench select slices.npy --candidates 0:180:5 --views 6 --binary
  oedbench select signals.npy --operator A.mtx --rows-per-view 1 --views 30`,
	})
	showFirst(cmd, "views", "beta", "candidates", "out", "size", "noise")
	return cmd
}

// searchCommand completes design or select, whose own flags have that topic.
func searchCommand(c *console, search study.Search, topic string, cmd *cobra.Command) *cobra.Command {
	flags := study.DefaultSettings()
	addOptions(cmd, append(option.Of(&search).Topics("search", topic), option.Of(&flags)...))
	cmd.Args = oneArgument(imagesUsage)
	cmd.RunE = runJob(c, c.sharedSettings, &flags, func(ctx context.Context, images study.Path, settings study.Settings) (*study.Plan, error) {
		return study.NewPlan(ctx, images, settings, search)
	})
	return cmd
}

func sweepViewsCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "views IMAGES",
		Short:   "How many views are needed",
		Long:    "Design for several numbers of views, and give the held-out error of each design\nand of its baseline. With --target, find the least number that meets it.\n\n" + imagesHelp + "\n" + listHelp,
		Example: "  oedbench sweep views bracket --tv 0.1 --target 0.03\n  oedbench sweep views part.stl --views 6:21:2 --scanner scan.xtekct --out counts",
		Args:    oneArgument(imagesUsage),
	}
	flags, counting := study.DefaultSettings(), study.Counting{Out: "."}
	addOptions(cmd, option.Of(&counting, &flags))
	showFirst(cmd, "views", "target", "out", "size", "noise", "tv")
	cmd.RunE = runJob(c, c.sharedSettings, &flags, func(ctx context.Context, images study.Path, settings study.Settings) (*study.Counts, error) {
		return study.CountViews(ctx, images, settings, counting)
	})
	return cmd
}

func riskCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "risk IMAGES (--angles A | --design FILE)",
		Short: "Score a given design on all the images",
		Long:  "Score a given design: the risk is half the mean, over the images, of the\nreconstruction's squared error.\n\n" + imagesHelp + "\n" + listHelp,
		Example: `  oedbench risk pentagons --angles 27,63,99,135,171
  oedbench risk slices.npy --angles 0:180:30 --gradient --json
  oedbench risk other.npy --design plan`,
		Args: oneArgument(imagesUsage),
	}
	flags, scoring := study.DefaultSettings(), study.Scoring{}
	addOptions(cmd, option.Of(&scoring, &flags))
	showFirst(cmd, "angles", "design", "gradient", "size", "noise", "tv", "alpha")
	cmd.RunE = runJob(c, c.sharedSettings, &flags, func(ctx context.Context, images study.Path, settings study.Settings) (*study.Score, error) {
		return study.Risk(ctx, images, settings, scoring)
	})
	return cmd
}

func projectCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "project IMAGES (--angles A | --design FILE) --out F.npy",
		Short: "Simulate a scan, to try a plan before using beam time",
		Long:  "Simulate a scan, as images × views × cells, or with --volume as views × rows × cells,\nwhich reconstruct takes. With --noise 0 --window none they are plain line integrals.\nWith --photons the counts are Poisson.\n\n" + imagesHelp + "\n" + listHelp,
		Example: `  oedbench project pentagons --angles 0:180:30 --noise 0.01 --out scan.npy
  oedbench project slices.npy --design plan --attenuation 0.05 --photons 1e4 --out scan.npy`,
		Args: oneArgument(imagesUsage),
	}
	flags, p := study.DefaultSettings(), study.Projecting{}
	addOptions(cmd, append(option.Of(&p), option.Of(&flags).Topics(option.SimulatedTopics...)...))
	showFirst(cmd, "angles", "design", "out", "size", "noise")
	cmd.RunE = runJob(c, c.settings, &flags, func(ctx context.Context, images study.Path, settings study.Settings) (*study.Projection, error) {
		if p.Out == "" {
			return nil, usage("project needs --out FILE.npy")
		}
		return study.Project(ctx, images, settings, p)
	})
	return cmd
}

func reconstructCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reconstruct SCAN --out F.nii",
		Short: "Reconstruct measured data",
		Long: `Reconstruct measured data, by filtered back projection or with the constrained solver
that designs are made for.

SCAN is the folder that a scanner has written. With Nikon's, SkyScan's, phoenix's or
FleX-ray's settings in it, it needs no other flag.
Or it holds line integrals, or with --flat raw counts, one row a view: a .npy, .npz or .mat
file (FILE:NAME picks a variable), or a picture. A stack is slices × views × cells, or
views × rows × cells. With --volume it is views × rows × cells.
The image is in the line integrals' unit per unit of length.
` + listHelp,
		Example: `  oedbench reconstruct scan/ --out part.nii
  oedbench reconstruct scan/ --flat auto --align --views 60 --tv auto --out look
  oedbench reconstruct sinogram.npy --angles 0:180:15 --size 128 --out slice.npy
  oedbench reconstruct measured.npy --design plan --bounds 0:0.05 --out slice.npy
  oedbench reconstruct full.mat --angles 0:360.5:0.5 --views 30 --bin 4 --size 128 --tv auto \
      --hardening 0.25 --source-axis 410.66 --source-detector 553.74 --pitch 0.2 --out slice.tif
  oedbench reconstruct counts.npy --flat flat.npy --dark dark.npy --angles 0:180:1 --axis-cell auto \
      --bin 2 --size 320 --tv auto --out slices.png
  oedbench reconstruct projections/ --design plan --size 256 --out part.nii`,
		Args: oneArgument("the scan's folder or file"),
	}
	flags, m := study.DefaultSettings(), study.Measurement{}
	addOptions(cmd, append(option.Of(&m), option.Of(&flags).Topics(option.MeasuredTopics...)...))
	showFirst(cmd, "out", "size", "method", "tv", "views", "align", "flat", "angles", "design", "scanner")
	cmd.Flags().Lookup("tv").Usage = "weight λ of the total variation, in the image's own units, or auto (default none, or the design's)"
	cmd.Flags().Lookup("attenuation").Usage = "weigh each ray by the share of photons that it passes, exp(−κ·y); κ is 1 for measured line integrals y"
	cmd.Flags().Lookup("photons").Usage = "photons in one cell, through air; it weighs the rays as --attenuation 1 does"
	cmd.Flags().Lookup("pixel-size").Usage = "side of the image's pixels (default a cell's shadow, or with --pitch such that the image fills the detector)"
	cmd.RunE = runJob(c, c.settings, &flags, func(ctx context.Context, sinogram study.Path, settings study.Settings) (*study.Reconstruction, error) {
		if m.Out == "" {
			return nil, usage("reconstruct needs --out FILE.npy, .tif, .nii or .png, or a folder")
		}
		return study.Reconstruct(ctx, sinogram, settings, m)
	})
	return cmd
}

// A completer is console.settings or console.sharedSettings.
type completer func(*cobra.Command, study.Settings) (study.Settings, error)

// runJob returns a command's RunE. It completes the flags, runs the job on the argument, and prints its result, if it has one, whatever its error.
func runJob[T any, P interface {
	*T
	fmt.Stringer
}](c *console, complete completer, flags *study.Settings, job func(context.Context, study.Path, study.Settings) (P, error)) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		settings, err := complete(cmd, *flags)
		if err != nil {
			return err
		}
		show, end := c.progress()
		ctx := progress.Listen(cmd.Context(), func(now progress.State) { show(engine.Progress(now)) })
		result, err := job(ctx, study.Path(args[0]), settings)
		end()
		if result == nil {
			return err
		}
		return errors.Join(c.result(result, func(b *bytes.Buffer) { b.WriteString(result.String()) }), err)
	}
}
