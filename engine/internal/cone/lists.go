package cone

import (
	"math"
	"slices"
	"sync"

	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// listed is a pass with the lists of its three steps.
type listed[T kernel.Float] struct {
	*pass
	blends[T]
	*detection[T]
	at int // where its screen begins among those of its group
}

// detection is the last two steps. Views that differ only in their angle share it.
type detection[T kernel.Float] struct {
	climbs []climbs[T]
	warp[T]
}

// lists is the passes of a group, one view's after the other.
type lists[T kernel.Float] struct {
	passes  []listed[T]
	starts  []int // where each view's begin; one more is the end
	screens int   // the values of them all
}

// kept is the lists of a matrix that has one group.
type kept[T kernel.Float] struct {
	once sync.Once
	lists[T]
}

func (p *pass) sharesDetection(other *pass) bool {
	return p.moving <= blendStep && other.moving <= blendStep && p.way == other.way && p.screen.count == other.screen.count && p.equals(&other.optics)
}

// listsOf returns those of a group.
func listsOf[T kernel.Float](m *Matrix, views []view, threads int) *lists[T] {
	k, ok := any(&m.single).(*kept[T])
	if !ok {
		k = any(&m.double).(*kept[T])
	}
	if len(m.groups) > 1 {
		k = new(kept[T])
	}
	k.once.Do(func() { k.build(m.volume, views, threads) })
	return &k.lists
}

func (l *lists[T]) build(v volume, views []view, threads int) {
	const lookBack = 8 // passes, for one with the same detection
	var jobs []func()
	l.starts = []int{0}
	for _, view := range views {
		for k := range view.passes {
			p, index := listed[T]{pass: &view.passes[k], at: l.screens}, len(l.passes)
			recent := l.passes[max(0, index-lookBack):]
			if same := slices.IndexFunc(recent, func(other listed[T]) bool { return p.sharesDetection(other.pass) }); same >= 0 {
				p.detection = recent[same].detection
			} else {
				p.detection = new(detection[T])
				jobs = append(jobs, func() { p.climbs = listClimbs[T](v, p.pass) }, func() { p.warp = listWarp[T](v, p.pass) })
			}
			jobs = append(jobs, func() { l.passes[index].blends = listBlends[T](v, p.pass) })
			l.passes, l.screens = append(l.passes, p), l.screens+p.screen.values()
		}
		l.starts = append(l.starts, len(l.passes))
	}
	parallel.Do(threads, len(jobs), func(_, k int) { jobs[k]() })
}

// groupValues returns about the most numbers in the lists and the screens of a group. With fewer, loading the slabs for each group would show.
func groupValues(voxels float64) float64 { return max(12<<20, voxels/2) }

// group divides the views.
func (m *Matrix) group() {
	first, sum := 0, 0.0
	var last *pass
	for j, view := range m.views {
		if sum > groupValues(float64(m.Voxels())) {
			m.groups, first, sum = append(m.groups, m.views[first:j]), j, 0
		}
		for k := range view.passes {
			p := &view.passes[k]
			depths := float64(m.depthGroups(p.way) * kernel.SheetDepths)
			sum += float64(2*m.usualTerms(p) + p.screen.values())
			if last == nil || !p.sharesDetection(last) {
				sum += 3*depths*float64(p.screen.count[1]) + 6*float64((view.end-view.first)*m.lines*m.lines)
			}
			last = p
		}
	}
	m.groups = append(m.groups, m.views[first:])
}

// Values returns about the most numbers that the products with some views of a volume take: in the lists, which goroutines share, and in a
// Projector with one thread. rays is the number of all the views.
func Values(s grid.Shape, views, rays float64) (lists, projector float64) {
	side := math.Hypot(float64(s.Height), float64(s.Width))
	all := min(views*10*side*side+8*rays, 1.5*groupValues(float64(s.Count())))
	return all, min(2*rays, all) + float64(slabSlices*(s.Height+1)*(s.Width+kernel.Wide))
}
