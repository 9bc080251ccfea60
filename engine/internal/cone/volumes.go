package cone

import "github.com/oedbench/oedbench/internal/linalg/kernel"

// volumes gives and takes runs of voxels, in lanes. at counts the values before a run.
type volumes[T kernel.Float] interface {
	load(dst []T, at int)
	add(at int, src []T)
}

// packed is volumes that are in lanes already.
type packed[T kernel.Float] struct {
	values []T
	lanes  *kernel.Lanes[T]
	ones   []T
}

func (p packed[T]) load(dst []T, at int) { copy(dst, p.values[at:]) }

func (p packed[T]) add(at int, src []T) {
	dst, whole := p.values[at:][:len(src)], len(src)/p.lanes.Width*p.lanes.Width
	if whole > 0 {
		p.lanes.Mix(dst[:whole], p.ones, dst, p.ones, src)
	}
	for i := whole; i < len(src); i++ {
		dst[i] += src[i]
	}
}

// lists is a list for each of the first lanes. The other lanes are zero.
type lists[T kernel.Float] struct {
	all   [][]float64
	lanes int
}

// run is the voxels or rays whose lanes stay in the cache while one list after the other is taken.
const run = 256

func (l lists[T]) load(dst []T, at int) {
	if len(l.all) < l.lanes {
		clear(dst)
	}
	for from, n := 0, len(dst)/l.lanes; from < n; from += run {
		for lane, list := range l.all {
			out := dst[from*l.lanes+lane:]
			for i, v := range list[at/l.lanes+from:][:min(run, n-from)] {
				out[i*l.lanes] = T(v)
			}
		}
	}
}

func (l lists[T]) store(at int, src []T) {
	for from, n := 0, len(src)/l.lanes; from < n; from += run {
		for lane, list := range l.all {
			in, dst := src[from*l.lanes+lane:], list[at/l.lanes+from:][:min(run, n-from)]
			for i := range dst {
				dst[i] = float64(in[i*l.lanes])
			}
		}
	}
}

func (l lists[T]) add(at int, src []T) {
	for lane, list := range l.all {
		dst := list[at/l.lanes:][:len(src)/l.lanes]
		for i := range dst {
			dst[i] += float64(src[i*l.lanes+lane])
		}
	}
}
