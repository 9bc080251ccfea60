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

// uprights returns the axes that are upright in any of the passes.
func (l *lists[T]) uprights() []int {
	return slices.DeleteFunc([]int{2, 0}, func(up int) bool {
		return !slices.ContainsFunc(l.passes, func(p listed[T]) bool { return p.up == up })
	})
}

// eachPassOfViews calls f with each pass of a group, its screen, and its view's rays. One thread takes all of a view's.
func (p *Projector[T]) eachPassOfViews(threads int, views []view, l *lists[T], rays []T, f func(pass *listed[T], screen, rays []T, first int)) {
	parallel.Do(threads, len(views), func(_, j int) {
		for k := l.starts[j]; k < l.starts[j+1]; k++ {
			pass, v := &l.passes[k], &views[j]
			f(pass, p.screens[pass.at:][:pass.screen.values()], rays[v.offset:][:v.end-v.first], v.first)
		}
	})
}

// Apply sets the matrix's own rays to the product with a volume. The threads share a slab, and each takes other views.
func (p *Projector[T]) Apply(rays, voxels []T) {
	threads := p.prepare()
	clear(rays)
	for _, views := range p.groups {
		l, shared := listsOf[T](p.Matrix, views, threads), &p.tracers[0].slab
		p.screens = tiled.Resized(p.screens, l.screens)
		clear(p.screens)
		for _, up := range l.uprights() {
			for index, s := range p.slabs(up) {
				shared.reset(p.volume, s)
				const rows = 8
				parallel.Do(threads, (shared.sides[1]+rows-1)/rows, func(thread, k int) {
					p.tracers[thread].load(shared, voxels, k*rows, min((k+1)*rows, shared.sides[1]))
				})
				parallel.Do(threads, len(l.passes), func(thread, k int) { p.tracers[thread].sweep(&l.passes[k], p.screens, shared, index, false) })
			}
		}
		p.eachPassOfViews(threads, views, l, rays, func(pass *listed[T], screen, rays []T, first int) { pass.apply(rays, screen, first, T(pass.weight)) })
	}
}

// Adjoint sets a volume to the product of the transpose with the matrix's own rays. Each thread takes other slabs.
func (p *Projector[T]) Adjoint(voxels, rays []T) { p.adjoint(voxels, rays, false) }

func (p *Projector[T]) adjoint(voxels, rays []T, add bool) {
	threads := p.prepare()
	for _, views := range p.groups {
		l := listsOf[T](p.Matrix, views, threads)
		p.screens = tiled.Resized(p.screens, l.screens)
		p.eachPassOfViews(threads, views, l, rays, func(pass *listed[T], screen, rays []T, first int) { pass.adjoint(screen, rays, first, T(pass.weight)) })
		for _, up := range l.uprights() {
			slabs := p.slabs(up)
			parallel.Do(threads, len(slabs), func(thread, index int) {
				t := p.tracers[thread]
				t.slab.reset(p.volume, slabs[index])
				clear(t.slab.voxels)
				for k := range l.passes {
					t.sweep(&l.passes[k], p.screens, &t.slab, index, true)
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
func (t *tracer[T]) sweep(p *listed[T], screens []T, l *layers[T], index int, back bool) {
	if p.up != l.up {
		return
	}
	k, layers, n := t.kernels, l.layers(), l.layers()*kernel.SheetDepths*kernel.Square
	layerBytes := kernel.BytesOf[T](l.values())
	bySlice, bySheet := t.bySlice[:n], t.bySheet[:n+kernel.Wide]
	clear(bySheet[n:])
	for i := range p.patches {
		at := &p.patches[i]
		places, rises := p.climbs[index].of(at.group)
		if len(places) == 0 {
			continue
		}
		sums := screens[p.at+at.block*kernel.Wide:]
		pixels, weights := p.pixels[at.first:], p.blends.weights[at.first:]
		if back {
			clear(bySheet)
			k.Unclimb(sums, bySheet, places, rises)
			k.Transpose(bySlice, bySheet)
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
			p.adjoint(voxels, p.rays, true)
			continue
		}
		p.voxels = tiled.Resized(p.voxels, len(volume))
		p.Adjoint(p.voxels, p.rays)
		for j, v := range p.voxels {
			volume[j] += float64(v)
		}
	}
}
