package part

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
)

// defect is an ellipsoid that takes a share of the material away. Its lengths are shares of the field's side, so a 64th is a pixel at 64×64.
type defect struct {
	length, thickness [2]float64 // the ranges of its half axes: two long ones, and a short one
	taken             [2]float64
}

// The defects come in turn. An inclusion is lighter than the material, as slag is: a denser one would be above the upper bound.
var defects = []defect{
	{length: [2]float64{0.015, 0.03}, thickness: [2]float64{0.012, 0.02}, taken: [2]float64{1, 1}},     // a void
	{length: [2]float64{0.04, 0.08}, thickness: [2]float64{0.003, 0.006}, taken: [2]float64{1, 1}},     // a crack
	{length: [2]float64{0.015, 0.03}, thickness: [2]float64{0.012, 0.02}, taken: [2]float64{0.4, 0.7}}, // an inclusion
}

// spoil gives an object in a pose that many defects, each with its centre in the material. void is as in Copies.
func spoil(values []float64, g Grid, pose Pose, count int, void float64, rng *rand.Rand) {
	// Material is what is above the mean, and above an eighth of the greatest value. That takes in the soft tissue of a head.
	material, rotation := floats.Sum(values)/float64(len(values)), pose.rotation()
	material = max(material, floats.Max(values)/8)
	if !slices.ContainsFunc(values, func(v float64) bool { return v > material }) {
		material = floats.Max(values) / 2
	}
	first := rng.IntN(len(defects))
	for k := range count {
		d, own := defects[(first+k)%len(defects)], rand.New(rand.NewPCG(rng.Uint64(), rng.Uint64()))
		between := func(r [2]float64) float64 { return r[0] + (r[1]-r[0])*own.Float64() }
		length, thickness, taken, normal := g.side()*between(d.length), g.side()*between(d.thickness), between(d.taken), g.within(normalVector(own))
		if void != 0 {
			length, thickness, taken = void/2, void/2, 1
		}
		// The places are drawn in the object's own frame, so a turned copy has the same defects.
		const tries = 20_000
		for range tries {
			half := func(n int) float64 { return g.Pixel * float64(n-1) * (own.Float64() - 0.5) }
			centre := r3.Add(rotation.MulVec(r3.Vec{X: half(g.Width), Y: half(g.Height), Z: half(g.Depth)}), pose.Shift)
			if g.at(values, centre) > material {
				carve(values, g, centre, r3.Unit(rotation.MulVec(normal)), length, thickness, taken)
				break
			}
		}
	}
}

// carve takes a share of the material from an ellipsoid whose short axis is along the normal. It samples each voxel at a few points.
func carve(values []float64, g Grid, centre, normal r3.Vec, length, thickness, taken float64) {
	const samples = 13 // of a lattice, which has as many places along each axis
	at, reach := g.Place(centre), max(length, thickness)/g.Pixel+1
	corner := func(sign float64) [3]int {
		return [3]int{int(at[0] + sign*reach), int(at[1] + sign*reach), int(at[2] + sign*reach)}
	}
	g.each(corner(-1), corner(1), func(i, slice, row, col int) {
		inside := 0.0
		for k := range samples {
			offset := func(step int) float64 { return g.Pixel * ((float64(k*step%samples)+0.5)/samples - 0.5) }
			p := g.within(r3.Add(r3.Sub(g.Centre(slice, row, col), centre), r3.Vec{X: offset(1), Y: offset(5), Z: offset(3)}))
			across := math.Pow(r3.Dot(p, normal), 2)
			if across/(thickness*thickness)+(r3.Norm2(p)-across)/(length*length) < 1 {
				inside++
			}
		}
		values[i] *= 1 - taken*inside/samples
	})
}
