package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/output/atomicfile"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
)

type generated struct {
	Name  phantom.Set `json:"name"`
	Count int         `json:"count"`
	Size  int         `json:"size"`
	Seed  uint64      `json:"seed"`
	Out   string      `json:"out"`
}

func generateCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "generate NAME --out F.npy",
		Short:   "Write a built-in training set",
		Long:    "Write a built-in training set as N×H×W float64 values from 0 to 1.\n\nNAME is " + builtInNames + ".",
		Example: "  oedbench generate phantom --size 128 --count 50 --out heads.npy",
		Args:    oneArgument("the set's name (" + builtInNames + ")"),
	}
	var g generated
	cmd.Flags().StringVar(&g.Out, "out", "", "the .npy `FILE` to write")
	cmd.Flags().IntVar(&g.Size, "size", 0, "pixels on a side (default 40, or 64 for phantom)")
	cmd.Flags().IntVar(&g.Count, "count", study.DefaultCount, "number of images")
	cmd.Flags().Uint64Var(&g.Seed, "seed", 1, "seed of the images")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		g.Name = phantom.Set(args[0])
		if !isBuiltIn(args[0]) {
			return usage("unknown set %q: choose %s", g.Name, builtInNames)
		}
		if g.Out == "" {
			return usage("generate needs --out FILE.npy")
		}
		g.Size = cmp.Or(g.Size, g.Name.DefaultSize())
		if err := cmp.Or(requirePositive(cmd.Flags(), "size", "count"), memory.CheckImages(1, g.Size, g.Size, memory.Available())); err != nil {
			return err
		}
		if err := atomicfile.Check(g.Out); err != nil {
			return usage("--out: %w", err)
		}
		if err := atomicfile.Write(g.Out, func(w io.Writer) error { return g.write(cmd.Context(), w) }); err != nil {
			return err
		}
		if c.json {
			return c.result(g, func(*bytes.Buffer) {})
		}
		c.notice("Wrote %s of %d×%[2]d to %s", text.Count(g.Count, "image"), g.Size, g.Out)
		return nil
	}
	return cmd
}

// write streams the images, so that their number is not bound by memory.
func (g generated) write(ctx context.Context, w io.Writer) error {
	if err := npy.WriteHeader(w, []int{g.Count, g.Size, g.Size}); err != nil {
		return err
	}
	image := make([]float64, g.Size*g.Size)
	for i := range g.Count {
		if err := cmp.Or(ctx.Err(), g.Name.Draw(image, g.Size, g.Seed, i)); err != nil {
			return fmt.Errorf("image %d: %w", i, err)
		}
		if err := npy.WriteValues(w, image); err != nil {
			return err
		}
	}
	return nil
}
