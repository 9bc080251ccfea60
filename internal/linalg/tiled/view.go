package tiled

import (
	"math"
	"slices"
	"sync"

	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Storage says in which precisions a view keeps its weights. In the others it traces them anew
// for every product, which takes several times as long and gives the same bits.
type Storage int

// The kinds of storage.
const (
	Both Storage = iota
	SingleOnly
	Nothing
)

// Bytes returns the memory of a view of that depth.
func (s Storage) Bytes(g Grid, depth int) float64 {
	perWeight := [...]float64{Both: 12, SingleOnly: 4}
	if s == Nothing {
		return 0
	}
	return float64(g.Tiles()) * (4 + 4*float64(depth)*perWeight[s])
}

// View is the matrix of one view. It is immutable.
type View struct {
	Grid
	// The view's rows are this many rays from FirstRay on. The others miss the image.
	// The last few may be beyond the detector, and are then empty.
	FirstRay, Rays int
	// Depth is the number of rays that each tile has weights for.
	Depth int

	trace  func(*Builder)
	first  []int32 // by tile, counted from FirstRay
	double []float64
	single func() []float32
}

// NewView makes the view that trace adds up. depth is a guess at its Depth, and one that is too low costs a second trace.
func NewView(g Grid, depth int, storage Storage, trace func(*Builder)) *View {
	b := builders.Get().(*Builder)
	defer builders.Put(b)
	v := &View{Grid: g, trace: trace}
	v.FirstRay, v.Rays, v.Depth = b.run(g, depth, trace)
	if storage != Nothing {
		v.first = slices.Clone(b.first)
	}
	switch storage {
	case Both:
		v.double = slices.Clone(b.weights)
		v.single = sync.OnceValue(func() []float32 { return converted[float32](nil, v.double, 1) })
	case SingleOnly:
		single := converted[float32](nil, b.weights, 1)
		v.single = func() []float32 { return single }
	}
	return v
}

// converted returns src times a factor, in the memory of dst if it has room. It rounds src first.
func converted[T, S kernel.Float](dst []T, src []S, factor float64) []T {
	dst = slices.Grow(dst[:0], len(src))[:len(src)]
	for i, v := range src {
		dst[i] = T(v) * T(factor)
	}
	return dst
}

// Builder adds up the weights of a view. The rays must come in order.
type Builder struct {
	grid    Grid
	room    int // the rays of a tile that weights has room for
	deepest int // the most that a tile has had, less one
	first   []int32
	weights []float64
}

var builders = sync.Pool{New: func() any { return new(Builder) }}

const untouched = math.MaxInt32

// Add adds a weight to a ray and a pixel. It ignores pixels outside the image.
func (b *Builder) Add(ray, row, col int, weight float64) {
	if uint(row) < uint(b.grid.Height) && uint(col) < uint(b.grid.Width) && weight != 0 {
		b.add(ray, b.grid.Slot(row, col), weight)
	}
}

// AddSquare is Add for the four pixels from a top left one on, by row and column.
func (b *Builder) AddSquare(ray, top, left int, weights *[2][2]float64) {
	if uint(top) >= uint(b.grid.Height-1) || uint(left) >= uint(b.grid.Width-1) || weights[1][1] == 0 {
		for i, pair := range weights {
			b.Add(ray, top+i, left, pair[0])
			b.Add(ray, top+i, left+1, pair[1])
		}
		return
	}
	upper, lower, right := b.grid.Slot(top, left), b.grid.Slot(top+1, left), 1+2*(left&1)
	b.add(ray, upper, weights[0][0])
	b.add(ray, upper+right, weights[0][1])
	b.add(ray, lower, weights[1][0])
	b.add(ray, lower+right, weights[1][1])
}

func (b *Builder) add(ray, slot int, weight float64) {
	first := min(b.first[slot>>2], int32(ray))
	b.first[slot>>2] = first
	r := ray - int(first)
	b.deepest = max(b.deepest, r)
	if r < b.room {
		b.weights[(slot&^3)*b.room+4*r+slot&3] += weight
	}
}

// run traces a view, and leaves first and weights as the kernels read them.
func (b *Builder) run(g Grid, room int, trace func(*Builder)) (firstRay, rays, depth int) {
	b.grid, b.room, b.deepest = g, max(room, 1), 0
	b.first = slices.Grow(b.first[:0], g.Tiles())[:g.Tiles()]
	b.weights = slices.Grow(b.weights[:0], g.Slots()*b.room)[:g.Slots()*b.room]
	clear(b.weights)
	for tile := range b.first {
		b.first[tile] = untouched
	}
	trace(b)
	depth = b.deepest + 1
	if depth > b.room {
		return b.run(g, depth, trace)
	}
	for tile := 1; tile < len(b.first) && depth < b.room; tile++ {
		copy(b.weights[4*depth*tile:][:4*depth], b.weights[4*b.room*tile:])
	}
	b.weights = b.weights[:g.Slots()*depth]

	least := slices.Min(b.first)
	for tile, ray := range b.first {
		if ray == untouched {
			ray = least
		}
		b.first[tile] = ray - least
	}
	return int(least % untouched), int(slices.Max(b.first)) + depth, depth
}

// TraceRows returns the trace of a stored matrix, which has a column for each pixel of the grid.
func TraceRows(a *csr.Matrix) func(*Builder) {
	return func(b *Builder) {
		for ray := range a.Rows() {
			pixels, weights := a.Row(ray)
			for e, pixel := range pixels {
				b.Add(ray, pixel/b.grid.Width, pixel%b.grid.Width, weights[e])
			}
		}
	}
}

// GridOf returns the shape under which some stored views have the least depth, and that depth.
// For a scanner it is the shape of the images. It looks at three of the views, which suffices to tell their width.
func GridOf(views []*csr.Matrix) (best Grid, bestDepth int) {
	views = []*csr.Matrix{views[0], views[len(views)/3], views[2*len(views)/3]}
	pixels := views[0].Cols
	var grids []Grid
	for height := 1; height <= pixels; height++ {
		if pixels%height == 0 {
			grids = append(grids, Grid{height, pixels / height})
		}
	}
	depths := make([]int, len(grids))
	for _, a := range views {
		first, last := slices.Repeat([]int{untouched}, pixels), make([]int, pixels)
		for ray := range a.Rows() {
			columns, _ := a.Row(ray)
			for _, pixel := range columns {
				first[pixel], last[pixel] = min(first[pixel], ray), ray
			}
		}
		for i, g := range grids {
			tileFirst, tileLast := slices.Repeat([]int{untouched}, g.Tiles()), make([]int, g.Tiles())
			g.Each(func(pixel, slot int) {
				tile := slot / 4
				tileFirst[tile], tileLast[tile] = min(tileFirst[tile], first[pixel]), max(tileLast[tile], last[pixel])
				depths[i] = max(depths[i], tileLast[tile]-tileFirst[tile]+1, 1)
			})
		}
	}
	for i, g := range grids {
		if i == 0 || depths[i]*g.Slots() < bestDepth*best.Slots() {
			best, bestDepth = g, depths[i]
		}
	}
	return best, bestDepth
}
