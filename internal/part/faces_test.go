package part

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/rigid"
)

// slanted returns the corners of a box of 2×4×8 about its centre, whose top is shifted along x.
func slanted(by float64) (points []r3.Vec) {
	for k := range 8 {
		top := float64(k/4*2 - 1)
		points = append(points, r3.Vec{X: float64(k%2*2-1) + by*top, Y: 2 * float64(k/2%2*2-1), Z: 4 * top})
	}
	return points
}

func TestABodySettlesOnAFaceThatHoldsItsCentre(t *testing.T) {
	for _, start := range rigid.Spiral(100) {
		down := Settle(slanted(0), start)
		if max(math.Abs(down.X), math.Abs(down.Y), math.Abs(down.Z)) < 1-1e-9 || r3.Dot(down, start) <= 0 {
			t.Fatalf("from %v it ends at %v", start, down)
		}
	}
	if down := (r3.Vec{Z: -1}); !Rests(slanted(0.5), down) || Rests(slanted(1.2), down) || Rests(slanted(0), r3.Unit(r3.Vec{X: 1, Y: 2})) {
		t.Error("a box must rest on its end while its centre is above that, and never on an edge")
	}
}
