package kernel

import "math"

var portableLaneSets = LaneSets{
	Single: [2]Lanes[float32]{portableLanes[float32](Narrow), portableLanes[float32](Wide)},
	Double: [2]Lanes[float64]{portableLanes[float64](Narrow), portableLanes[float64](Wide)},

	SingleQuads: Quads[float32]{gatherQuads[float32], scatterQuads[float32]},
	DoubleQuads: Quads[float64]{gatherQuads[float64], scatterQuads[float64]},

	SingleSheets: portableSheets[float32](),
	DoubleSheets: portableSheets[float64](),

	Steps: [2]Steps{portableSteps(Narrow), portableSteps(Wide)},
}

// twin holds the plain Go lane kernels. Its value is their width.
type twin[T Float] int

func portableLanes[T Float](width int) Lanes[T] {
	k := twin[T](width)
	return Lanes[T]{width, k.gather, k.scatter, k.gatherLine, k.scatterLine, k.combine, k.clip, k.mul, k.mix, k.dot, k.couple}
}

// row returns row i of a vector.
func (k twin[T]) row(v []T, i int) []T { return v[i*int(k):][:k] }

func (k twin[T]) gather(z, y []T, first []int32, weights []T, depth int) {
	for tile, ray := range first {
		z0, z1, z2, z3 := k.row(z, 4*tile), k.row(z, 4*tile+1), k.row(z, 4*tile+2), k.row(z, 4*tile+3)
		for r := range depth {
			w := [4]T(weights[4*(tile*depth+r):])
			for lane, v := range k.row(y, int(ray)+r) {
				z0[lane] += w[0] * v
				z1[lane] += w[1] * v
				z2[lane] += w[2] * v
				z3[lane] += w[3] * v
			}
		}
	}
}

func (k twin[T]) scatter(y, x []T, first []int32, weights []T, depth int) {
	for tile, ray := range first {
		x0, x1, x2, x3 := k.row(x, 4*tile), k.row(x, 4*tile+1), k.row(x, 4*tile+2), k.row(x, 4*tile+3)
		for r := range depth {
			w, sums := [4]T(weights[4*(tile*depth+r):]), k.row(y, int(ray)+r)
			for lane := range sums {
				sums[lane] += w[0]*x0[lane] + w[1]*x1[lane] + w[2]*x2[lane] + w[3]*x3[lane]
			}
		}
	}
}

// eachTileOfLine calls f with a copy of each tile, and its part of the lists. If changes is set, it stores the copy.
func (k twin[T]) eachTileOfLine(pixels []T, first []int32, weights []T, depth, nextBytes int, changes bool, f func(tile []T, first []int32, weights []T)) {
	tile, half := make([]T, 4*k), 2*int(k)
	for i := range first {
		upper, lower := pixels[i*half:][:half], pixels[i*half+nextBytes/BytesOf[T](1):][:half]
		copy(tile, upper)
		copy(tile[half:], lower)
		f(tile, first[i:i+1], weights[4*i*depth:])
		if changes {
			copy(upper, tile)
			copy(lower, tile[half:])
		}
	}
}

func (k twin[T]) gatherLine(pixels, y []T, first []int32, weights []T, depth, nextBytes int) {
	k.eachTileOfLine(pixels, first, weights, depth, nextBytes, true, func(tile []T, first []int32, weights []T) { k.gather(tile, y, first, weights, depth) })
}

func (k twin[T]) scatterLine(pixels, y []T, first []int32, weights []T, depth, nextBytes int) {
	k.eachTileOfLine(pixels, first, weights, depth, nextBytes, false, func(tile []T, first []int32, weights []T) { k.scatter(y, tile, first, weights, depth) })
}

func (k twin[T]) combine(dst, src []T, rows []int32, weights []T, depth int) {
	var buffer [Wide]T
	sums := buffer[:k]
	for i := range len(rows) / 2 {
		out, w := k.row(dst, int(rows[2*i])), weights[i*(depth+1):][:depth+1]
		for lane, v := range out {
			sums[lane] = w[0] * v
		}
		for r, weight := range w[1:] {
			for lane, v := range k.row(src, int(rows[2*i+1])+r) {
				sums[lane] += weight * v
			}
		}
		copy(out, sums)
	}
}

func (k twin[T]) clip(v, x, slope, w, byLane, pixels []T, rounds int) {
	step, factor, inverse := k.row(byLane, 0), k.row(byLane, 1), k.row(byLane, 2)
	for i := range v {
		pixel, lane := pixels[i/int(k)*PixelValues:], i%int(k)
		lower, upper, t := pixel[PixelLower], pixel[PixelUpper], pixel[PixelBarrier]*factor[lane]
		v[i] += w[i] * pixel[PixelScale] * step[lane]
		above, below := v[i]-lower, upper-v[i]
		near, far := min(above, below), min(max(above, below), upper-lower)
		var push, root, tail, slack T
		for range rounds {
			push = t / far
			b := near - push
			root = T(math.Sqrt(float64(b*b + 4*t)))
			tail = 2 * t / (root + max(b, -b))
			slack = max(b, 0) + tail
			far = upper - lower - slack
		}
		inwards := tail - min(push, max(near, 0))
		if below < above {
			inwards = -inwards
		}
		moved := min(max(v[i], lower), upper) + inwards
		w[i], x[i] = moved-x[i], moved
		slope[i] = pixel[PixelScale] * slack / (root + slack*push*push*pixel[PixelInverseBarrier]*inverse[lane])
	}
}

func (k twin[T]) mul(dst, x, y []T) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func (k twin[T]) mix(dst, a, x, b, y []T) {
	for i := range len(dst) / int(k) {
		out, xi, yi := k.row(dst, i), k.row(x, i), k.row(y, i)
		for lane := range out {
			out[lane] = a[lane]*xi[lane] + b[lane]*yi[lane]
		}
	}
}

func (k twin[T]) dot(sum, x, y []T) {
	clear(sum[:k])
	for i := range len(x) / int(k) {
		yi := k.row(y, i)
		for lane, v := range k.row(x, i) {
			sum[lane] += v * yi[lane]
		}
	}
}

func (k twin[T]) couple(dst, x, y, a, z, b []T) {
	for i := range dst {
		dst[i] += a[i]*(x[i]-y[i]) + b[i]*(x[i]-z[i])
	}
}

func gatherQuads[T Float](z, y []T, first []int32, weights []T, depth int) {
	for tile, ray := range first {
		pixels, rays := (*[4]T)(z[4*tile:]), y[4*ray:][:4*depth]
		for i, w := range weights[4*depth*tile:][:4*depth] {
			pixels[i&3] += w * rays[i]
		}
	}
}

func scatterQuads[T Float](y, x []T, first []int32, weights []T, depth int) {
	for tile, ray := range first {
		pixels, rays := (*[4]T)(x[4*tile:]), y[4*ray:][:4*depth]
		for i, w := range weights[4*depth*tile:][:4*depth] {
			rays[i] += w * pixels[i&3]
		}
	}
}
