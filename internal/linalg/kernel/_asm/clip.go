package main

// The values of a pixel, as in package kernel.
const (
	pixelLower = iota
	pixelUpper
	pixelBarrier
	pixelInverseBarrier
	pixelScale
	pixelValues
)

// clipper emits the clip of two vectors in step, as each is one long chain of divisions and roots.
// The names are those of the plain Go twin.
type clipper struct {
	lanes
	pixels word
	at     [2]struct{ row, offset int }
}

// pair holds a value for each of the two vectors.
type pair [2]vector

func (k lanes) clip() {
	v, x, slope, w := k.base("v"), k.base("x"), k.base("slope"), k.base("w")
	byLane, rounds := k.base("byLane"), k.integer("rounds")
	c, offsets := clipper{lanes: k, pixels: k.base("pixels")}, k.offsets()
	rows := max(1, 2/len(offsets))
	k.loop(k.length("v"), rows*k.width, func() {
		for first := 0; first < rows*len(offsets); first += 2 {
			for i := range c.at {
				c.at[i].row, c.at[i].offset = (first+i)/len(offsets), offsets[(first+i)%len(offsets)]
			}
			c.emit(v, x, slope, w, byLane, rounds)
		}
		for _, p := range []word{v, x, slope, w} {
			k.advance(p, rows*k.rowBytes())
		}
		k.advance(c.pixels, rows*pixelValues*k.numberBytes)
	})
}

// each calls f for both vectors, with functions that read one of its pixel's values, and that tell where it is in a list of rows.
func (c clipper) each(f func(i int, pixel func(value int) vector, at int)) {
	for i, place := range c.at {
		pixel := func(value int) vector { return c.broadcast(c.pixels, (place.row*pixelValues+value)*c.numberBytes) }
		f(i, pixel, place.row*c.rowBytes()+place.offset)
	}
}

func (c clipper) do(op operation, x, y vector) vector { return c.set(nil, op, x, y) }

func (c clipper) emit(v, x, slope, w, byLane, rounds word) {
	var near, far, push, root, tail pair
	lane := func(i, row int) vector { return c.load(byLane, row*c.rowBytes()+c.at[i].offset) }
	barrier := func(i int, pixel func(int) vector) vector { return c.do(mul, pixel(pixelBarrier), lane(i, 1)) }
	c.each(func(i int, pixel func(int) vector, at int) {
		moved := c.set(c.load(v, at), mulAdd, c.do(mul, c.load(w, at), pixel(pixelScale)), lane(i, 0))
		c.store(v, at, moved)
		lower, upper := pixel(pixelLower), pixel(pixelUpper)
		above, below := c.do(sub, moved, lower), c.do(sub, upper, moved)
		near[i] = c.do(least, above, below)
		far[i] = c.do(least, c.do(greatest, above, below), c.do(sub, upper, lower))
	})
	slack := func(i int) vector {
		return c.do(add, c.do(greatest, c.do(sub, near[i], push[i]), c.zero()), tail[i])
	}
	c.loop(c.copy(rounds), 1, func() {
		c.each(func(i int, pixel func(int) vector, _ int) { push[i] = c.do(div, barrier(i, pixel), far[i]) })
		c.each(func(i int, pixel func(int) vector, _ int) {
			t, b := barrier(i, pixel), c.do(sub, near[i], push[i])
			twice := c.do(add, t, t)
			root[i] = c.do(sqrt, c.set(c.do(add, twice, twice), mulAdd, b, b), nil)
			tail[i] = c.do(div, twice, c.do(add, root[i], c.do(greatest, b, c.do(sub, push[i], near[i]))))
		})
		c.each(func(i int, pixel func(int) vector, _ int) {
			c.set(far[i], sub, c.do(sub, pixel(pixelUpper), pixel(pixelLower)), slack(i))
		})
	})
	c.each(func(i int, pixel func(int) vector, at int) {
		s := slack(i)
		curvature := c.do(mul, c.do(mul, push[i], push[i]), c.do(mul, pixel(pixelInverseBarrier), lane(i, 2)))
		c.store(slope, at, c.do(div, c.do(mul, pixel(pixelScale), s), c.set(root[i], mulAdd, s, curvature)))
		inwards := c.do(sub, tail[i], c.do(least, push[i], c.do(greatest, near[i], c.zero())))

		t := pixel(pixelBarrier)
		signBit := c.do(xor, t, c.do(sub, c.zero(), t))
		lower, upper, moved := pixel(pixelLower), pixel(pixelUpper), c.load(v, at)
		side := c.do(and, signBit, c.do(sub, c.do(sub, upper, moved), c.do(sub, moved, lower)))
		clipped := c.do(add, c.do(least, c.do(greatest, moved, lower), upper), c.do(xor, inwards, side))
		c.store(w, at, c.do(sub, clipped, c.load(x, at)))
		c.store(x, at, clipped)
	})
}
