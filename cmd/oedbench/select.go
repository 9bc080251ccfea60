package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
)

func selectCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "select IMAGES (--beta B | --views K)",
		Short: "Choose views among candidates, and weigh them",
		Long: "Choose views among candidates, and weigh them: minimise the risk plus β times\nthe sum of the weights, or the risk of exactly K views. Then refit the weights.\n\n" +
			imagesHelp,
		Example: `  oedbench select pentagons --candidates 0:180:1 --beta 1
  oedbench select slices.npy --candidates 0:180:5 --views 6 --binary
  oedbench select signals.npy --operator A.mtx --rows-per-view 1 --views 30`,
		Args: oneArgument(imagesUsage),
	}
	f := &searchFlags{}
	cmd.Flags().StringVar(&f.Candidates, "candidates", "", "`LIST` of angles to choose from (default every degree, or all of an operator's views)")
	cmd.Flags().Float64Var(&f.Beta, "beta", 0, "the price β of a unit of weight")
	cmd.Flags().IntVar(&f.Views, "views", 0, "choose exactly this many views")
	cmd.Flags().BoolVar(&f.Binary, "binary", false, "keep every weight at 0 or 1")
	cmd.Flags().StringVar(&f.Method, "method", string(engine.WorkingSet), "working-set, or paper: projected Gauss-Newton from all the candidates")
	cmd.Flags().StringVar(&f.Refit, "refit", "", "budget, which keeps the sum of the squared weights; free; or none (default budget)")
	f.addShared(cmd)
	flags := addProblemFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("beta") == cmd.Flags().Changed("views") {
			return usage("select needs either --beta B or --views K")
		}
		if err := f.check(c, cmd); err != nil {
			return err
		}
		var names []float64
		if cmd.Flags().Changed("candidates") {
			var err error
			if names, err = parseList("candidates", f.Candidates); err != nil {
				return err
			}
		}
		s, err := loadProblem(c, args[0], flags, names)
		if err != nil {
			return err
		}
		selection := engine.Selection{
			Beta: f.Beta, Views: f.Views, Binary: f.Binary, Effort: f.Effort, Sectors: f.sectors,
			Method: engine.SelectMethod(f.Method), Refit: engine.Refit(f.Refit),
		}
		if f.Candidates == "" && f.sectors != nil && s.scanner != nil {
			f.Candidates = "0:360:1" // a sector may lie in either half of the circle
		}
		if selection.Candidates, err = s.candidates(f.Candidates); err != nil {
			return err
		}
		if selection.Refit == engine.FreeRefit && (flags.Noise == 0 || s.settings.NoiseModel == engine.Dose || s.settings.Criterion == engine.Bayes) {
			c.later("Here larger weights always help, so the free refit has no minimum, and stops when the gains fade.")
		}
		return s.runSearch(cmd.Context(), f, func(training *engine.Problem, progress func(engine.Progress), c *engine.Checkpoint, r *searchResult) (engine.Placement, error) {
			selection.Progress, selection.Checkpoint = progress, c
			found, err := training.Select(cmd.Context(), selection)
			r.Beta, r.Objective = &found.Beta, &found.Objective
			return found.Placement, err
		})
	}
	return cmd
}

// candidates reads --candidates.
func (s *setup) candidates(text string) ([]float64, error) {
	if text == "" && s.operator != nil {
		return s.operator.Angles(), nil
	}
	if text == "" {
		text = fmt.Sprintf("0:%g:1", s.scanner.Period())
	}
	angles, err := parseList("candidates", text)
	if err == nil && s.operator == nil {
		questionAngles(s.c, "candidates", angles)
	}
	return angles, err
}
