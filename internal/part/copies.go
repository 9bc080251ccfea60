package part

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
)

// Original is what copies are made of. Air is 0.
type Original interface {
	// Draw sets dst to the object in a pose. which, from 0 up to 1, chooses among its slices or its volumes.
	Draw(dst []float64, g Grid, pose Pose, which float64)
}

// Pictures is images or volumes on one grid, as an Original.
type Pictures struct {
	Grid
	All [][]float64
}

// Draw interpolates linearly. The grid should have at least half the pictures' resolution.
func (p Pictures) Draw(dst []float64, g Grid, pose Pose, which float64) {
	values, rotation := p.All[int(which*float64(len(p.All)))], pose.rotation()
	g.eachVoxel(func(i, slice, row, col int) {
		at := p.Place(rotation.MulVecTrans(r3.Sub(g.Centre(slice, row, col), pose.Shift)))
		// Within the outermost half pixel the value is that pixel's, and beyond it is air.
		var first [3]int
		var share [3]float64
		for axis, n := range [3]int{p.Width, p.Height, p.Depth} {
			if at[axis] < 0 || at[axis] > float64(n) {
				dst[i] = 0
				return
			}
			centred := min(max(at[axis]-0.5, 0), float64(n-1))
			first[axis] = int(centred)
			share[axis] = centred - float64(first[axis])
		}
		between := func(a, b float64, axis int) float64 { return a + share[axis]*(b-a) }
		line := func(dz, dy int) float64 {
			return between(p.value(values, first[2]+dz, first[1]+dy, first[0]), p.value(values, first[2]+dz, first[1]+dy, first[0]+1), 0)
		}
		dst[i] = between(line(0, 0), line(0, 1), 1)
		if share[2] > 0 {
			dst[i] = between(dst[i], between(line(1, 0), line(1, 1), 1), 2)
		}
	})
}

// Copies makes varied copies of an original. Each is a fixed function of the seed and its number. Goroutines may share it.
type Copies struct {
	Original
	Grid Grid
	Seed uint64
	// The standard deviations of a copy's turn about each axis, and of its shift along each. A plane turns and shifts only within itself.
	Degrees, Pixels float64
	Defects         int // in each copy
	// Void, if not zero, makes all the defects balls of that diameter. Stretch is the standard deviation of a pose's.
	Void, Stretch float64
	// Evenly, if not zero, spreads that many copies over the original in its order.
	Evenly int
}

// Which returns a copy's place in the original. Steps of the golden ratio spread any run of numbers evenly.
func (c Copies) Which(number int) float64 {
	if number < c.Evenly {
		return (float64(number) + 0.5) / float64(c.Evenly)
	}
	_, which := math.Modf(0.5 + float64(number)/math.Phi)
	return which
}

// Copy is where one is drawn to. A nil list is left out.
type Copy struct {
	Values []float64
	Fine   []float64 // on the grid Halved
	Flaws  []float64 // what the defects have taken from Values
}

// Make draws the copy of that number, turned by that many more degrees about the axis.
func (c Copies) Make(dst Copy, number int, turn float64) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], c.Seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(number))
	copy(key[16:], "copies")
	rng, fine := rand.New(rand.NewChaCha8(key)), c.Grid.Halved()
	turns, shift := r3.Scale(c.Degrees, normalVector(rng)), r3.Scale(c.Pixels*c.Grid.Pixel, normalVector(rng))
	pose := Pose{Turn: r3.Vec{Z: turns.Z + turn}, Shift: c.Grid.within(shift)}
	if c.Stretch != 0 {
		pose.Stretch = c.Grid.within(r3.Scale(c.Stretch, normalVector(rng)))
	}
	if c.Grid.Axes() == 3 {
		pose.Turn.X, pose.Turn.Y = turns.X, turns.Y
	}
	if dst.Fine == nil {
		dst.Fine = make([]float64, fine.Count())
	}
	c.Draw(dst.Fine, fine, pose, c.Which(number))
	if dst.Flaws != nil {
		c.Grid.average(dst.Flaws, dst.Fine)
	}
	if c.Defects > 0 {
		spoil(dst.Fine, fine, pose, c.Defects, c.Void, rng)
	}
	c.Grid.average(dst.Values, dst.Fine)
	if dst.Flaws != nil {
		floats.Sub(dst.Flaws, dst.Values)
	}
}

func normalVector(rng *rand.Rand) r3.Vec {
	return r3.Vec{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: rng.NormFloat64()}
}
