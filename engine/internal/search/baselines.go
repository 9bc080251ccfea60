package search

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// Baselines makes the usual designs, of any number of views, where a search could put its own.
// That is a domain of angles, or else a list. The zero value makes designs without views.
type Baselines struct {
	domain angleDomain
	list   []float64
}

// Equispaced returns k views at equal steps, or all of a shorter list.
func (b Baselines) Equispaced(k int) design.Design {
	if b.domain.sectors != nil {
		return b.domain.equispaced(k)
	}
	return b.pick(design.EqualSteps(min(k, len(b.list)), 0, float64(len(b.list))))
}

func (b Baselines) goldenAngle(k int) design.Design {
	if b.domain.sectors != nil {
		return b.domain.goldenAngle(k)
	}
	return b.pick(design.GoldenSteps(0, k, float64(len(b.list))))
}

func (b Baselines) pick(places []float64) (d design.Design) {
	for _, place := range places {
		d.Angles = append(d.Angles, b.list[int(place)])
	}
	return d
}

// equispaced uses both ends of the domain, unless that would leave less than one step between
// the last view and the repeat of the first. After taken views it fills their gaps, as evenly as it can.
func (a angleDomain) equispaced(k int) design.Design {
	if len(a.taken) == 0 {
		return a.design(design.EqualSteps(k, 0, min(a.period, a.length()*float64(k)/float64(max(1, k-1)))))
	}
	var ends, distances []float64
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
	return a.design(distances)
}

// goldenAngle goes on from as many views as are taken.
func (a angleDomain) goldenAngle(k int) design.Design {
	return a.design(design.GoldenSteps(len(a.taken), k, a.span()))
}
