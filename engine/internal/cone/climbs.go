package cone

import (
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/pick"
)

// climbs is the lists of a pass's second step, for one slab. They go by group of stretches, and within each by the screen's row.
type climbs[T kernel.Float] struct {
	places  []int32
	weights []T
	starts  []int // where each group begins, in climbs; one more is the end
}

// of returns the lists of one group.
func (c *climbs[T]) of(group int) (places []int32, weights []T) {
	from, to := c.starts[group], c.starts[group+1]
	return c.places[from*(1+kernel.SheetDepths) : to*(1+kernel.SheetDepths)], c.weights[from*2*kernel.SheetDepths:]
}

// rise is the place of a row's rays among the slices, as start + depth·slope.
type rise struct{ start, slope float64 }

func (r rise) at(depth float64) float64 { return r.start + depth*r.slope }

func (v volume) riseOf(p *pass, f *frame, row int) rise {
	start, slope, _ := f.height(p.screen.at(1, row))
	return rise{v.place(p.up, start), slope * v.zoom[p.up]}
}

// listClimbs returns those of each slab.
func listClimbs[T kernel.Float](v volume, p *pass) (all []climbs[T]) {
	rises, velocities := make([]rise, p.screen.count[1]), make([]rise, p.screen.count[1])
	for row := range rises {
		if rises[row] = v.riseOf(p, &p.frame, row); p.moving == climbStep {
			before, after := v.riseOf(p, &p.around[0], row), v.riseOf(p, &p.around[1], row)
			velocities[row] = rise{rate(before.start, after.start), rate(before.slope, after.slope)}
		}
	}
	// Neighbouring rows add to the same slice in the transpose, and would wait for each other.
	order := pick.All(len(rises))
	slices.SortStableFunc(order, func(a, b int) int { return a%3 - b%3 })
	for _, s := range v.slabs(p.up) {
		c := climbs[T]{starts: []int{0}}
		for group := range v.depthGroups(p.way) {
			var depths [kernel.SheetDepths]float64
			for k := range depths {
				depths[k] = v.middleOf(p.way, group*kernel.SheetDepths+k)
			}
			for _, row := range order {
				r := rises[row]
				first, last := r.at(depths[0])-float64(s.first), r.at(depths[len(depths)-1])-float64(s.first)
				if first < -1 && last < -1 || first >= float64(s.count) && last >= float64(s.count) {
					continue
				}
				c.places = append(c.places, int32(row*p.screen.blocks()))
				for k, depth := range depths {
					slice, weights, slopes := split(r.at(depth)-float64(s.first), s.count)
					if p.moving == climbStep {
						weights = [2]float64{slopes[0] * velocities[row].at(depth), slopes[1] * velocities[row].at(depth)}
					}
					c.places, c.weights = append(c.places, int32(k*s.layers()*kernel.Wide+slice)), append(c.weights, T(weights[0]), T(weights[1]))
				}
			}
			c.starts = append(c.starts, len(c.places)/(1+kernel.SheetDepths))
			if v.beam.Interpolates {
				c.normalise(v, p, s, group)
			}
		}
		all = append(all, c)
	}
	return all
}
