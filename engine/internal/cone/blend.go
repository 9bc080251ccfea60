package cone

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// blends is the lists of a pass's first step, for the patches that meet the volume.
type blends[T kernel.Float] struct {
	patches []patch
	pixels  []int32
	weights []T
}

// patch is a block of the screen's columns, at a group of stretches.
type patch struct {
	block, group int
	counts       [kernel.SheetDepths]int32
	first        int // of its terms
}

// crossing is where the sheets cross a slice at one depth. Along each of the slice's axes, that is start + column·step.
type crossing struct{ start, step [2]float64 }

func (v volume) crossingOf(p *pass, f *frame, depth float64) (c crossing) {
	start, slope := f.sheet(depth)
	for k := range 2 {
		axis := (p.up + 1 + k) % 3
		c.start[k] = v.place(axis, (start+slope*p.screen.first[0])*f.axes[across][axis]+depth*f.axes[ahead][axis])
		c.step[k] = slope * p.screen.spacing[0] * f.axes[across][axis] * v.zoom[axis]
	}
	return c
}

func (c *crossing) at(k, column int) float64 { return c.start[k] + float64(column)*c.step[k] }

// crossings returns those of all the samples, and for a derivative their velocities.
func (v volume) crossings(p *pass) (all, velocities []crossing) {
	for k := range v.depthGroups(p.way) * kernel.SheetDepths * p.stretch {
		depth := v.depth(p.way, float64(k))
		all = append(all, v.crossingOf(p, &p.frame, depth))
		if p.moving == blendStep {
			c, after := v.crossingOf(p, &p.around[0], depth), v.crossingOf(p, &p.around[1], depth)
			for k := range 2 {
				c.start[k], c.step[k] = rate(c.start[k], after.start[k]), rate(c.step[k], after.step[k])
			}
			velocities = append(velocities, c)
		}
	}
	return all, velocities
}

// misses reports whether all of a patch lies beyond one edge of a slice.
func misses(group []crossing, block int, sides [2]int) bool {
	for k, side := range sides {
		first, last, left, right := &group[0], &group[len(group)-1], block*kernel.Wide, (block+1)*kernel.Wide-1
		corners := []float64{first.at(k, left), first.at(k, right), last.at(k, left), last.at(k, right)}
		if slices.Max(corners) < -1 || slices.Min(corners) >= float64(side) {
			return true
		}
	}
	return false
}

// blender lists the terms of one stretch of a block's sheets at a time.
type blender struct {
	layerShape
	crossings, velocities []crossing
	terms                 []term
	ends                  [kernel.Wide]int // of each sheet's terms
	// places has each pixel's latest term. A sheet's samples share pixels, and their weights are added.
	places []int32
}

type term struct {
	pixel  int32
	weight float64
}

func (v volume) newBlender(p *pass) *blender {
	b := &blender{layerShape: v.layerShape(p.up)}
	b.crossings, b.velocities = v.crossings(p)
	if p.stretch > 1 {
		b.places = make([]int32, b.values()/kernel.Wide)
	}
	return b
}

// weigh sets the weights of a sample at an edge of the slice, or their derivatives for any sample. It returns the first pixel.
func (b *blender) weigh(weights *[4]float64, k, column int) (x, y int) {
	x, wx, sx := split(b.crossings[k].at(0, column), b.sides[0])
	y, wy, sy := split(b.crossings[k].at(1, column), b.sides[1])
	for c := range weights {
		if weights[c] = wx[c&1] * wy[c>>1]; b.velocities != nil {
			weights[c] = b.velocities[k].at(0, column)*sx[c&1]*wy[c>>1] + b.velocities[k].at(1, column)*wx[c&1]*sy[c>>1]
		}
	}
	return x, y
}

// addSheet appends the terms of one sheet, for the samples from first up to end.
func (b *blender) addSheet(column, first, end int) {
	start := len(b.terms)
	for k := first; k < end; k++ {
		px, py := b.crossings[k].at(0, column), b.crossings[k].at(1, column)
		x, y := int(px), int(py)
		right, down := px-float64(x), py-float64(y)
		weights := [4]float64{(1 - right) * (1 - down), right * (1 - down), (1 - right) * down, right * down}
		if b.velocities != nil || px < 0 || py < 0 || x >= b.sides[0]-1 || y >= b.sides[1]-1 {
			if px < -1 || py < -1 || x >= b.sides[0] || y >= b.sides[1] {
				continue
			}
			x, y = b.weigh(&weights, k, column)
		}
		for c, weight := range &weights {
			pixel := int32((y+c>>1)*b.stride + x + c&1)
			if weight == 0 {
				continue
			}
			if b.places != nil {
				if at := int(b.places[pixel]); at >= start && at < len(b.terms) && b.terms[at].pixel == pixel {
					b.terms[at].weight += weight
					continue
				}
				b.places[pixel] = int32(len(b.terms))
			}
			b.terms = append(b.terms, term{pixel, weight})
		}
	}
}

// appendStretch appends that of a block to the lists, and returns the number of terms for each sheet.
func (l *blends[T]) appendStretch(b *blender, block, first, end int) int32 {
	count, start := 1, 0
	b.terms = b.terms[:0]
	for sheet := range b.ends {
		b.addSheet(block*kernel.Wide+sheet, first, end)
		b.ends[sheet], count, start = len(b.terms), max(count, len(b.terms)-start), len(b.terms)
	}
	at, n := len(l.pixels), kernel.Wide*count
	l.pixels, l.weights, start = slices.Grow(l.pixels, n)[:at+n], slices.Grow(l.weights, n)[:at+n], 0
	for sheet, end := range b.ends {
		place := at + kernel.BlendTerm(sheet, 0, count)
		for k := range count {
			// A sheet with too few terms adds zeros. Those go to different pixels, so that they don't wait for each other.
			t := term{pixel: int32((place + 2*k) % (2 * kernel.Wide))}
			if start+k < end {
				t = b.terms[start+k]
			}
			l.pixels[place+2*k], l.weights[place+2*k] = t.pixel, T(t.weight)
		}
		start = end
	}
	return int32(count)
}

func listBlends[T kernel.Float](v volume, p *pass) *blends[T] {
	b, samples := v.newBlender(p), kernel.SheetDepths*p.stretch
	usual := v.usualTerms(p)
	l := &blends[T]{pixels: make([]int32, 0, usual), weights: make([]T, 0, usual)}
	for block := range p.screen.blocks() {
		for group := range v.depthGroups(p.way) {
			if misses(b.crossings[group*samples:][:samples], block, b.sides) {
				continue
			}
			at := patch{block: block, group: group, first: len(l.pixels)}
			for k := range at.counts {
				first := group*samples + k*p.stretch
				at.counts[k] = l.appendStretch(b, block, first, first+p.stretch)
			}
			l.patches = append(l.patches, at)
		}
	}
	if v.beam.Interpolates {
		l.normalise(b.values() / kernel.Wide)
	}
	return l
}

// usualTerms returns about the number of a pass's terms, with those that fill up its patches.
func (v volume) usualTerms(p *pass) int {
	a, b := 2*v.reach((p.up+1)%3), 2*v.reach((p.up+2)%3)
	return int((2.3 + 1.7/float64(p.stretch)) * (a + kernel.Wide) * (b + kernel.Wide) / v.stride(p.way) / math.Abs(p.screen.spacing[0]))
}
