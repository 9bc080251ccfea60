package rigid

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func TestTurnsComeBack(t *testing.T) {
	if got := About(r3.Vec{Z: 90}).Apply(Axis(0)); r3.Norm(r3.Sub(got, Axis(1))) > 1e-15 {
		t.Errorf("a quarter turn about z takes x to %v", got)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for _, axis := range Spiral(200) {
		degrees := min(180, 200*rng.Float64())
		pose := Pose{About(r3.Scale(degrees, axis)), r3.Vec{X: rng.Float64(), Z: 3}}
		found, by := pose.Turn()
		if !pose.IsProper() || About(r3.Scale(by, found)).From(pose.Rotation) > 1e-6 || r3.Norm(r3.Sub(pose.Then(pose.Back()).Move(axis), axis)) > 1e-12 {
			t.Fatalf("%v° about %v gives %v° about %v", degrees, axis, by, found)
		}
	}
	if (Rotation{{1, 0, 0}, {0, -1, 0}, {0, 0, 1}}).IsProper() {
		t.Error("a mirror is taken for a rotation")
	}
}
