package cone

import (
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// slab is some slices across the upright axis. All the views meet one slab while it is in the cache.
type slab struct{ up, first, count int }

// slabSlices is the most that a slab has. It depends on nothing, so that a ray's sum has one order.
const slabSlices = 2 * kernel.Wide

func (v volume) slabs(up int) (all []slab) {
	for first := 0; first < v.sides[up]; first += slabSlices {
		all = append(all, slab{up, first, min(slabSlices, v.sides[up]-first)})
	}
	return all
}

func (s slab) layers() int { return (s.count + kernel.Wide - 1) / kernel.Wide }

// layerShape is how a layer holds its pixels. One more row has room for the terms of weight zero.
type layerShape struct {
	sides  [2]int
	stride int // is odd, so that a column's pixels fall in different sets of the cache
}

func (v volume) layerShape(up int) layerShape {
	sides := [2]int{v.sides[(up+1)%3], v.sides[(up+2)%3]}
	return layerShape{sides, (sides[0]+kernel.Wide-1)/kernel.Wide*kernel.Wide + 1}
}

func (l layerShape) values() int { return (l.sides[1] + 1) * l.stride * kernel.Wide }

// layers holds the voxels of a slab.
type layers[T kernel.Float] struct {
	slab
	layerShape
	voxels []T
}

func (l *layers[T]) reset(v volume, s slab) {
	l.slab, l.layerShape = s, v.layerShape(s.up)
	l.voxels = tiled.Resized(l.voxels, s.layers()*l.values())
}

// line returns a row of a layer's pixels.
func (l *layers[T]) line(layer, row int) []T {
	return l.voxels[layer*l.values()+row*l.stride*kernel.Wide:][:l.stride*kernel.Wide]
}

// exchange moves a line's voxels from the volume, or with back to it.
// With z upright, the line's squares are not yet transposed.
func (t *tracer[T]) exchange(l *layers[T], line, volume []T, layer, row int, back, add bool) {
	first, count := l.first+layer*kernel.Wide, min(kernel.Wide, l.count-layer*kernel.Wide)
	width, put := t.sides[0], t.kernels.Copy
	if add {
		put = t.kernels.Add
	}
	// move takes some rows of the line, each with that many values. Those in the volume are a step apart.
	move := func(own, voxels []T, rows, values, step int) {
		dst, src, dstStep, srcStep := own, voxels, kernel.Wide, step
		if back {
			dst, src, dstStep, srcStep = src, dst, srcStep, dstStep
		}
		if values == kernel.Wide {
			put(dst, src, rows, kernel.BytesOf[T](dstStep), kernel.BytesOf[T](srcStep))
			return
		}
		for k := range rows {
			to, from := dst[k*dstStep:][:values], src[k*srcStep:][:values]
			if !add {
				copy(to, from)
				continue
			}
			for i, v := range from {
				to[i] += v
			}
		}
	}
	if l.up == 0 {
		move(line, volume[row*l.sides[0]*width+first:], l.sides[0], count, width)
		return
	}
	if l.up == 1 {
		for z := range l.sides[0] {
			own, voxels := line[z*kernel.Wide:][:count], volume[(z*t.sides[1]+first)*width+row:]
			for y := range own {
				switch {
				case !back:
					own[y] = voxels[y*width]
				case add:
					voxels[y*width] += own[y]
				default:
					voxels[y*width] = own[y]
				}
			}
		}
		return
	}
	for x := 0; x < width; x += kernel.Wide {
		move(line[x*kernel.Wide:], volume[(first*l.sides[1]+row)*width+x:], count, min(kernel.Wide, width-x), l.sides[1]*width)
	}
}

// load sets some lines of each layer from the volume.
func (t *tracer[T]) load(l *layers[T], volume []T, first, end int) {
	t.line = tiled.Resized(t.line, (l.stride-1)*kernel.Wide)
	for layer := range l.layers() {
		clear(t.line)
		for row := first; row < end; row++ {
			line := l.line(layer, row)
			if l.up != 2 {
				clear(line)
				t.exchange(l, line, volume, layer, row, false, false)
				continue
			}
			t.exchange(l, t.line, volume, layer, row, false, false)
			t.kernels.Transpose(line[:len(t.line)], t.line)
			clear(line[len(t.line):])
		}
		if end == l.sides[1] {
			clear(l.line(layer, end))
		}
	}
}

// store sets the volume's part to the slab, or adds it.
func (t *tracer[T]) store(l *layers[T], volume []T, add bool) {
	t.line = tiled.Resized(t.line, (l.stride-1)*kernel.Wide)
	for layer := range l.layers() {
		for row := range l.sides[1] {
			line := l.line(layer, row)
			if l.up == 2 {
				t.kernels.Transpose(t.line, line)
				line = t.line
			}
			t.exchange(l, line, volume, layer, row, true, add)
		}
	}
}
