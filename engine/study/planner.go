package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// planner is a study on its way to a plan.
type planner struct {
	*Study
	Search
	// This rank's share of the images to search on, and of those that are held out, or nil.
	training, heldOut *engine.Problem
	plan              *Plan
	scene             report.Scene
	tracker           *progress.Tracker
	mounts            search.Mounts // zero unless the mount is searched for
	effort            float64       // of the search for the angles; zero for the usual one
}

// NewPlan searches for views on most of the images, judges them on the rest, and saves them if the search has an Out.
// There it also keeps a checkpoint while it runs.
//
// A plan may come with an error. If ctx ends, it is the best design so far, which is not Finished, or has no Verdict yet.
func NewPlan(ctx context.Context, input Input, settings Settings, search Search) (*Plan, error) {
	j, err := newPlanner(input, settings, search)
	if err != nil {
		return nil, err
	}
	checkpoint, journal, err := j.openCheckpoint()
	if err != nil {
		return nil, err
	}
	ctx = j.track(ctx)
	if err := j.chooseMount(ctx); err != nil {
		return nil, err
	}
	if j.station != nil {
		return j.planInspection(ctx)
	}
	found, err := j.run(ctx, journal, checkpoint.Tick)
	if !errors.Is(err, engine.ErrInvalid) {
		checkpoint.Save()
	}
	if found.Angles == nil {
		return nil, err
	}
	err = j.complete(ctx, found, err)
	if search.Out != "" {
		j.tracker.Enter(judge.ReportStage)
		err = cmp.Or(j.plan.Save(ctx, search.Out), err)
	}
	if err == nil {
		checkpoint.Remove()
	}
	return j.plan, err
}

// newPlanner opens the images, completes the search, and splits the images.
func newPlanner(input Input, settings Settings, q Search) (*planner, error) {
	if err := q.check(&settings); err != nil {
		return nil, err
	}
	replanning(&settings, &q)
	s, err := open(input, settings, q.candidates, population.ForSearch)
	if err == nil {
		err = s.fitSearch(&q)
	}
	if err == nil && !settings.searchesMount() {
		err = s.checkCoverage(scanner.PossibleViews(q.MaxTilt))
	}
	if err != nil {
		return nil, err
	}
	j := &planner{Study: s, Search: q}
	j.scene = report.Scene{Scanner: s.scanner, Taken: s.method.Engine.Taken, Sectors: q.sectors, MaxTilt: q.MaxTilt}
	j.plan = &Plan{
		Header: Header{stored.DesignFormat, stored.DesignVersion}, Images: s.Source, HoldoutImages: []int{},
		PixelSize: s.pixelSize(), Detector: s.detector, Backend: s.method.Backend, Search: q, scene: &j.scene,
	}
	// The mount is chosen for a few good views, which are narrow minima. With the usual effort a search often misses one of them.
	if j.effort = q.Effort; q.Effort == 0 && settings.searchesMount() {
		j.effort = 2 * search.UsualEffort(3)
	}
	j.Order = q.Order || s.images.HasCopies() && !slices.Contains(settings.Given, "order")
	return j, j.split()
}

func (j *planner) split() (err error) {
	judged := &j.scene.Judge
	*judged = judge.Judge{Population: j.images, Finer: j.finer, Team: j.Settings.team()}
	j.training = j.Problem
	if *j.Holdout != 0 {
		if j.training, j.heldOut, err = j.Problem.Split(*j.Holdout); err != nil {
			return fmt.Errorf("--holdout: %w", err)
		}
		j.plan.HoldoutImages = pick.From(j.images.Places, j.heldOut.Indices())
		judged.HeldOutOriginals = j.images.HoldOut(j.heldOut.Indices())
	}
	judged.Shown = hidden.Of(cmp.Or(j.heldOut, j.training))
	if j.training, err = j.distribute(j.training); err == nil {
		j.heldOut, err = j.distribute(j.heldOut)
	}
	if err != nil || j.heldOut == nil {
		return err
	}
	return judged.Team.Agree(judged.CheckMemory(j.Views))
}

func (j *planner) openCheckpoint() (*stored.Checkpoint, *engine.Checkpoint, error) {
	set := &j.Settings
	return stored.OpenCheckpoint(stored.Search{
		Out: j.Out, Resume: j.Resume, Settings: []any{set, j.Search}, Alpha: set.flags().Text("alpha"), AutoTV: set.AutoTV,
		Images: j.images.Images, Method: j.method,
	}, set.team(), set.Notice)
}

// track follows the plan's progress. The search's Progress hears of it once there is a design to stop with.
func (j *planner) track(ctx context.Context) context.Context {
	listener := func(now progress.State) {
		if j.Progress != nil && now.Stage != judge.BaselinesStage && now.Stage != judge.MountStage {
			j.Progress(engine.Progress(now))
		}
	}
	pixels := float64(len(j.training.Indices()) * j.images.Shape.Count())
	stages := j.scene.Judge.Stages(j.training, j.heldOut, j.effort, j.Views, j.Order)
	if j.Settings.searchesMount() {
		stages = slices.Insert(stages, 0, progress.Stage{Name: judge.MountStage, Work: stages[1].Work})
	}
	ctx, j.tracker = progress.Start(ctx, listener, pixels, stages...)
	return ctx
}

// run runs the engine's search. It calls tick after every evaluation.
func (j *planner) run(ctx context.Context, journal *engine.Checkpoint, tick func()) (engine.Placement, error) {
	show := func(now engine.Progress) {
		j.scene.Convergence = append(j.scene.Convergence, now.Risk)
		tick()
		j.tracker.Set(judge.SearchStage, progress.State(now))
	}
	if !j.selects() {
		return j.training.Place(ctx, engine.Search{
			Views: j.Views, Sectors: j.sectors, Ordered: j.Ordered, MaxTilt: j.MaxTilt, TuneAlpha: j.Settings.AutoAlpha, TuneTV: j.Settings.AutoTV,
			Defects: j.images.DefectsOf(j.training.Indices()), Effort: j.effort, Progress: show, Checkpoint: journal,
		})
	}
	found, err := j.training.Select(ctx, engine.Selection{
		Candidates: j.candidates, Sectors: j.sectors, Beta: j.Beta, Views: j.Views, Binary: j.Binary, TuneTV: j.Settings.AutoTV,
		Method: engine.SelectMethod(j.Method), Refit: engine.Refit(j.Refit), Effort: j.Effort, Progress: show, Checkpoint: journal,
	})
	j.plan.Beta, j.plan.Objective = &found.Beta, &found.Objective
	return found.Placement, err
}

// complete takes the steps after a search that has ended with err, as far as they go, and records them in the plan.
func (j *planner) complete(ctx context.Context, placed engine.Placement, err error) error {
	p, found := j.plan, *hidden.Of(placed)
	p.Finished = err == nil
	if err == nil {
		j.tracker.Enter(judge.TurnStage)
		var turned engine.Outcome
		if turned, err = judge.BestTurn(ctx, j.training, placed, j.Settings.tuning()); err == nil {
			found.Baselines[search.Turned] = fromEngine(turned)
		}
	}
	var v *judge.Verdict
	if err == nil && j.heldOut != nil {
		j.tracker.Enter(judge.VerdictStage)
		v, err = j.scene.Judge.Verdict(ctx, hidden.Of(j.heldOut), found)
	}
	if err == nil {
		err = j.compareMounts(ctx, found.Outcome)
	}
	if err == nil && j.Order {
		j.tracker.Enter(judge.OrderStage)
		j.scene.Order, err = j.training.Order(ctx, placed.Outcome)
	}
	j.useRegularisation(found.Regularisation)
	p.Settings, p.Order, p.stopped = j.Settings, pick.From(found.Angles, j.scene.Order), err != nil
	p.record(found, v)
	return exported(cmp.Or(err, j.recordMount()))
}

// exported gives an error from the engine's inside the type that users know.
func exported(err error) error {
	if failure, ok := errors.AsType[*recon.Failure](err); ok {
		return (*engine.SolveError)(failure)
	}
	return err
}
