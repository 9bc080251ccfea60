package cone

import "github.com/oedbench/oedbench/internal/linalg/kernel"

// The transpose spreads each ray over the voxels that it meets, so their sums of weights ripple with the spacing of the rays.
// Filtered back projection needs each voxel to take the value at its own shadow. So for a beam that Interpolates, those sums are made even.

// normalise makes each pixel's weights add up to 1.
func (l *blends[T]) normalise(pixels int) {
	sums := make([]T, pixels)
	for i, pixel := range l.pixels {
		sums[pixel] += l.weights[i]
	}
	for i, pixel := range l.pixels {
		if sums[pixel] > 0 {
			l.weights[i] /= sums[pixel]
		}
	}
}

// normalise makes each slice's weights in a group add up to the square of its magnification, as a multiple of that at the origin.
func (c *climbs[T]) normalise(v volume, p *pass, s slab, group int) {
	places, weights := c.of(group)
	each := func(f func(row int, weight *T)) {
		for i := range len(places) / (1 + kernel.SheetDepths) * 2 * kernel.SheetDepths {
			f(int(places[1+i/2+i/(2*kernel.SheetDepths)])+i%2, &weights[i])
		}
	}
	var factors [kernel.SheetDepths*slabSlices + 1]float64
	each(func(row int, weight *T) { factors[row] += float64(*weight) })
	for row, sum := range factors {
		k, slice := row/(s.layers()*kernel.Wide), s.first+row%(s.layers()*kernel.Wide)
		depth, height := v.middleOf(p.way, group*kernel.SheetDepths+k), (float64(slice)-v.place(p.up, 0))/v.zoom[p.up]
		if distance := 1 + p.divergence*(depth*p.upward[upright]-height*p.upward[ahead]); sum > 0 {
			factors[row] = 1 / (sum * distance * distance)
		}
	}
	each(func(row int, weight *T) { *weight *= T(factors[row]) })
}
