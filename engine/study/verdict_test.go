package study

import (
	"math"
	"math/rand/v2"
	"slices"
)

// directionless returns images whose set has no direction: discs, rings, or bars that are turned at random.
func directionless(kind string, size, count int, seed uint64) *Array {
	const samples = 3 // along a pixel's side
	rng, a := rand.New(rand.NewPCG(seed, 1)), &Array{Shape: []int{count, size, size}, Values: make([]float64, count*size*size)}
	for image := range slices.Chunk(a.Values, size*size) {
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		shift, radius := 0.2*rng.Float64(), 0.35+0.35*rng.Float64()
		for k := range size * size * samples * samples {
			row, col := k/(size*samples), k%(size*samples)
			x, y := (2*float64(col)+1)/float64(size*samples)-1, (2*float64(row)+1)/float64(size*samples)-1
			u, v := x*cos+y*sin-shift, y*cos-x*sin
			r := math.Hypot(u, v)
			if kind == "discs" && r < radius || kind == "rings" && r < radius && r > radius/2 || kind == "bars" && math.Abs(u) < radius && math.Abs(v) < 0.3 {
				image[row/samples*size+col/samples] += 1.0 / (samples * samples)
			}
		}
	}
	return a
}
