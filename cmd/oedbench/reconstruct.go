package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// reconstruction is a run of reconstruct.
type reconstruction struct {
	setup
	angles, weights, design, use, size, bounds, out string
	views, bin                                      int
	axisCell                                        float64
}

type reconstructed struct {
	Out       string    `json:"out"`
	Height    int       `json:"height"`
	Width     int       `json:"width"`
	PixelSize float64   `json:"pixel_size"`
	Angles    []float64 `json:"angles"`
	Rays      int       `json:"rays"`
	Alpha     float64   `json:"alpha"`
	Min       float64   `json:"min"`
	Max       float64   `json:"max"`
	Misfit    float64   `json:"misfit"`
	Backend   string    `json:"backend"`
}

func reconstructCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reconstruct SINOGRAM --angles A --size N --out F.npy",
		Short: "Reconstruct measured data",
		Long: `Reconstruct measured data, with the constrained solver that designs are made for.

SINOGRAM holds line integrals, one row a view: a .npy, .npz or .mat file (FILE:NAME
picks a variable), or a picture. The image is in their unit per unit of length.`,
		Example: `  oedbench reconstruct sinogram.npy --angles 0:180:15 --size 128 --out slice.npy
  oedbench reconstruct measured.npy --design plan --bounds 0:0.05 --out slice.npy
  oedbench reconstruct full.mat --angles 0:360.5:0.5 --views 30 --bin 4 --size 128 --alpha auto \
      --source-axis 410.66 --source-detector 553.74 --pitch 0.2 --out slice.npy`,
		Args: oneArgument("the sinogram's file"),
	}
	r, s := &reconstruction{}, cmd.Flags()
	s.StringVar(&r.angles, "angles", "", "`LIST` of the sinogram's angles in degrees (default the design's)")
	s.StringVar(&r.weights, "weights", "", "`LIST` of its views' weights (default all 1, or the design's)")
	s.StringVar(&r.design, "design", "", "take the geometry, the size, α, the prior and the views from this saved design")
	s.StringVar(&r.size, "size", "", "the image's side `N`, or HxW")
	s.StringVar(&r.out, "out", "", "the .npy `FILE` to write")
	s.IntVar(&r.views, "views", 0, "use only this many of the views, at equal steps")
	s.StringVar(&r.use, "use", "", "use only the views nearest to this `LIST` of angles")
	s.IntVar(&r.bin, "bin", 1, "average this many detector cells")
	s.Float64Var(&r.axisCell, "axis-cell", 0, "the cell, counted from 0, that the axis casts its shadow on (default the middle)")
	s.StringVar(&r.bounds, "bounds", "", "keep the values within `LO:HI`, in the image's own units; either may be left out")
	r.c, r.flags = c, addSolverFlags(cmd)
	r.flags.allowAutoAlpha()
	r.flags.addGeometry(s, "side of the image's pixels (default a cell's shadow, or with --pitch such that the image fills the detector)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return r.run(cmd.Context(), args[0]) }
	return cmd
}

func (r *reconstruction) run(ctx context.Context, path string) (err error) {
	f := r.flags
	var plan engine.Design
	if r.design != "" {
		if plan, err = r.adoptDesign(); err != nil {
			return err
		}
	}
	height, width, err := r.shape()
	if err := cmp.Or(err, requirePositive(f.set, "views", "bin"), r.checkOut(path)); err != nil {
		return err
	}
	if r.settings, err = f.settings(r.c); err != nil {
		return err
	}
	if err := checkFits(1, height, width, r.settings.Memory); err != nil {
		return err
	}
	data, err := r.measured(path, plan)
	if err != nil {
		return err
	}
	scanner, err := r.scannerFor(&data, height, width)
	if err != nil {
		return err
	}
	r.images = &stack.Stack{Height: height, Width: width}
	if err := cmp.Or(r.loadPrior(), r.loadMean(), r.constrain(data, scanner.Geometry())); err != nil {
		return err
	}
	if f.autoAlpha {
		if r.settings.Alpha, err = engine.CrossValidateAlpha(ctx, scanner, data.Design, data.data, r.settings); err != nil {
			return err
		}
	} else if f.Alpha == engine.DefaultSettings().Alpha {
		r.c.later("α = %g suits simulated data. If the image is grainy, use --alpha auto, or a larger α.", f.Alpha)
	}
	image, err := engine.Invert(ctx, scanner, data.Design, data.data, r.settings)
	if err != nil {
		return err
	}
	if err := saveFile(r.out, func(w io.Writer) error { return npy.Write(w, []int{height, width}, image) }); err != nil {
		return err
	}
	return r.summarise(image, data, scanner)
}

func (r *reconstruction) shape() (height, width int, err error) {
	first, second, two := strings.Cut(strings.ToLower(r.size), "x")
	if !two {
		second = first
	}
	height, errHeight := strconv.Atoi(first)
	width, errWidth := strconv.Atoi(second)
	if errHeight != nil || errWidth != nil || height < 1 || width < 1 {
		return 0, 0, usage("reconstruct needs --size N or HxW, in pixels, and got %q", r.size)
	}
	return height, width, nil
}

func (r *reconstruction) checkOut(input string) error {
	if sameFile(input, r.out) {
		return usage("--out %s would replace the sinogram", r.out)
	}
	if !strings.EqualFold(filepath.Ext(r.out), ".npy") {
		return usage("reconstruct needs --out FILE.npy")
	}
	return checkWritable(r.out)
}

func (r *reconstruction) summarise(image []float64, s sinogram, scanner *tomo.Scanner) error {
	misfit, err := engine.Misfit(scanner, s.Angles, s.data, image)
	if err != nil {
		return err
	}
	g := scanner.Geometry()
	out := reconstructed{r.out, g.Height, g.Width, g.PixelSize, s.Angles, g.Rays, r.settings.Alpha, floats.Min(image), floats.Max(image), misfit, r.flags.backend}
	if out.Misfit > 0.05 {
		r.c.later("The image fits the data poorly. Check the geometry, and the bounds: the default, box, keeps the values from 0 to 1, and --bounds sets others.")
	}
	return r.c.result(out, func(b *bytes.Buffer) {
		fmt.Fprintf(b, "Wrote %s: %d×%d pixels of size %.4g, from %s of %d rays, with α = %.3g.\nIts values are from %.4g to %.4g, and it misses the data by %.2g %%.\n",
			out.Out, out.Height, out.Width, out.PixelSize, count(len(out.Angles), "view"), out.Rays, out.Alpha, out.Min, out.Max, 100*out.Misfit)
	})
}
