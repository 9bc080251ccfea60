// Package phantom generates four synthetic training sets: rectangles,
// pentagons, smooth shapes and variations of the Shepp-Logan head.
//
// Images are square and row-major, with row 0 on top, x pointing right and y
// up. Their values lie in [0, 1], and none is all zero.
//
// The object in an image is a fixed function of the set, the seed and the
// image's index. The size only chooses how finely that object is sampled, and
// a longer set begins with the images of a shorter one. All functions are safe
// for concurrent use.
package phantom

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// Set names a family of random images.
type Set string

// The built-in sets.
const (
	// Rectangles holds binary, axis-aligned rectangles of random size and
	// place. Their edge normals are at 0° and 90°.
	Rectangles Set = "rectangles"

	// Pentagons holds binary regular pentagons of random size and place,
	// wholly inside the image. Their edge normals are at 27°, 63°, 99°, 135°
	// and 171°, modulo 180°.
	Pentagons Set = "pentagons"

	// Shapes holds random smooth functions on random smooth supports.
	Shapes Set = "shapes"

	// SheppLogan holds variations of the modified Shepp-Logan phantom. They
	// differ in the skull's thickness, the size and orientation of the head
	// and its ventricles, the intensities and the number of tumours.
	SheppLogan Set = "phantom"
)

// maxValues keeps a request within what a Go slice can address.
const maxValues = min(math.MaxInt/8, 1<<44)

// Sets returns the built-in sets.
func Sets() []Set {
	return []Set{Rectangles, Pentagons, Shapes, SheppLogan}
}

// DefaultSize returns the set's customary side length in pixels: 64 for
// [SheppLogan] and 40 for the others.
func (s Set) DefaultSize() int {
	if s == SheppLogan {
		return 64
	}
	return 40
}

// Images returns the first count images of the set, one row-major size×size
// image a row. It fails if the set is unknown, or if size or count is below 1
// or too large to address.
func (s Set) Images(size, count int, seed uint64) (*mat.Dense, error) {
	if err := s.validate(size, count); err != nil {
		return nil, err
	}
	images := mat.NewDense(count, size*size, nil)
	for i := range count {
		s.paint(images.RawRowView(i), size, seed, i)
	}
	return images, nil
}

// Draw overwrites dst, which must hold size×size values, with the image that
// is row index of [Set.Images]. Its cost does not depend on index, and it does
// not allocate, so it suits sets that are too large to hold in memory.
func (s Set) Draw(dst []float64, size int, seed uint64, index int) error {
	if err := s.validate(size, 1); err != nil {
		return err
	}
	if index < 0 {
		return fmt.Errorf("phantom: index %d is negative", index)
	}
	if len(dst) != size*size {
		return fmt.Errorf("phantom: dst holds %d values, but a %d×%d image has %d", len(dst), size, size, size*size)
	}
	clear(dst)
	s.paint(dst, size, seed, index)
	return nil
}

// painters holds the function that draws each set on a blank canvas.
var painters = map[Set]func(canvas, random){
	Rectangles: paintRectangle,
	Pentagons:  paintPentagon,
	Shapes:     paintShape,
	SheppLogan: paintHead,
}

func (s Set) paint(blank []float64, size int, seed uint64, index int) {
	painters[s](canvas{blank, size}, newRandom(s, seed, index))
}

func (s Set) validate(size, count int) error {
	switch {
	case painters[s] == nil:
		return fmt.Errorf("phantom: unknown set %q; the sets are %v", string(s), Sets())
	case size < 1:
		return fmt.Errorf("phantom: size must be at least 1, not %d", size)
	case count < 1:
		return fmt.Errorf("phantom: count must be at least 1, not %d", count)
	case count > maxValues/size/size:
		return fmt.Errorf("phantom: %d×%d×%d values are too many to address", count, size, size)
	}
	return nil
}

// random is one image's stream of random numbers. It is passed by value so
// that it stays on the stack.
type random struct{ source rand.PCG }

func newRandom(s Set, seed uint64, index int) random {
	key := scramble(seed)
	for i := range len(s) {
		key = scramble(key ^ uint64(s[i]))
	}
	var r random
	r.source.Seed(key, scramble(key^uint64(index)))
	return r
}

// scramble is one step of SplitMix64. It gives unrelated states to
// neighbouring seeds and indices.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// uniform draws from [lo, hi).
func (r *random) uniform(lo, hi float64) float64 {
	return lo + (hi-lo)*(float64(r.source.Uint64()>>11)*0x1p-53)
}

// within draws from [-limit, limit).
func (r *random) within(limit float64) float64 { return r.uniform(-limit, limit) }

// phase draws an angle in radians.
func (r *random) phase() float64 { return r.within(math.Pi) }
