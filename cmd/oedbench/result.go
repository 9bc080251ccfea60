package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/engine"
)

// searchFlags are the flags of design and select, saved with the result.
type searchFlags struct {
	Views      int     `json:"views,omitempty"`
	Sectors    string  `json:"sectors,omitempty"`
	Ordered    bool    `json:"ordered,omitempty"`
	Candidates string  `json:"candidates,omitempty"`
	Beta       float64 `json:"beta,omitempty"`
	Binary     bool    `json:"binary,omitempty"`
	Method     string  `json:"method,omitempty"`
	Refit      string  `json:"refit,omitempty"`
	Effort     float64 `json:"effort,omitempty"`
	Holdout    float64 `json:"holdout"`

	out     string
	resume  bool
	sectors []engine.Sector
}

// addShared adds the flags that both commands have.
func (f *searchFlags) addShared(cmd *cobra.Command) {
	cmd.Flags().Float64Var(&f.Effort, "effort", 0, "work to spend, in cold evaluations of the risk (default 240)")
	cmd.Flags().Float64Var(&f.Holdout, "holdout", 0, "share of the images kept out of the search, to score it on (default 0.2 from ten images up)")
	cmd.Flags().StringVar(&f.out, "out", "", "save the design, its angles and a report in this folder, or the design alone in this .json file")
	cmd.Flags().BoolVar(&f.resume, "resume", false, "go on from the checkpoint that a stopped search left in --out")
	cmd.Flags().StringVar(&f.Sectors, "sectors", "", "allow only the angles within `LO:HI,LO:HI` degrees")
}

// check checks what can be told before the images are read.
func (f *searchFlags) check(c *console, cmd *cobra.Command) (err error) {
	f.sectors, err = parseSectors("sectors", f.Sectors)
	return cmp.Or(err, requirePositive(cmd.Flags(), "beta", "views", "effort"), c.checkOut(f.out))
}

// compared is a design with its risks on the training and the held-out images.
type compared struct {
	scored
	HoldoutRisk *float64 `json:"holdout_risk"`
}

type baselines struct {
	Equispaced  compared `json:"equispaced"`
	GoldenAngle compared `json:"golden_angle"`
}

// searchResult is what design and select print and save.
type searchResult struct {
	header
	compared
	Beta          *float64      `json:"beta,omitempty"`
	Objective     *float64      `json:"objective,omitempty"`
	Baselines     *baselines    `json:"baselines"` // nil if an interrupt came before them
	Verdict       *verdict      `json:"verdict,omitempty"`
	PixelSize     float64       `json:"pixel_size,omitempty"`
	Finished      bool          `json:"finished"`
	Evaluations   int           `json:"evaluations"`
	Images        source        `json:"images"`
	HoldoutImages []int         `json:"holdout_images"`
	Backend       string        `json:"backend"`
	Settings      *problemFlags `json:"settings"`
	Search        *searchFlags  `json:"search"`

	convergence []float64 // the best risk after each evaluation
}

// searcher runs a search on the training images. It may add to the result.
type searcher func(training *engine.Problem, progress func(engine.Progress), c *engine.Checkpoint, r *searchResult) (engine.Placement, error)

// runSearch holds out images, searches, scores the result on them, and prints and saves it, after an interrupt too.
func (s *setup) runSearch(ctx context.Context, flags *searchFlags, search searcher) (err error) {
	r := &searchResult{header: currentHeader, Images: s.source, HoldoutImages: []int{}, PixelSize: s.pixelSize(), Backend: s.flags.backend, Settings: s.flags, Search: flags}
	training, heldOut := s.Problem, (*engine.Problem)(nil)
	if flags.Holdout = s.holdout(flags.Holdout); flags.Holdout != 0 {
		if training, heldOut, err = s.Split(flags.Holdout); err != nil {
			return fmt.Errorf("--holdout: %w", err)
		}
		r.HoldoutImages = heldOut.Indices()
	}
	shown := cmp.Or(heldOut, training) // in the report, which rank 0 makes alone
	for _, p := range []**engine.Problem{&training, &heldOut} {
		if *p, err = s.distribute(*p); err != nil {
			return err
		}
	}
	checkpoint, journal, err := s.openCheckpoint(flags)
	if err != nil {
		return err
	}
	show, endProgress := s.c.progress()
	found, err := search(training, func(p engine.Progress) {
		r.convergence = append(r.convergence, p.Risk)
		checkpoint.tick()
		show(p)
	}, journal, r)
	endProgress()
	if !errors.Is(err, engine.ErrInvalid) {
		checkpoint.save()
	}
	if found.Angles == nil {
		return err
	}
	r.Finished, r.Evaluations, r.scored = err == nil, found.Evaluations, newScored(found.Outcome)
	if found.Equispaced.Angles != nil {
		r.Baselines = &baselines{compared{scored: newScored(found.Equispaced)}, compared{scored: newScored(found.GoldenAngle)}}
	}
	s.useAlpha(found.Alpha)
	if heldOut != nil && err == nil {
		if err = r.scoreOn(ctx, heldOut); err == nil {
			r.Verdict, err = s.judge(ctx, heldOut, found)
		}
	}
	if !s.c.leads() {
		return err
	}
	if err != nil {
		return cmp.Or(s.c.finish(unfinishedOut(flags.out), r, r.text), err)
	}
	if err := s.c.finish(flags.out, r, r.text); err != nil {
		return err
	}
	if flags.out != "" && recordPath(flags.out) != flags.out {
		err = s.writePlan(ctx, r, shown)
	}
	if err == nil {
		checkpoint.remove()
	}
	return err
}

// unfinishedOut keeps a search that was stopped from replacing a finished one's result.
func unfinishedOut(out string) string {
	if out == "" {
		return ""
	}
	path := recordPath(out)
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if earlier, err := readRecord(path); err != nil || earlier.Finished {
			return strings.TrimSuffix(path, filepath.Ext(path)) + ".unfinished.json"
		}
	}
	return out
}

// holdout returns the share of the images to hold out, given the flag's value.
func (s *setup) holdout(share float64) float64 {
	switch {
	case s.settings.Criterion == engine.Bayes:
		if share != 0 {
			s.c.later("The Bayes risk is an expectation, and scores no images, so none are held out.")
		}
		return 0
	case !s.flags.set.Changed("holdout") && s.source.Count >= 10:
		return 0.2
	}
	return share
}

// scoreOn gives all the rows their held-out risk, or none.
func (r *searchResult) scoreOn(ctx context.Context, heldOut *engine.Problem) error {
	risks := make([]float64, len(r.rows()))
	for i, row := range r.rows() {
		at, err := heldOut.WithAlpha(row.Alpha)
		if err == nil {
			risks[i], err = at.Risk(ctx, engine.Design{Angles: row.Angles, Weights: row.Weights})
		}
		if err != nil {
			return err
		}
	}
	for i, row := range r.rows() {
		row.HoldoutRisk = &risks[i]
	}
	return nil
}

func (r *searchResult) rows() []*compared {
	if r.Baselines == nil {
		return []*compared{&r.compared}
	}
	return []*compared{&r.compared, &r.Baselines.Equispaced, &r.Baselines.GoldenAngle}
}
