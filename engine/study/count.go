package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/inspect"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// Counting asks how many views a scan needs. Its fields are named as those of Settings are.
type Counting struct {
	Views   string   `flag:"views" topic:"search" arg:"LIST" help:"the numbers of views to design for (default 4,6,8,12,16,24)"`
	Target  float64  `flag:"target" topic:"search" is:"positive" arg:"RMSE" help:"also find the least number whose mean held-out RMSE, in the window's units, is at most this; with --inspect, whose share of missed voids is (default 0.1)"`
	Sectors string   `flag:"sectors" topic:"search" arg:"LO:HI,..." help:"allow only the angles within these sectors, in degrees"`
	MaxTilt float64  `flag:"max-tilt" topic:"search" arg:"DEGREES" help:"with --volume, let each view tilt by up to this much to either side"`
	Effort  float64  `flag:"effort" topic:"search" is:"positive" help:"the most work to spend on each number, in cold evaluations of the risk (default 120, or 36 with --volume)"`
	Holdout *float64 `flag:"holdout" topic:"search" help:"share of the images kept out of the searches, to score them on (default 0.2)"`
	Out     string   `flag:"out" topic:"search" arg:"PATH" help:"save the table, the figure and each design in this folder"`

	// Progress, if not nil, is called after every evaluation, from the caller's goroutine.
	Progress func(engine.Progress)
}

// Counts is the held-out error against the number of views.
type Counts struct {
	Rows   []Count `json:"rows"`   // by their views
	Judged int     `json:"judged"` // the images that the errors are of
	Target float64 `json:"target,omitempty"`
	// The least numbers that meet the target, as far as a bisection tells. They are nil if none that was tried does.
	Least         *int     `json:"least_views"`
	LeastBaseline *int     `json:"least_baseline_views"`
	Finished      bool     `json:"finished"`
	Images        Source   `json:"images"`
	Settings      Settings `json:"settings"`

	study *Study
}

// Count is a design, with its mean held-out RMSE and that of the best of its equispaced, golden-angle and evenly tilted baselines.
type Count struct {
	Views int `json:"views"`
	Scored
	RMSE         float64 `json:"rmse"`
	BaselineRMSE float64 `json:"baseline_rmse"`
	// For an inspection these take the errors' place: the shares of the voids that are found, and of the sound parts with a false alarm.
	Found         *float64 `json:"found,omitempty"`
	BaselineFound *float64 `json:"baseline_found,omitempty"`
	FalseAlarms   *float64 `json:"false_alarms,omitempty"`
}

// errors returns those of the design and of its baseline. For an inspection they are the shares that are missed.
func (c Count) errors() (own, baseline float64) {
	if c.Found != nil {
		return design.ThreeDigits(1 - *c.Found), design.ThreeDigits(1 - *c.BaselineFound)
	}
	return c.RMSE, c.BaselineRMSE
}

const (
	// An inspection is to miss at most usualMissed of the voids.
	inspectedCounts, usualMissed = "3,4,6,8", 0.1
	usualCounts                  = "4,6,8,12,16,24"
	// mostCounted bounds a number of views, far above where a design still gains.
	mostCounted = 10_000
)

// usualCountEffort is by the images' axes. Zero is the default of a search.
var usualCountEffort = [...]float64{2: 120, 3: 0}

// counter is a Counts in the making.
type counter struct {
	*Counts
	Counting
	planner *planner
	unseen  *criterion.Experiment
	planned int // the searches so far and to come
}

// CountViews designs for several numbers of views, and scores each design and its baseline on the same held-out images.
// If ctx ends, it returns the rows so far with that error.
func CountViews(ctx context.Context, input Input, settings Settings, counting Counting) (*Counts, error) {
	c, numbers, err := newCounter(input, settings, counting)
	if err != nil {
		return nil, err
	}
	for _, views := range numbers {
		if err == nil {
			err = c.add(ctx, views)
		}
	}
	if err == nil && c.Counts.Target != 0 {
		c.Least, err = c.bisect(ctx, func(row Count) float64 { own, _ := row.errors(); return own })
	}
	if err == nil && c.Counts.Target != 0 {
		c.LeastBaseline, err = c.bisect(ctx, func(row Count) float64 { _, theirs := row.errors(); return theirs })
	}
	if c.Rows == nil {
		return nil, err
	}
	c.Finished = err == nil
	if counting.Out != "" {
		err = cmp.Or(c.Save(ctx, counting.Out), err)
	}
	return c.Counts, err
}

func newCounter(input Input, settings Settings, counting Counting) (_ *counter, numbers []int, _ error) {
	if settings.Inspect {
		counting.Views, counting.Target = cmp.Or(counting.Views, inspectedCounts), cmp.Or(counting.Target, usualMissed)
	}
	list, err := option.ParseList("views", cmp.Or(counting.Views, usualCounts))
	for _, v := range list {
		if v != math.Trunc(v) || v < 1 || v > mostCounted {
			return nil, nil, invalid("--views must list whole numbers from 1 to %d, got %g", mostCounted, v)
		}
		numbers = append(numbers, int(v))
	}
	if err := cmp.Or(err, option.Of(&counting).CheckPositive(settings.Given)); err != nil {
		return nil, nil, err
	}
	numbers = slices.Compact(slices.Sorted(slices.Values(numbers)))
	if settings.searchesMount() {
		return nil, nil, invalid("--mount %s: only design searches for the mount; give its saved plan", settings.Mount)
	}
	holdout := cmp.Or(counting.Holdout, new(usualHoldout))
	j, err := newPlanner(input, settings, Search{Views: slices.Max(numbers), Sectors: counting.Sectors, MaxTilt: counting.MaxTilt, Effort: counting.Effort, Holdout: holdout, Out: counting.Out})
	switch {
	case err != nil:
		return nil, nil, err
	case j.station != nil && numbers[0]+len(j.station.Taken) < 3:
		return nil, nil, invalid("--inspect needs at least three views to locate the part")
	case j.station != nil:
		return &counter{&Counts{Judged: inspect.TrialCopies, Target: counting.Target, Images: j.Source, Settings: j.Settings, study: j.Study}, counting, j, nil, len(numbers)}, numbers, nil
	case j.heldOut == nil:
		return nil, nil, invalid("the number of views is judged on held-out images, so it needs the empirical criterion, and a --holdout above 0")
	}
	j.Effort = cmp.Or(counting.Effort, usualCountEffort[j.images.Shape.Axes()])
	unseen, err := j.scene.Judge.Unseen(j.Views)
	if err := j.Settings.team().Agree(cmp.Or(err, j.training.CheckMemory(j.Views))); err != nil {
		return nil, nil, err
	}
	counts := &Counts{Judged: len(unseen.Images), Target: counting.Target, Images: j.Source, Settings: j.Settings, study: j.Study}
	c := &counter{counts, counting, j, unseen, len(numbers)}
	return c, numbers, nil
}

// add designs for that many views, and inserts the row.
func (c *counter) add(ctx context.Context, views int) error {
	outer := ctx
	c.planner.Views, c.planner.Progress = views, func(now engine.Progress) {
		now.Stage, now.Done = text.Count(views, "view"), (float64(len(c.Rows))+now.Done)/float64(c.planned)
		progress.Tell(outer, progress.State(now))
		if c.Progress != nil {
			c.Progress(now)
		}
	}
	ctx = c.planner.track(progress.Listen(ctx, nil)) // only the whole count is of interest
	score := c.score
	if c.planner.station != nil {
		score = c.detect
	}
	row, err := score(ctx)
	if row.Views = views; err == nil {
		c.Rows = append(c.Rows, row)
		slices.SortFunc(c.Rows, func(a, b Count) int { return a.Views - b.Views })
	}
	return err
}

// score returns the row of a design for the planner's views.
func (c *counter) score(ctx context.Context) (Count, error) {
	placed, err := c.planner.run(ctx, nil, func() {})
	if err != nil {
		return Count{}, err
	}
	found := *hidden.Of(placed)
	baseline := search.BestUsual(found.Baselines, func(o design.Outcome) float64 { return o.Risk })
	found.Design = c.Settings.withTilts(found.Design)
	ours, _, errOurs := c.unseen.Scorer().Score(ctx, found.Outcome)
	theirs, _, err := c.unseen.Scorer().Score(ctx, found.Baselines[baseline.Key])
	if err := c.Settings.team().Agree(cmp.Or(errOurs, err)); err != nil {
		return Count{}, exported(err)
	}
	return Count{Scored: newScored(found.Outcome), RMSE: stat.Mean(criterion.RMSEs(ours), nil), BaselineRMSE: stat.Mean(criterion.RMSEs(theirs), nil)}, nil
}

// detect is score for an inspection.
func (c *counter) detect(ctx context.Context) (Count, error) {
	j := c.planner
	found, err := j.placeForInspection(ctx)
	if err != nil {
		return Count{}, err
	}
	baseline := search.BestUsual(found.Baselines, func(o design.Outcome) float64 { return o.Risk })
	found.Design, found.Regularisation = c.Settings.withTilts(found.Design), design.Regularisation{Alpha: c.Settings.Alpha, TV: c.Settings.TV}
	ours, errOurs := j.detect(ctx, j.pose(), found.Design)
	theirs, errTheirs := j.detect(ctx, j.pose(), found.Baselines[baseline.Key].Design)
	if err = cmp.Or(errOurs, errTheirs); err == nil {
		_, found.Risk, err = hidden.Of(j.training).Scorer().Score(ctx, found.Outcome)
	}
	return Count{Scored: newScored(found.Outcome), Found: &ours.Found[1], BaselineFound: &theirs.Found[1], FalseAlarms: &ours.FalseAlarms}, exported(err)
}

// bisect adds rows until the first that meets the target has one view more than a row that does not.
func (c *counter) bisect(ctx context.Context, rmse func(Count) float64) (*int, error) {
	for {
		first := slices.IndexFunc(c.Rows, func(row Count) bool { return rmse(row) <= c.Counts.Target })
		if first < 0 {
			return nil, nil
		}
		enough, tooFew := c.Rows[first].Views, 0
		if c.planner.station != nil {
			tooFew = min(enough-1, max(0, 2-len(c.planner.station.Taken))) // which can't locate the part
		}
		if first > 0 {
			tooFew = c.Rows[first-1].Views
		}
		if enough == tooFew+1 {
			return &enough, nil
		}
		c.planned++
		if err := c.add(ctx, (tooFew+enough)/2); err != nil {
			return nil, err
		}
	}
}

func (c *Counts) report() report.Counts {
	r := report.Counts{
		Judged: c.Judged, Target: c.Target, Least: c.Least, LeastBaseline: c.LeastBaseline, Finished: c.Finished,
		Name: c.Images.Name, Noun: c.Images.shape().Noun(),
	}
	for _, row := range c.Rows {
		own, theirs := row.errors()
		r.Rows, r.Inspects = append(r.Rows, report.Count{Views: row.Views, Angles: row.Angles, RMSE: own, BaselineRMSE: theirs}), row.Found != nil
	}
	return r
}

// String returns what the command prints.
func (c *Counts) String() string { return c.report().String() }

// Save writes sweep-views.csv and sweep-views.png in a folder, and each design as views-K.json.
func (c *Counts) Save(_ context.Context, out string) error {
	if c.study == nil || !c.Settings.leads() {
		return nil
	}
	table, err := c.report().Save(out)
	for _, row := range c.Rows {
		saved := c.study.newScore()
		saved.Scored, saved.Settings.Alpha, saved.Settings.TV = row.Scored, row.Alpha, row.TV
		err = errors.Join(err, outfile.Save(filepath.Join(out, fmt.Sprintf("views-%d.json", row.Views)), outfile.JSON(saved)))
	}
	if err == nil {
		c.Settings.notice("Saved %s, with the figure and the designs beside it", table)
	}
	return err
}
