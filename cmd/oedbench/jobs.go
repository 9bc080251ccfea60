package main

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/input/option"
)

// The commands in this file are the jobs of package study.

const (
	builtInNames = "rectangles, pentagons, shapes or phantom"
	imagesHelp   = "IMAGES is a stack (.npy, .npz, .mat, TIFF, MetaImage, NIfTI, NRRD, MRC, or raw\nwith --raw), a folder of slices (DICOM, TIFF, PNG, JPEG, BMP), a .mat file that\nholds a whole problem, or a built-in set:\n" + builtInNames + "."
	imagesUsage  = "the images (a file, a folder, " + builtInNames + ")"
	listHelp     = "A list is 0,45,90, a range start:stop:step without its stop, or @file."
)

func designCommand(c *console) *cobra.Command {
	cmd := searchCommand(c, study.Search{}, "placing", &cobra.Command{
		Use:   "design IMAGES --views K",
		Short: "Place K views where they reconstruct the images best",
		Long:  "Place K views where they reconstruct the images best, and compare them with\nequispaced and golden-angle views.\n\n" + imagesHelp,
		Example: `  oedbench design pentagons --views 5
  oedbench design slices.npy --views 8 --size 64 --alpha auto --out plan
  oedbench design slices/ --views 6 --sectors 0:70,110:180 --constraint nonneg`,
	})
	showFirst(cmd, "views", "out", "size", "noise", "alpha")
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
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := c.sharedSettings(cmd, flags)
		if err != nil {
			return err
		}
		var endProgress func()
		search.Progress, endProgress = c.progress()
		plan, err := study.NewPlan(cmd.Context(), study.Path(args[0]), settings, search)
		endProgress()
		return printJob(c, plan, err)
	}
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
	showFirst(cmd, "angles", "design", "gradient", "size", "noise", "alpha")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := c.sharedSettings(cmd, flags)
		if err != nil {
			return err
		}
		score, err := study.Risk(cmd.Context(), study.Path(args[0]), settings, scoring)
		return printJob(c, score, err)
	}
	return cmd
}

func reconstructCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reconstruct SINOGRAM --angles A --size N --out F.npy",
		Short: "Reconstruct measured data",
		Long: `Reconstruct measured data, with the constrained solver that designs are made for.

SINOGRAM holds line integrals, one row a view: a .npy, .npz or .mat file (FILE:NAME
picks a variable), or a picture. The image is in their unit per unit of length.
` + listHelp,
		Example: `  oedbench reconstruct sinogram.npy --angles 0:180:15 --size 128 --out slice.npy
  oedbench reconstruct measured.npy --design plan --bounds 0:0.05 --out slice.npy
  oedbench reconstruct full.mat --angles 0:360.5:0.5 --views 30 --bin 4 --size 128 --alpha auto \
      --source-axis 410.66 --source-detector 553.74 --pitch 0.2 --out slice.npy`,
		Args: oneArgument("the sinogram's file"),
	}
	flags, m := study.DefaultSettings(), study.Measurement{}
	addOptions(cmd, append(option.Of(&m), option.Of(&flags).Topics(option.MeasuredTopics...)...))
	showFirst(cmd, "angles", "design", "size", "out", "alpha")
	cmd.Flags().Lookup("pixel-size").Usage = "side of the image's pixels (default a cell's shadow, or with --pitch such that the image fills the detector)"
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := c.settings(cmd, flags)
		if err != nil {
			return err
		}
		if m.Out == "" {
			return usage("reconstruct needs --out FILE.npy")
		}
		image, err := study.Reconstruct(cmd.Context(), study.Path(args[0]), settings, m)
		return printJob(c, image, err)
	}
	return cmd
}

// printJob prints a job's result, if it has one, whatever its error.
func printJob[T any, P interface {
	*T
	fmt.Stringer
}](c *console, result P, err error) error {
	if result == nil {
		return err
	}
	return errors.Join(c.result(result, func(b *bytes.Buffer) { b.WriteString(result.String()) }), err)
}
