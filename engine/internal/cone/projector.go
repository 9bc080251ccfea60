package cone

import (
	"slices"

	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Projector multiplies by a Matrix. It is for one goroutine, and keeps only scratch space. Its bits don't depend on the threads.
type Projector[T kernel.Float] struct {
	*Matrix
	Kernels *kernel.Set
	Threads int

	tracers               []*tracer[T]
	passes                []listed[T]
	starts                []int // where each view's begin; one more is the end
	screens, rays, voxels []T
}

// tracer is one thread's scratch space.
type tracer[T kernel.Float] struct {
	volume
	kernels *kernel.Sheets[T]
	slab    layers[T]
	// A patch, with the slices in the lanes and with the sheets in them. A climb reads one more row of the second.
	bySlice, bySheet []T
	line             []T
}

// prepare returns the number of threads. It leaves out those that would have less work than waking them takes.
func (p *Projector[T]) prepare() int {
	const leastSamples, patchValues = 1 << 19, kernel.SheetDepths * kernel.Wide * slabSlices
	threads := max(1, min(p.Threads, p.Voxels()*len(p.views)/leastSamples))
	for len(p.tracers) < threads {
		p.tracers = append(p.tracers, &tracer[T]{bySlice: kernel.AlignedOf[T](patchValues), bySheet: kernel.AlignedOf[T](patchValues + kernel.Wide)})
	}
	for _, t := range p.tracers {
		t.volume, t.kernels = p.volume, kernel.SheetsOf[T](p.Kernels)
	}
	return threads
}

// take lists the passes of some views, and gives them their screens.
func (p *Projector[T]) take(views []view, threads int) {
	p.passes, p.starts = p.passes[:0], append(p.starts[:0], 0)
	size := 0
	for _, v := range views {
		for k := range v.passes {
			p.passes, size = append(p.passes, listed[T]{pass: &v.passes[k]}), size+v.passes[k].screen.values()
		}
		p.starts = append(p.starts, len(p.passes))
	}
	p.screens = tiled.Resized(p.screens, size)
	for k := range p.passes {
		n := p.passes[k].screen.values()
		size -= n
		p.passes[k].values = p.screens[size:][:n]
	}
	parallel.Do(threads, len(p.passes), func(_, k int) { p.passes[k].list(p.volume) })
}

// Forget drops what refers to a matrix, and keeps the scratch space.
func (p *Projector[T]) Forget() {
	p.Matrix = nil
	clear(p.passes[:cap(p.passes)])
}

// uprights yields the axes that are upright in any of those passes.
func (p *Projector[T]) uprights(yield func(int) bool) {
	for _, up := range []int{p.usual, p.spare} {
		if slices.ContainsFunc(p.passes, func(l listed[T]) bool { return l.up == up }) && !yield(up) {
			return
		}
	}
}

// Apply sets the matrix's own rays to the product with a volume. The threads share a slab, and each takes other views.
func (p *Projector[T]) Apply(rays, voxels []T) {
	threads := p.prepare()
	shared := &p.tracers[0].slab
	for views := range p.groups {
		p.take(views, threads)
		clear(p.screens)
		for up := range p.uprights {
			for index, s := range p.slabs(up) {
				const rows = 16
				shared.reset(p.volume, s)
				parallel.Do(threads, (shared.sides[1]+rows-1)/rows, func(thread, k int) {
					p.tracers[thread].load(shared, voxels, k*rows, min((k+1)*rows, shared.sides[1]))
				})
				parallel.Do(threads, len(p.passes), func(thread, k int) { p.tracers[thread].sweep(&p.passes[k], shared, index, false) })
			}
		}
		parallel.Do(threads, len(views), func(_, j int) {
			own := rays[views[j].offset:][:views[j].rays()]
			clear(own)
			for _, l := range p.passes[p.starts[j]:p.starts[j+1]] {
				l.apply(own, l.values, views[j].first, T(l.weight))
			}
		})
	}
}

// Adjoint sets a volume to the product of the transpose with the matrix's own rays. Each thread takes other slabs.
func (p *Projector[T]) Adjoint(voxels, rays []T) { p.adjoint(voxels, rays, false) }

// Accumulate is Adjoint, but adds to the volume.
func (p *Projector[T]) Accumulate(voxels, rays []T) { p.adjoint(voxels, rays, true) }

func (p *Projector[T]) adjoint(voxels, rays []T, add bool) {
	threads := p.prepare()
	for views := range p.groups {
		p.take(views, threads)
		parallel.Do(threads, len(views), func(_, j int) {
			for _, l := range p.passes[p.starts[j]:p.starts[j+1]] {
				l.adjoint(l.values, rays[views[j].offset:], views[j].first, T(l.weight))
			}
		})
		for up := range p.uprights {
			slabs := p.slabs(up)
			parallel.Do(threads, len(slabs), func(thread, index int) {
				t := p.tracers[thread]
				t.slab.reset(p.volume, slabs[index])
				clear(t.slab.voxels)
				for k := range p.passes {
					t.sweep(&p.passes[k], &t.slab, index, true)
				}
				t.store(&t.slab, voxels, add)
			})
			add = true
		}
	}
	if !add {
		clear(voxels)
	}
}

// sweep adds the part of the slab with that index to a pass's screen, or with back spreads the screen over the slab.
func (t *tracer[T]) sweep(p *listed[T], l *layers[T], index int, back bool) {
	if p.up != l.up {
		return
	}
	k, layers, n := t.kernels, l.layers(), l.layers()*kernel.SheetDepths*kernel.Square
	layerBytes := kernel.BytesOf[T](l.values())
	bySlice, bySheet := t.bySlice[:n], t.bySheet[:n+kernel.Wide]
	clear(bySheet)
	for i := range p.patches {
		at := &p.patches[i]
		places, rises := p.climbs[index].of(at.group)
		if len(places) == 0 {
			continue
		}
		sums := p.values[at.block*kernel.Wide:]
		pixels, weights := p.pixels[at.first:], p.weights[at.first:]
		if back {
			k.Unclimb(sums, bySheet, places, rises)
			k.Transpose(bySlice, bySheet)
			for depth := range kernel.SheetDepths {
				clear(bySheet[depth*layers*kernel.Square:][:(l.count+1)*kernel.Wide])
			}
			k.Unblend(bySlice, l.voxels, at.counts[:], pixels, weights, layers, layerBytes)
		} else {
			k.Blend(bySlice, l.voxels, at.counts[:], pixels, weights, layers, layerBytes)
			k.Transpose(bySheet[:n], bySlice)
			k.Climb(sums, bySheet, places, rises)
		}
	}
}

func convert[To, From kernel.Float](dst []To, src []From) {
	for i, v := range src[:len(dst)] {
		dst[i] = To(v)
	}
}

// Pack sets the matrix's own rays from all the rays. Nil stands for zeros.
func Pack[T kernel.Float](m *Matrix, own []T, all []float64) {
	if all == nil {
		clear(own)
		return
	}
	eachView(m, own, all, convert)
}

// Unpack sets all the rays from the matrix's own.
func Unpack[T kernel.Float](m *Matrix, all []float64, own []T) {
	if all != nil {
		clear(all)
		eachView(m, own, all, func(own []T, all []float64) { convert(all, own) })
	}
}

// Project sets each dst to all the rays of its volume.
func (p *Projector[T]) Project(dst, volumes [][]float64) {
	p.rays = tiled.Resized(p.rays, p.Rows())
	for i, volume := range volumes {
		voxels, ok := any(volume).([]T)
		if !ok {
			p.voxels = tiled.Resized(p.voxels, len(volume))
			convert(p.voxels, volume)
			voxels = p.voxels
		}
		p.Apply(p.rays, voxels)
		Unpack(p.Matrix, dst[i], p.rays)
	}
}

// AddAdjoint adds the back projection of each list of all the rays to its volume.
func (p *Projector[T]) AddAdjoint(volumes, rays [][]float64) {
	p.rays = tiled.Resized(p.rays, p.Rows())
	for i, volume := range volumes {
		Pack(p.Matrix, p.rays, rays[i])
		if voxels, ok := any(volume).([]T); ok {
			p.Accumulate(voxels, p.rays)
			continue
		}
		p.voxels = tiled.Resized(p.voxels, len(volume))
		p.Adjoint(p.voxels, p.rays)
		for j, v := range p.voxels {
			volume[j] += float64(v)
		}
	}
}
