package cone

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// listed is a pass with the lists of its three steps, and with its screen.
type listed[T kernel.Float] struct {
	*pass
	*blends[T]
	*detection[T]
	values []T
}

// detection is the last two steps. Views that differ only in their angle share it.
type detection[T kernel.Float] struct {
	climbs []climbs[T]
	warp[T]
}

// cache keeps a list in either precision. A nil one keeps nothing.
type cache [2]struct {
	once sync.Once
	list any
}

func cached[T kernel.Float, List any](c *cache, build func() *List) *List {
	if c == nil {
		return build()
	}
	own := &c[kernel.BytesOf[T](1)/8]
	own.once.Do(func() { own.list = build() })
	return own.list.(*List)
}

func (l *listed[T]) list(v volume) {
	l.blends = cached[T](l.blendCache, func() *blends[T] { return listBlends[T](v, l.pass) })
	p := cmp.Or(l.like, l.pass)
	l.detection = cached[T](l.detectionCache, func() *detection[T] { return &detection[T]{listClimbs[T](v, p), listWarp[T](v, p)} })
}

func (p *pass) sharesDetection(other *pass) bool {
	return p.moving <= blendStep && other.moving <= blendStep && p.way == other.way && p.screen.count == other.screen.count && p.equals(&other.optics)
}

// mostValues returns about the most numbers that the lists and the screens may have at once. With fewer, loading the slabs for each group of views would show.
func mostValues(voxels int) int { return max(12<<20, voxels/2) }

// shareLists gives the passes their caches. A detection that is shared is always kept, and the other lists if they are not too many.
func (m *Matrix) shareLists() {
	const lookBack = 8 // passes, for one with the same detection
	var passes []*pass
	total := 0
	for j := range m.views {
		v := &m.views[j]
		for k := range v.passes {
			p, recent := &v.passes[k], passes[max(0, len(passes)-lookBack):]
			v.values += 2*m.usualTerms(p) + p.screen.values()
			if same := slices.IndexFunc(recent, p.sharesDetection); same >= 0 {
				p.detectionCache = cmp.Or(recent[same].detectionCache, new(cache))
				recent[same].detectionCache, p.like = p.detectionCache, cmp.Or(recent[same].like, recent[same])
			} else {
				v.values += 3*m.depthGroups(p.way)*kernel.SheetDepths*p.screen.count[1] + 10*v.rays()*m.lines*m.lines
			}
			passes = append(passes, p)
		}
		total += v.values
	}
	for _, p := range passes {
		if total <= mostValues(m.Voxels()) {
			p.blendCache, p.detectionCache = new(cache), cmp.Or(p.detectionCache, new(cache))
		}
	}
}

// groups yields the views that a product takes at once.
func (m *Matrix) groups(yield func([]view) bool) {
	for views := m.views; len(views) > 0; {
		count := 1
		for sum := views[0].values; count < len(views) && sum+views[count].values <= mostValues(m.Voxels()); count++ {
			sum += views[count].values
		}
		if !yield(views[:count]) {
			return
		}
		views = views[count:]
	}
}

// Values returns about the most numbers that the products with some views of a volume take: in the lists, which goroutines share, and in a
// Projector with one thread. rays is the number of all the views.
func Values(s grid.Shape, views, rays float64) (lists, projector float64) {
	side := math.Hypot(float64(s.Height), float64(s.Width))
	all := min(views*10*side*side+8*rays, float64(mostValues(s.Count())))
	return all, min(2*rays, all) + float64(slabSlices*(s.Height+1)*(s.Width+kernel.Wide))
}

// List builds the lists that the matrix keeps, in float32 or else in float64. Otherwise the first product does, while any others wait for it.
func (m *Matrix) List(single bool, threads int) {
	parallel.Do(threads, len(m.views), func(_, j int) {
		for k := range m.views[j].passes {
			switch p := &m.views[j].passes[k]; {
			case p.blendCache == nil:
			case single:
				(&listed[float32]{pass: p}).list(m.volume)
			default:
				(&listed[float64]{pass: p}).list(m.volume)
			}
		}
	})
}
