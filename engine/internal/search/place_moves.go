package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// scanRotations turns the equispaced design through one step, refines the best
// turn, and returns the best local minima of the scan.
func (s *Placer) scanRotations(ctx context.Context) (starts []design.Design, err error) {
	step := s.layout.step(s.Views)
	// About 2° apart, as far as the stage's budget goes.
	count := int(max(3, min(math.Ceil(step/(2*s.domain.unit())), s.Effort/8/s.share)))
	spacing := step / float64(count)
	turned := func(by float64) design.Design { return s.layout.turned(s.Views, by) }

	gains := make([]float64, count)
	var latest *trial
	for i := range gains {
		if latest, err = s.try(ctx, turned(float64(i)*spacing), request{from: latest}); err != nil {
			return nil, err
		}
		gains[i] = -latest.Risk
		if latest == s.best {
			s.regular, s.turn, s.turnStep = latest, float64(i)*spacing, spacing/2
		}
	}
	minima := peaks(gains, !s.domain.bounded)
	for _, i := range minima[1:min(3, len(minima))] {
		starts = append(starts, turned(float64(i)*spacing))
	}
	if s.domain.bounded || s.domain.taken != nil {
		starts = slices.Insert(starts, 0, s.layout.Equispaced(s.Views))
	}

	return starts, s.refineTurn(ctx, 3)
}

// refineTurn tries the turns a step to either side of the best, and halves the step that many times.
func (s *Placer) refineTurn(ctx context.Context, halvings int) error {
	for range halvings {
		for _, next := range []float64{s.turn + s.turnStep, s.turn - s.turnStep} {
			t, err := s.try(ctx, s.layout.turned(s.Views, next), request{from: s.regular})
			if err != nil {
				return err
			}
			if t.Risk < s.regular.Risk {
				s.regular, s.turn = t, next
				break
			}
		}
		s.turnStep /= 2
	}
	return nil
}

// peaks returns the places of the local maxima, the highest first.
func peaks(v []float64, cyclic bool) []int {
	var found []int
	for i, n := 0, len(v); i < n; i++ {
		left := !cyclic && i == 0 || v[i] >= v[(i+n-1)%n]
		right := !cyclic && i == n-1 || v[i] >= v[(i+1)%n]
		if left && right {
			found = append(found, i)
		}
	}
	slices.SortStableFunc(found, func(i, j int) int { return cmp.Compare(v[j], v[i]) })
	return found
}

func (s *Placer) descendFrom(ctx context.Context, starts []design.Design) error {
	for _, d := range starts {
		if d.Angles == nil {
			continue
		}
		t, err := s.try(ctx, d, withGradient)
		if err == nil {
			_, err = s.descend(ctx, t, coarse)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exchangeAll moves one view after another to wherever it is needed most, and
// descends after every round that helped. When none helps, it descends from the
// best of the refused exchanges, as those compete with a design that is already polished.
// Of many views it tries a random few, as one of so many hardly matters.
func (s *Placer) exchangeAll(ctx context.Context, current *trial) error {
	for {
		var challenger *trial
		start := current.Risk
		for _, j := range s.viewsToExchange() {
			t, err := s.exchange(ctx, current, j)
			switch {
			case err != nil:
				return err
			case t == nil:
			case t.Risk < current.Risk:
				current, challenger = t, t
			case current.Risk == start && (challenger == nil || t.Estimate < challenger.Estimate):
				challenger = t
			}
		}
		if challenger == nil || s.Views > design.ManyViews && start-current.Risk <= s.negligible() {
			return nil
		}
		var err error
		if current, err = s.descend(ctx, challenger, coarse); err != nil || start-current.Risk <= s.negligible() {
			return err
		}
	}
}

func (s *Placer) viewsToExchange() (views []int) {
	if s.Views > design.ManyViews {
		return s.rng.Perm(s.Views)[:design.ManyViews/2]
	}
	for j := range s.Views {
		views = append(views, j)
	}
	return views
}

// The evaluations without a gain after which a stage ends.
const (
	restartPatience = 120 // five to ten descents
	// This is about one round for eight views. On heads, phantoms, shapes and polygons, three
	// rounds with a tenth of the negligible gain do not help held-out images, and the first does.
	hopPatience = 40
)

// negligible is a gain that is not worth another round.
func (s *Placer) negligible() float64 { return 1e-3 * s.gainScale() }

// gainScale is what gains are measured against: the size of the risk, or ten times the spread of the risks
// seen so far if that is less. It is less where most of the risk is the same for every design.
func (s *Placer) gainScale() float64 { return min(math.Abs(s.best.Risk), 10*(s.worst-s.best.Risk)) }

// Candidates is about the number of angles that a Placer scores again and again, on a whole circle.
const Candidates = 360

// exchange takes view j out, scores all angles with one adjoint solve, and
// returns the better of the two most promising designs. It returns nil if the
// scores point nowhere but back to where the view was.
func (s *Placer) exchange(ctx context.Context, current *trial, j int) (best *trial, err error) {
	without := design.Design{Angles: current.Design.Angles, Tilts: current.Design.Tilts, Weights: slices.Repeat([]float64{1}, s.Views)}
	without.Weights[j] = 0
	reduced, err := s.try(ctx, without, request{Request: design.Request{Adjoints: true, Sample: s.info.Races}, from: current})
	if err != nil {
		return nil, err
	}
	offset := s.domain.unit() * (0.5 + float64(s.rng.IntN(2))) // only two sets, so that their views can be kept
	candidates := s.domain.design(design.EqualSteps(int(math.Round(s.domain.span()/s.domain.unit()/2)), offset, offset+s.domain.span())).Angles
	scores, tilts, err := s.bestScores(ctx, reduced, candidates)
	if err != nil {
		return nil, err
	}

	tried := []design.Design{current.Design.Pick([]int{j})}
	apart := min(6*s.domain.unit(), s.domain.span()/float64(4*s.Views))
	for _, c := range peaks(scores, !s.domain.bounded) {
		if slices.ContainsFunc(tried, func(view design.Design) bool { return s.domain.between(view, 0, candidates[c], tilts[c]) < apart }) {
			continue
		}
		req := request{from: reduced}
		if s.info.Races {
			req = s.against(current)
		}
		t, err := s.try(ctx, s.moved(current, j, candidates[c], tilts[c]), req)
		if err != nil {
			return nil, err
		}
		if best == nil || t.Estimate < best.Estimate {
			best = t
		}
		tried = append(tried, design.Design{Angles: candidates[c : c+1], Tilts: tilts[c : c+1]})
		if len(tried) > 2 {
			break
		}
	}
	return best, nil
}

// moved returns a trial's design with view j at another angle, and at another tilt if it has those.
func (s *Placer) moved(t *trial, j int, angle, tilt float64) design.Design {
	d := t.Design.Clone()
	d.Angles[j] = angle
	if d.Tilts != nil {
		d.Tilts[j] = tilt
	}
	return s.domain.normalized(d)
}

// bestRandom returns the best of a few random designs, which have one view in each of equal parts of the domain.
// Trying them costs about half as much as the descent that follows.
func (s *Placer) bestRandom(ctx context.Context) (best *trial, _ error) {
	const draws = 8
	for range draws {
		angles, turn := make([]float64, s.Views), s.rng.Float64()
		for j := range angles {
			_, share := math.Modf(turn + (float64(j)+s.rng.Float64())/float64(s.Views))
			angles[j] = share * s.domain.span()
		}
		t, err := s.try(ctx, s.randomlyTilted(s.domain.design(angles)), request{rival: s.against(s.best).rival})
		if err != nil {
			return nil, err
		}
		if best == nil || t.Estimate < best.Estimate {
			best = t
		}
	}
	return best, nil
}

// restart descends from random designs, and follows up with exchanges when it finds a new best.
func (s *Placer) restart(ctx context.Context) error {
	for p := s.newPatience(restartPatience); p.lasts() && s.Views <= design.ManyViews; {
		before := s.best.Risk
		start, err := s.bestRandom(ctx)
		if err == nil {
			_, err = s.descend(ctx, start, coarse)
		}
		if err == nil && before-s.best.Risk > s.negligible() {
			err = s.exchangeAll(ctx, s.best)
			p.renew()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// hop moves single views of the best design over the ridges, about a degree
// wide, that the pixel grid puts in the risk and that stop a descent. Each round
// has distances of its own. A hop seldom lands at the bottom of its valley, so
// a round without gain descends from its best long hop.
func (s *Placer) hop(ctx context.Context) error {
	for p := s.newPatience(hopPatience); p.lasts(); {
		var challenger *trial
		start, stretch := s.best.Risk, math.Exp2(s.rng.Float64()-0.5)
		for _, size := range s.hopSizes() {
			for j := range s.Views {
				t, err := s.hopView(ctx, j, stretch*size*s.domain.unit())
				if err != nil {
					return err
				}
				if challenger == nil || t.Estimate < challenger.Estimate {
					challenger = t
				}
			}
		}
		if start-s.best.Risk > s.negligible() {
			challenger = s.best
		}
		if _, err := s.descend(ctx, challenger, near); err != nil {
			return err
		}
		// The least of a round's many risks is low by a few times their error. And a round that gains under about 2 % does not help held-out images.
		if start-s.best.Risk > max(s.negligible(), 20*s.info.Error*math.Abs(start)) {
			p.renew()
		}
	}
	return nil
}

// hopSizes are in the domain's units. A view that hops leaves a gap behind, so many views hop less far, and over 25 not at all.
// What over sixteen gain from hops is within the error of a first-order solve.
func (s *Placer) hopSizes() []float64 {
	if s.info.Error != 0 && s.Views > design.ManyViews {
		return nil
	}
	return slices.DeleteFunc([]float64{2, 4, 1}, func(size float64) bool { return 7*size*s.domain.unit() > s.layout.step(s.Views) })
}

// hopView tries view j at that distance on either side, and returns the better.
func (s *Placer) hopView(ctx context.Context, j int, distance float64) (best *trial, err error) {
	from := s.best
	for _, sign := range []float64{1, -1} {
		t, err := s.try(ctx, s.moved(from, j, from.Design.Angles[j]+sign*distance, from.Design.Tilt(j)), s.against(from))
		if err != nil || t == s.best {
			return t, err
		}
		if best == nil || t.Estimate < best.Estimate {
			best = t
		}
	}
	return best, nil
}
