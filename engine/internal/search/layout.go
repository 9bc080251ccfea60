package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
)

// Steps is the layout of the equispaced baseline that won. The zero value makes designs without views.
type Steps struct {
	layout
	bestTurn []float64 // its best turn, if the search has found that
}

// layout is one way to spread any number of views over a domain, or else over a list.
type layout struct {
	domain  angleDomain
	period  float64 // views this far apart count as the same
	span    float64 // if not zero, use only this much of the first sector
	centred bool    // put each view in the middle of its share of the sectors, and none on their ends

	list []float64 // sorted
}

// layouts lists the ways that suit a domain. The first covers all of it.
func (a angleDomain) layouts() []layout {
	all := []layout{{domain: a, period: a.period}}
	if a.shortScan != 0 {
		all = append(all, layout{domain: a, period: a.period / 2})
	}
	if a.taken != nil {
		return all
	}
	for _, l := range all {
		if l.arc().length() < l.period {
			all = append(all, layout{domain: a, period: l.period, centred: true})
		}
	}
	if first := a.sectors[0]; a.shortScan > a.period/2 && a.shortScan < first.Max-first.Min {
		all = append(all, layout{domain: a, period: a.period, span: a.shortScan})
	}
	return all
}

// arc returns the distinct views of the layout, as a domain. Sectors that overlap or touch after whole periods become one.
func (l layout) arc() angleDomain {
	a := angleDomain{period: l.period, bounded: true, taken: l.domain.taken}
	start := l.domain.sectors[0].Min
	switch {
	case l.span != 0:
		a.sectors, a.period = []Sector{{start, start + l.span}}, l.span
		return a
	case !check.Finite(l.period):
		a.sectors = l.domain.sectors
		return a
	}
	for _, s := range l.domain.sectors {
		shift := l.period * math.Floor((s.Min-start)/l.period)
		a.sectors = append(a.sectors, Sector{s.Min - shift, s.Max - shift})
	}
	a.sectors = merged(a.sectors)
	// The last sector may reach the repeats of the first ones.
	for last := len(a.sectors) - 1; last > 0 && a.sectors[last].Max >= a.sectors[0].Min+l.period; last-- {
		a.sectors[last].Max = max(a.sectors[last].Max, a.sectors[0].Max+l.period)
		a.sectors = a.sectors[1:]
	}
	return a
}

// design returns the views that are these distances along the arc, each moved by whole periods into the domain.
func (l layout) design(arc angleDomain, distances []float64) design.Design {
	angles := make([]float64, len(distances))
	for j, distance := range distances {
		angles[j] = arc.at(distance)
		if !l.domain.bounded || !check.Finite(l.period) || l.domain.outside(angles[j]) <= 0 {
			continue
		}
		for _, s := range l.domain.sectors {
			middle := (s.Min + s.Max) / 2
			if moved := middle + math.Remainder(angles[j]-middle, l.period); l.domain.outside(moved) < l.domain.outside(angles[j]) {
				angles[j] = moved
			}
		}
	}
	return l.domain.normalize(angles)
}

// Equispaced returns k views at equal steps, or all of a shorter list. After taken views it fills their gaps.
// It uses both ends of the arc, unless that would leave less than one step between the last view and the repeat of the first.
func (l layout) Equispaced(k int) design.Design {
	switch {
	case l.list != nil:
		k = min(k, len(l.list))
		return l.pick(l.places().Equispaced(k).Angles)
	case l.domain.sectors == nil:
		return design.Design{}
	case l.centred:
		return l.turned(k, l.step(k)/2)
	}
	arc := l.arc()
	if len(arc.taken) > 0 {
		return l.design(arc, arc.fillGaps(k))
	}
	return l.design(arc, design.EqualSteps(k, 0, min(arc.period, arc.length()*float64(k)/float64(max(1, k-1)))))
}

// step is the distance between k views that share the whole arc or list equally.
func (l layout) step(k int) float64 {
	if l.list != nil {
		return float64(len(l.list)) / float64(k)
	}
	return l.arc().span() / float64(k)
}

// turned returns those k views, moved on by a part of a step.
func (l layout) turned(k int, by float64) design.Design {
	if l.list != nil {
		return l.pick(l.places().turned(k, by).Angles)
	}
	arc := l.arc()
	return l.design(arc, design.EqualSteps(k, by, by+arc.span()))
}

// goldenAngle goes on from as many views as are taken.
func (l layout) goldenAngle(k int) design.Design {
	if l.list != nil {
		return l.pick(l.places().goldenAngle(k).Angles)
	}
	arc := l.arc()
	return l.design(arc, design.GoldenSteps(len(arc.taken), k, arc.span()))
}

// places returns the layout whose angles are the places in the list, as if its last view were next to its first.
func (l layout) places() layout {
	n := float64(len(l.list))
	a := angleDomain{sectors: []Sector{{0, n}}, period: n}
	for _, angle := range l.domain.taken {
		a.taken = append(a.taken, float64(floats.NearestIdx(l.list, angle)))
	}
	return layout{domain: a, period: n}
}

// pick returns the list's views at these places. One that is taken, or picked already, gives way to the nearest that is not, if there is one.
func (l layout) pick(places []float64) (d design.Design) {
	for _, place := range places {
		at := int(place)
		for step := range 2 * len(l.list) {
			other := int(place) + (step+1)/2*(step%2*2-1) // 0, +1, −1, +2, −2, …
			if other >= 0 && other < len(l.list) && !slices.Contains(d.Angles, l.list[other]) && !slices.Contains(l.domain.taken, l.list[other]) {
				at = other
				break
			}
		}
		d.Angles = append(d.Angles, l.list[at])
	}
	slices.Sort(d.Angles)
	return d
}

// fillGaps returns the distances of k views that divide the gaps between the taken views as evenly as they can.
func (a angleDomain) fillGaps(k int) (distances []float64) {
	var ends []float64
	for _, angle := range a.taken {
		ends = append(ends, a.along(angle))
	}
	slices.Sort(ends)
	ends = append(ends, ends[0]+a.span())
	counts := make([]int, len(a.taken))
	step := func(gap int) float64 { return (ends[gap+1] - ends[gap]) / float64(counts[gap]+1) }
	for range k {
		widest := 0
		for gap := range counts {
			if step(gap) > step(widest) {
				widest = gap
			}
		}
		counts[widest]++
	}
	for gap, count := range counts {
		for j := range count {
			distances = append(distances, math.Mod(ends[gap]+float64(j+1)*step(gap), a.span()))
		}
	}
	return distances
}

// maxTurns bounds the turns that BestTurn scans.
const maxTurns = 16

// BestTurn returns the equispaced baseline at the turn with the least risk, which may be none.
// Unless the search has found that turn, it scans one step about every 2°, and refines the best.
func (b Steps) BestTurn(ctx context.Context, e Evaluator, equispaced Outcome) (Outcome, error) {
	best, k := design.Design{Angles: b.bestTurn, Weights: equispaced.Weights}, len(equispaced.Angles)
	if b.list == nil && b.domain.sectors == nil {
		return equispaced, nil
	}
	if best.Angles == nil {
		var least *design.Trial
		turn, count := 0.0, int(min(math.Ceil(b.step(k)/b.grain()), maxTurns))
		try := func(by float64) error {
			d := design.Design{Angles: b.turned(k, by).Angles, Weights: equispaced.Weights}
			t, err := e.Evaluate(ctx, d, design.Request{Loose: true, From: least, Kept: 2})
			if err == nil && (least == nil || t.Risk < least.Risk) {
				least, turn = t, by
			}
			return err
		}
		spacing := b.step(k) / float64(count)
		for i := range count {
			if err := try(float64(i) * spacing); err != nil {
				return Outcome{}, err
			}
		}
		for ; spacing > b.grain()/4 && b.list == nil; spacing /= 2 {
			around := turn
			if err := cmp.Or(try(around+spacing/2), try(around-spacing/2)); err != nil {
				return Outcome{}, err
			}
		}
		best = least.Design
	}
	t, err := e.Evaluate(ctx, best, design.Request{Compared: true})
	if err != nil || t.Risk >= equispaced.Risk {
		return equispaced, err
	}
	return Outcome{Design: best, Regularisation: equispaced.Regularisation, Risk: t.Risk}, nil
}

// grain is the spacing of a scan of turns: about 2°, or one place of a list.
func (l layout) grain() float64 {
	if l.list != nil {
		return 1
	}
	return 2 * l.domain.unit()
}
