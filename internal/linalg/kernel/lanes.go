package kernel

import "unsafe"

// The lane kernels work on many images at once. A vector is a list of rows, and
// a row has one value for each image, in its lane. No kernel mixes lanes, and a
// lane's result has the same bits for either width.
//
// A tile is four rows of pixels. A view gives it depth consecutive rays from
// first[tile] on, and its weights are stored by tile, then by ray, then by pixel.
//
// No list may be empty, and no count zero.

// Float is the precision of a lane.
type Float interface{ float32 | float64 }

// The widths of a row.
const (
	Narrow = 8
	Wide   = 16
)

// The places of the values that Clip reads for each pixel.
const (
	PixelLower = iota
	PixelUpper
	PixelBarrier // t, which is positive
	PixelInverseBarrier
	PixelScale
	PixelValues // their number
)

// BytesOf returns the size of that many values.
func BytesOf[T Float](values int) int { return values * int(unsafe.Sizeof(T(0))) }

// Lanes is the lane kernels of one precision and one width.
type Lanes[T Float] struct {
	Width int

	// Gather adds to each pixel of z its weighted rays of y.
	Gather func(z, y []T, first []int32, weights []T, depth int)
	// Scatter adds to each ray of y its weighted pixels of x.
	Scatter func(y, x []T, first []int32, weights []T, depth int)
	// GatherLine and ScatterLine are the same for a line of tiles in a row-major image. A tile's lower pixels are nextBytes after its upper ones.
	GatherLine, ScatterLine func(pixels, y []T, first []int32, weights []T, depth, nextBytes int)
	// Combine does, for k = 0, 1, … in turn, with to = rows[2k], from = rows[2k+1] and w = weights[k·(depth+1):]:
	//
	//	dst[to] = w[0]·dst[to] + Σ w[1+r]·src[from+r], over r < depth.
	//
	// dst may be src, which makes it a substitution.
	Combine func(dst, src []T, rows []int32, weights []T, depth int)

	// Clip moves v by step·scale·w, and sets x to the root of x − v − t/(x − lower) + t/(upper − x).
	// It sets slope to scale·dx/dv, and w to the change in x. The vectors are whole tiles.
	// byLane has three rows: the step, a factor for the pixels' t, and the inverse of that factor.
	//
	// The term of the nearer bound leaves a quadratic equation. That of the farther one is updated
	// in rounds, each of which multiplies its error by at most 4t/(upper − lower)².
	Clip func(v, x, slope, w, byLane, pixels []T, rounds int)

	// Mul sets dst to x·y.
	Mul func(dst, x, y []T)
	// Mix sets dst to a·x + b·y, for single rows a and b.
	Mix func(dst, a, x, b, y []T)
	// Dot sets the row sum to the sum of x·y.
	Dot func(sum, x, y []T)
	// Couple adds a·(x − y) + b·(x − z) to dst. With y and z as shifts of x, that is a part of a weighted Laplacian.
	Couple func(dst, x, y, a, z, b []T)
}

// Quads is Gather and Scatter for one image alone. A row of z and of x is a whole tile.
// A row of y has a value of its ray for each of a tile's four pixels: copies for Gather, and partial sums from Scatter.
type Quads[T Float] struct {
	Gather  func(z, y []T, first []int32, weights []T, depth int)
	Scatter func(y, x []T, first []int32, weights []T, depth int)
}

// LaneSets holds the lane kernels of an instruction set: the narrow ones, and then the wide ones.
type LaneSets struct {
	Single [2]Lanes[float32]
	Double [2]Lanes[float64]

	SingleQuads Quads[float32]
	DoubleQuads Quads[float64]

	SingleSheets Sheets[float32]
	DoubleSheets Sheets[float64]

	Steps [2]Steps
}

// LanesOf returns a set's narrowest kernels of the precision T that hold that many images, at most Wide.
func LanesOf[T Float](s *Set, images int) *Lanes[T] {
	at := 0
	if images > Narrow {
		at = 1
	}
	if lanes, ok := any(&s.Lanes.Single[at]).(*Lanes[T]); ok {
		return lanes
	}
	return any(&s.Lanes.Double[at]).(*Lanes[T])
}

// QuadsOf returns a set's kernels of the precision T for one image.
func QuadsOf[T Float](s *Set) *Quads[T] {
	if quads, ok := any(&s.Lanes.SingleQuads).(*Quads[T]); ok {
		return quads
	}
	return any(&s.Lanes.DoubleQuads).(*Quads[T])
}
