package study

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/material"
	"github.com/oedbench/oedbench/engine/internal/mount"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// Mounted is another mount with its views, beside the one that a search has chosen.
type Mounted struct {
	Mount  [3][3]float64 `json:"mount"`
	Angles []float64     `json:"angles"`
	// Risk is on fresh copies, or without those on the images that the verdict is of. Gain is the plan's over it, in dB.
	Risk float64 `json:"risk"`
	Gain float64 `json:"psnr_gain"`
}

// Mounts are those that a plan's mount is compared with. One is nil if the scanner's field does not hold the part so.
type Mounts struct {
	Given   *Mounted `json:"as_given,omitempty"`     // with the best views that were found for it
	Axis    *Mounted `json:"best_axis,omitempty"`    // the best of the three axes, with equal steps on its faces
	Resting *Mounted `json:"best_resting,omitempty"` // the best that rests on a face, with its own views
}

const restingMount = "resting"

func (s *Settings) searchesMount() bool { return s.Mount == "auto" || s.Mount == restingMount }

// readMount replaces the name of a file by its numbers. So a saved design does not depend on the file.
func (s *Settings) readMount() error {
	if s.Mount == "" {
		return nil
	}
	if !s.Volume && slices.Contains(s.Given, "volume") || s.Operator != "" {
		return invalid("--mount turns a whole part in front of the built-in scanner, so it needs --volume")
	}
	if s.Volume = true; s.searchesMount() {
		return nil
	}
	given, err := stored.ReadMount(s.Mount, s.flags())
	s.Mount = given.String()
	return err
}

func (s *Settings) checkMaterial() error {
	switch {
	case s.Material == "" && s.KV != 0:
		return invalid("--kv needs --material, as in --material aluminium")
	case s.Material == "":
		return nil
	case slices.Contains(s.Given, "attenuation") || s.Operator != "":
		return invalid("--material sets the attenuation of the built-in scanner's rays, so it goes with neither --attenuation nor --operator")
	}
	_, err := material.NewBeam(s.Material, s.KV)
	return err
}

// drawing returns the flawless part.
func (s *Study) drawing() (_ *drawing.Drawing, err error) {
	if s.part == nil {
		s.part, err = s.images.Drawing(s.pixelSize())
	}
	return s.part, err
}

// loadMaterial sets the attenuation.
func (s *Study) loadMaterial() error {
	set := &s.Settings
	if set.Material == "" {
		return nil
	}
	if s.images.Origin.Spacing == 0 && set.PixelSize == 0 && set.Cells == 0 {
		return invalid("--material needs lengths in mm, and %s has none: give --pixel-size", s.images.Origin.Name)
	}
	d, err := s.drawing()
	if err == nil {
		set.Attenuation, err = mount.Attenuation(d, set.Material, set.KV, set.Notice)
	}
	if s.method.Engine.Attenuation = set.Attenuation; err == nil && !set.searchesMount() {
		s.questionBeam()
	}
	return err
}

func (s *Study) questionBeam() {
	if set := &s.Settings; set.Material != "" {
		mount.QuestionBeam(s.part, s.pose().Rotation, set.Material, set.KV, set.Notice)
	}
}

// pose returns that of the grid on the stage.
func (s *Study) pose() rigid.Pose { return *cmp.Or(s.mount, &rigid.Still) }

// replanning gives a plan for the rest of a running scan the defaults that make it quick. A part that was located has hardly any play.
func replanning(set *Settings, q *Search) {
	if set.Mount == "" || set.searchesMount() || set.Taken == "" || set.Size != 0 || q.Effort != 0 {
		return
	}
	set.Size, set.Copies, set.Play, q.Effort = 32, cmp.Or(set.Copies, new(5)), cmp.Or(set.Play, "0.1,0.25"), 24
	set.notice("The scan is under way, so the plan takes a coarse grid and few copies. --size or --effort gives a thorough one.")
}

// chooseMount searches for it if that is asked for, and stands the part so in all the problems.
func (j *planner) chooseMount(ctx context.Context) error {
	if !j.Settings.searchesMount() {
		return nil
	}
	d, err := j.drawing()
	if err != nil {
		return err
	}
	x, outline := hidden.Of(j.training), slices.Clone(mount.Outline(d))
	for i, p := range outline {
		outline[i] = r3.Scale(1/j.pixelSize(), p)
	}
	const spread = 8
	problem := search.MountProblem{
		Starts: mount.Starts(d, spread), Evaluator: x.Empirical().ForMounts(j.Views), Stage: scanner.Settings(j.Settings.Scanner).Orbit(),
		Fits: func(r rigid.Rotation) bool {
			return scanner.Holds(project.Mounted(j.scanner, rigid.Pose{Rotation: r}), outline)
		},
		OnlyResting: j.Settings.Mount == restingMount, Effort: cmp.Or(j.Effort, search.UsualEffort(3)),
	}
	if j.station != nil {
		problem.Evaluator = func(r rigid.Rotation) search.Evaluator { return j.station.Visibility(rigid.Pose{Rotation: r}) }
	}
	placer, err := j.placer(0, judge.MountStage)
	if err == nil {
		j.mounts, err = placer.ChooseMount(ctx, problem)
	}
	if err != nil {
		return exported(err)
	}
	j.stand(j.mounts.Best.Rotation)
	x.FirstDesign = j.mounts.Best.Design
	j.questionBeam()
	return nil
}

// placer returns a search for the plan's views, which reports its progress as that stage.
func (j *planner) placer(maxTilt float64, stage string) (*search.Placer, error) {
	domain := search.Domain{Period: j.scanner.Period(), ShortScan: j.scanner.ShortScan(), Taken: j.method.Engine.Taken, MaxTilt: maxTilt}
	for _, sector := range j.sectors {
		domain.Sectors = append(domain.Sectors, search.Sector(sector))
	}
	show := func(now search.Progress) { j.tracker.Set(stage, progress.State(now)) }
	return search.NewPlacer(domain, search.PlaceOptions{Views: j.Views, Options: search.Options{Seed: j.Settings.Seed, Effort: j.Effort, Progress: show}})
}

// stand changes the planner's own problems, which nobody else has.
func (j *planner) stand(r rigid.Rotation) {
	j.mount = &rigid.Pose{Rotation: r}
	j.Settings.Mount = stored.Mount{Rotation: r.After(j.images.FromFile().Rotation)}.String()
	j.scanner = project.Stood(j.scanner, *j.mount)
	if j.finer != nil {
		j.scene.Judge.Finer = project.Stood(j.finer, *j.mount)
	}
	*j.scene.Judge.Shown = *j.scene.Judge.Shown.Mounted(*j.mount)
	for _, p := range []*engine.Problem{j.training, j.heldOut} {
		if p != nil {
			*hidden.Of(p) = *hidden.Of(p).Mounted(*j.mount)
		}
	}
}

// compareMounts scores the plan and the other mounts on the same images.
func (j *planner) compareMounts(ctx context.Context, found design.Outcome) error {
	if j.mounts.Best.Angles == nil {
		return nil
	}
	unseen, err := j.scene.Judge.Unseen(j.Views)
	if err = j.Settings.team().Agree(err); err != nil {
		return err
	}
	scorer := unseen.Scorer()
	ours, _, err := scorer.Score(ctx, found)
	j.plan.Mounts = j.otherMounts(func(other search.Mounted) (risk, gain float64) {
		var theirs []criterion.Findings
		if scorer.Experiment, found.Design = unseen.Mounted(rigid.Pose{Rotation: other.Rotation}), other.Design; err == nil {
			theirs, risk, err = scorer.Score(ctx, found)
		}
		if err != nil {
			return 0, 0
		}
		return risk, judge.Decibels(ours, theirs)
	})
	return err
}

func (j *planner) otherMounts(score func(search.Mounted) (risk, gain float64)) *Mounts {
	scored := func(other search.Mounted) *Mounted {
		if other.Angles == nil {
			return nil
		}
		m := &Mounted{Mount: other.Rotation.After(j.images.FromFile().Rotation), Angles: other.Angles}
		m.Risk, m.Gain = score(other)
		return m
	}
	return &Mounts{scored(j.mounts.Given), scored(j.mounts.Axis), scored(j.mounts.Resting)}
}

// recordMount gives a plan its views on the stage, and the part's pose if it has one of its own.
func (j *planner) recordMount() (err error) {
	for k, tilt := range j.plan.Tilts {
		j.plan.Vectors = append(j.plan.Vectors, j.scanner.Vectors(j.plan.Angles[k], tilt))
	}
	j.scene.Vectors = j.plan.Vectors
	if j.mount == nil {
		return nil
	}
	pose := j.images.FromFile().Then(*j.mount)
	j.plan.Mount, j.plan.Shift = (*[3][3]float64)(&pose.Rotation), new(rigid.Array(pose.Shift))
	j.scene.Pose = *j.mount
	j.scene.Drawing, err = j.drawing()
	return err
}

func (m *Mounts) report() (rows []report.OtherMount) {
	if m == nil {
		return nil
	}
	for k, other := range []*Mounted{m.Given, m.Axis, m.Resting} {
		if other != nil {
			rows = append(rows, report.OtherMount{Kind: k, Rotation: other.Mount, Angles: other.Angles, Risk: other.Risk, Gain: other.Gain})
		}
	}
	return rows
}
