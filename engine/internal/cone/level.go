package cone

import (
	"math"
	"unsafe"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// In a level view the rays of a column lie in one upright sheet, and their samples are above each other. So the interpolation has two steps.
// Blend takes the sheet from the volume, with one set of weights for all the slices of a slab. Climb then follows each ray
// through the sheet, with weights that are the same for every column and every view.
//
// One volume alone has eight slices in the lanes for the first step, and eight columns for the second.

// chunk is the samples of a line whose sheet stays in the first-level cache.
const chunk = 32

// aloneSlices is those of one volume's slab.
const aloneSlices = kernel.SheetRows * kernel.Narrow

func levelThickness(lanes int) int {
	if lanes == 1 {
		return aloneSlices - 1
	}
	return usualThickness
}

// levelTracer sweeps level views.
type levelTracer[T kernel.Float] struct {
	*Sweeper[T]
	levelSlab[T]
	lanes     *kernel.Lanes[T]
	trilinear *kernel.Trilinear[T]

	// The lines of the detector's rows that meet the slab, and their lists for Climb.
	climbs  []climb
	places  []int32
	weights []T

	samples     []T
	line        [kernel.LineValues]T
	sums        []T // a row of lanes for each climb
	sheet, thin []T // the second has those of one volume's eight columns, before they are put in the lanes
}

// climb is a line's samples from first up to end. at is where those begin in the lists.
type climb struct{ row, first, end, at int }

func (t *levelTracer[T]) reset(s *Sweeper[T], at slab) {
	t.Sweeper, t.lanes, t.trilinear = s, kernel.LanesOf[T](s.Kernels, s.Lanes), kernel.TrilinearOf[T](s.Kernels)
	t.place(s.Matrix.sides, at, s.Lanes)
	t.samples = tiled.Resized(t.samples, kernel.SampleValues)
	t.sheet, t.thin = tiled.Resized(t.sheet, chunk*t.slices*t.lanes.Width), tiled.Resized(t.thin, kernel.Narrow*chunk*aloneSlices)
	t.climbs = t.climbs[:0]
}

// listClimbs makes the lists, unless that is done for this slab.
func (t *levelTracer[T]) listClimbs(p *pass) {
	if len(t.climbs) > 0 {
		return
	}
	b, middle := &t.beam, t.middle()
	reach := (math.Hypot(middle[0]/b.ZoomX, middle[1]/b.ZoomY) + 1) / b.stride
	t.places, t.weights = t.places[:0], t.weights[:0]
	for i := range b.Rows * b.lines {
		start, step := b.line(b.up(i)*p.v[2], 0)
		start += middle[2]
		first, end := clip(-reach, reach, float64(t.from)-start, float64(t.to)-start, step)
		if first, end = math.Ceil(first), math.Ceil(end); first >= end {
			continue
		}
		t.climbs = append(t.climbs, climb{i / b.lines, int(first), int(end), len(t.places)})
		for k := int(first); k < int(end); k++ {
			height := start + float64(k)*step - float64(t.from)
			slice := min(int(height), t.to-t.from-1)
			t.places = append(t.places, int32(k&(chunk-1)*t.slices+slice))
			t.weights = append(t.weights, T(float64(slice+1)-height), T(height-float64(slice)))
		}
	}
	t.sums = tiled.Resized(t.sums, max(len(t.climbs), 1)*t.lanes.Width)
}

func (t *levelTracer[T]) project(rays []T, from tracer[T], p *pass, cells [2]int) {
	t.sweep(rays, from.(*levelTracer[T]).voxels, p, cells, false)
}

func (t *levelTracer[T]) backProject(rays []T, p *pass) {
	t.sweep(rays, t.voxels, p, [2]int{0, t.beam.Rays}, true)
}

// course is a column's line as seen from above, with its samples from first up to end.
type course struct {
	start, step [2]float64
	first, end  int
}

func (t *levelTracer[T]) courseOf(p *pass, line int) (c course) {
	along, middle, first, end := t.beam.along(line), t.middle(), -maxSteps, maxSteps
	for axis := range 2 {
		c.start[axis], c.step[axis] = t.beam.line(along*p.u[axis], p.d[axis])
		c.start[axis] += middle[axis]
		first, end = clip(first, end, -c.start[axis], 2*middle[axis]-c.start[axis], c.step[axis])
	}
	if first < end {
		c.first, c.end = int(math.Ceil(first)), int(math.Ceil(end))
	}
	return c
}

// sweep adds the slab's part to some columns of a view, or with back spreads those over the slab.
func (t *levelTracer[T]) sweep(rays, voxels []T, p *pass, cells [2]int, back bool) {
	t.listClimbs(p)
	together, ahead := t.lanes.Width/t.Lanes, bytesAlong(p.u, t.yBytes, t.zBytes)
	var buffer [kernel.Narrow]course
	for cell := cells[0]; cell < cells[1] && len(t.climbs) > 0; cell += together {
		courses := buffer[:min(together, cells[1]-cell)]
		for line := range t.beam.lines {
			first, end := math.MaxInt, math.MinInt
			for k := range courses {
				if courses[k] = t.courseOf(p, (cell+k)*t.beam.lines+line); courses[k].first < courses[k].end {
					first, end = min(first, courses[k].first), max(end, courses[k].end)
				}
			}
			if first >= end {
				continue
			}
			clear(t.sums)
			if back {
				t.exchange(rays, p, cell, len(courses), back)
			}
			for ; first < end; first = first&^(chunk-1) + chunk {
				t.meet(voxels, courses, first, min(end, first&^(chunk-1)+chunk), ahead, back)
			}
			if !back {
				t.exchange(rays, p, cell, len(courses), back)
			}
		}
	}
}

// exchange adds the sums to the rays of that many columns, with their weights, or with back takes them from there.
func (t *levelTracer[T]) exchange(rays []T, p *pass, cell, columns int, back bool) {
	for i, c := range t.climbs {
		for k := range columns {
			weight := T(p.weight * t.beam.slant(c.row, cell+k))
			own, sums := rays[(c.row*t.beam.Rays+cell+k)*t.Lanes:][:t.Lanes], t.sums[i*t.lanes.Width+k:][:t.Lanes]
			if back {
				own, sums = sums, own
			}
			for lane, v := range sums {
				own[lane] += weight * v
			}
		}
	}
}

// meet takes both steps for the samples from first up to end, which are in one chunk.
func (t *levelTracer[T]) meet(voxels []T, courses []course, first, end, ahead int, back bool) {
	width, offset := t.lanes.Width, first&(chunk-1)
	sheet := t.sheet[offset*t.slices*width:][:(end-first)*t.slices*width]
	climb := t.lanes.Unclimb
	if back {
		clear(sheet)
	} else {
		climb = t.lanes.Climb
		t.blend(sheet, voxels, courses, first, end, ahead, back)
	}
	for i, c := range t.climbs {
		if from, to := max(first, c.first)-c.first+c.at, min(end, c.end)-c.first+c.at; from < to {
			climb(t.sums[i*width:], t.sheet, t.places[from:to], t.weights[2*from:])
		}
	}
	if back {
		t.blend(sheet, voxels, courses, first, end, ahead, back)
	}
}

// blend takes the sheet from the voxels, or with back adds it to them.
func (t *levelTracer[T]) blend(sheet, voxels []T, courses []course, first, end, ahead int, back bool) {
	const thinValues = chunk * aloneSlices
	blend, each := t.lanes.Blend, t.slices*t.Lanes
	if back {
		blend = t.lanes.Unblend
	}
	if t.Lanes == 1 && back {
		fromLanes((*[kernel.Narrow * thinValues]T)(t.thin), sheet)
	}
	for k, c := range courses {
		own, from, to := sheet, max(first, c.first), min(end, c.end)
		if t.Lanes == 1 {
			own = t.thin[k*thinValues:][:(end-first)*each]
		}
		if !back && to-from < end-first {
			clear(own)
		}
		if from < to {
			t.line = [...]T{0, T(c.start[0] + float64(from)*c.step[0]), T(c.start[1] + float64(from)*c.step[1]), 0, T(c.step[0]), T(c.step[1]), 1}
			t.trilinear.Weigh(t.samples, t.line[:], t.grid, to-from)
			blend(own[(from-first)*each:], voxels, t.samples, to-from, each/t.lanes.Width, t.yBytes, t.zBytes, ahead)
		}
	}
	if t.Lanes == 1 && !back {
		toLanes(sheet, (*[kernel.Narrow * thinValues]T)(t.thin))
	}
}

// toLanes puts eight lists in the lanes of dst, and fromLanes takes them out.
func toLanes[T kernel.Float](dst []T, lists *[kernel.Narrow * chunk * aloneSlices]T) {
	const n = chunk * aloneSlices
	for i, rows := 0, rowsOf(dst); i < len(rows) && i < n; i++ {
		r := &rows[i]
		r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7] = lists[i], lists[n+i], lists[2*n+i], lists[3*n+i], lists[4*n+i], lists[5*n+i], lists[6*n+i], lists[7*n+i]
	}
}

func fromLanes[T kernel.Float](lists *[kernel.Narrow * chunk * aloneSlices]T, src []T) {
	const n = chunk * aloneSlices
	for i, rows := 0, rowsOf(src); i < len(rows) && i < n; i++ {
		r := &rows[i]
		lists[i], lists[n+i], lists[2*n+i], lists[3*n+i], lists[4*n+i], lists[5*n+i], lists[6*n+i], lists[7*n+i] = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]
	}
}

// rowsOf returns the same memory, eight values at a time.
func rowsOf[T kernel.Float](v []T) [][kernel.Narrow]T {
	return unsafe.Slice((*[kernel.Narrow]T)(v), len(v)/kernel.Narrow)
}
