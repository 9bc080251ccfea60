package main

import (
	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
)

func designCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "design IMAGES --views K",
		Short: "Place K views where they reconstruct the images best",
		Long:  "Place K views where they reconstruct the images best, and compare them with\nequispaced and golden-angle views.\n\n" + imagesHelp,
		Example: `  oedbench design pentagons --views 5
  oedbench design slices.npy --views 8 --size 64 --alpha auto --out plan
  oedbench design slices/ --views 6 --sectors 0:70,110:180 --constraint nonneg`,
		Args: oneArgument(imagesUsage),
	}
	f := &searchFlags{}
	cmd.Flags().IntVar(&f.Views, "views", 0, "number of views to place")
	cmd.Flags().BoolVar(&f.Ordered, "ordered", false, "descend in ordered increments between the angles, as in the paper")
	f.addShared(cmd)
	flags := addProblemFlags(cmd)
	flags.allowAutoAlpha()
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if !cmd.Flags().Changed("views") {
			return usage("design needs --views K, the number of views to place")
		}
		search := engine.Search{Views: f.Views, Ordered: f.Ordered, Effort: f.Effort, TuneAlpha: flags.autoAlpha}
		if err := f.check(c, cmd); err != nil {
			return err
		}
		search.Sectors = f.sectors
		s, err := loadProblem(c, args[0], flags, nil)
		if err != nil {
			return err
		}
		if s.operator != nil {
			return usage("design moves views along their derivative, which an operator from a file does not have; choose among its views with: select --views %d --binary", f.Views)
		}
		return s.runSearch(cmd.Context(), f, func(training *engine.Problem, progress func(engine.Progress), c *engine.Checkpoint, _ *searchResult) (engine.Placement, error) {
			search.Progress, search.Checkpoint = progress, c
			return training.Place(cmd.Context(), search)
		})
	}
	return cmd
}
