package part

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/grid"
)

func drawn(m *mesh.Mesh, g Grid, pose Pose, height float64) []float64 {
	values := make([]float64, g.Count())
	fixture.Must(NewSolid(m, 2, 1)).Draw(values, g, pose, height)
	return values
}

func TestOverlappingBodiesGiveTheVoxelsOfTheirUnion(t *testing.T) {
	plate, left, right := rectangle(0, 0, 20, 20.5), rectangle(0, 0, 15, 20.5), rectangle(5, 0, 20, 20.5)
	for name, m := range map[string]*mesh.Mesh{
		"overlapping": prism(0, 2.5, left, right), "twice": prism(0, 2.5, plate, plate), "sharing edges": prism(0, 2.5, left, plate, right, left),
		"inside out": prism(2.5, 0, left, right), "not convex": prism(0, 2.5, right, [][2]float64{{15, 0}, {15, 5}, {8, 9}, {15, 15}, {15, 20.5}, {0, 20.5}, {0, 0}}),
	} {
		for _, g := range []Grid{{grid.Shape{Depth: 6, Height: 32, Width: 32}, 1}, {grid.Shape{Depth: 2, Height: 3, Width: 3}, 11}, {grid.Shape{Depth: 1, Height: 9, Width: 9}, 3.7}} {
			for _, pose := range []Pose{{}, {Turn: r3.Vec{Z: 31}, Shift: r3.Vec{X: 0.3}}} {
				if off := floats.Distance(drawn(m, g, pose, 0.4), drawn(prism(0, 2.5, plate), g, pose, 0.4), math.Inf(1)); off > 1e-9 {
					t.Errorf("%s, on %v: a voxel is off by %g", name, g, off)
				}
			}
		}
	}
}

// randomBoxes has whole numbers for corners, so that many faces, edges and corners coincide. It also returns the result's unit cubes.
func randomBoxes(rng *rand.Rand, cutters bool) (*mesh.Mesh, map[[3]int]bool) {
	m, cubes := new(mesh.Mesh), map[[3]int]bool{}
	for object := range 2 {
		own := map[[3]int]bool{}
		for i := range 4 {
			var from, to [3]int
			for axis := range from {
				from[axis] = rng.IntN(4)
				to[axis] = from[axis] + 1 + rng.IntN(4-from[axis])
			}
			cuts := cutters && i >= 2
			if cutters {
				m.Bodies = append(m.Bodies, mesh.Body{First: len(m.Triangles), Object: object, Cuts: cuts})
			}
			Extrude(m, float64(from[2]), float64(to[2]), rectangle(float64(from[0]), float64(from[1]), float64(to[0]), float64(to[1])))
			Grid{Shape: grid.Shape{Depth: to[2], Height: to[1], Width: to[0]}}.each(from, to, func(_, z, y, x int) { own[[3]int{x, y, z}] = !cuts })
		}
		for at, isFilled := range own {
			if isFilled {
				cubes[at] = true
			}
		}
	}
	return m, cubes
}

func TestRandomBoxesAreUnitedAndCut(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 300 {
		m, cubes := randomBoxes(rng, trial%2 == 1)
		if len(cubes) == 0 {
			continue
		}
		// A third stay as they are, a third are turned, and a third are then rounded as in an STL file.
		bounds, tolerance := emptyBox, 1e-7
		for at := range cubes {
			corner := r3.Vec{X: float64(at[0]), Y: float64(at[1]), Z: float64(at[2])}
			bounds = bounds.with(corner).with(r3.Add(corner, r3.Vec{X: 1, Y: 1, Z: 1}))
		}
		rotation := Pose{Turn: r3.Scale(90, normalVector(rng))}.rotation()
		for i := 0; i < len(m.Points) && trial%3 > 0; i++ {
			p := rotation.MulVec(r3.Vec{X: m.Points[i][0], Y: m.Points[i][1], Z: m.Points[i][2]})
			m.Points[i] = mesh.Point{p.X + 100, p.Y, p.Z}
			if trial%3 == 2 {
				m.Points[i], tolerance = mesh.Point{float64(float32(p.X)), float64(float32(p.Y)), float64(float32(p.Z))}, 1e-5
			}
		}
		if got := filled(voxels(m, 9, Pose{})); math.Abs(got/float64(len(cubes))-1) > tolerance {
			t.Errorf("trial %d: the volume is %v, want %d", trial, got, len(cubes))
		}
		if size := fixture.Must(NewSolid(m, 2, 1)).Size; trial%3 == 0 && r3.Norm(r3.Sub(size, r3.Box(bounds).Size())) > 1e-9 {
			t.Errorf("trial %d: the size is %v, want that of %v", trial, size, bounds)
		}
	}
}

// joined returns two meshes as one, with the second shifted along x.
func joined(a, b *mesh.Mesh, shift float64) *mesh.Mesh {
	m, first := &mesh.Mesh{Points: slices.Clone(a.Points), Triangles: slices.Clone(a.Triangles)}, int32(len(a.Points))
	for _, p := range b.Points {
		m.Points = append(m.Points, mesh.Point{p[0] + shift, p[1], p[2]})
	}
	for _, t := range b.Triangles {
		m.Triangles = append(m.Triangles, [3]int32{first + t[0], first + t[1], first + t[2]})
	}
	return m
}

func TestAUnionIsOneRoundBodyAndWhatThatLeavesOfTheOther(t *testing.T) {
	ring := torus(24)
	both, cut := joined(ring, ring, 1.3), joined(ring, ring, 1.3)
	cut.Bodies = []mesh.Body{{}, {First: len(ring.Triangles), Cuts: true}}
	fixture.Near(t, "volume", filled(voxels(both, 12, Pose{})), enclosed(ring)+filled(voxels(cut, 17, Pose{})), 1e-6)
}

func TestBodiesThatOnlyTouchKeepTheirTriangles(t *testing.T) {
	m := prism(0, 2, rectangle(0, 0, 2, 2), rectangle(2, 0, 4, 2), rectangle(4, 0.5, 5, 1), rectangle(6, 0, 7, 1))
	if s := fixture.Must(NewSolid(m, 2, 1)); s.United || s.Buried > 0 || len(s.triangles) != len(m.Triangles) {
		t.Errorf("united: %v, buried: %d, %d triangles", s.United, s.Buried, len(s.triangles))
	}
}

func TestAShellWithinMaterialIsCounted(t *testing.T) {
	cube, inner := prism(0, 20, rectangle(0, 0, 20, 20)), rectangle(5, 5, 15, 15)
	cavity := joined(cube, prism(15, 5, inner), 0)
	for name, c := range map[string]struct {
		*mesh.Mesh
		volume float64
		buried int
	}{
		"outwards": {joined(cube, prism(5, 15, inner), 0), 8000, 1}, "tiny": {joined(cube, prism(5, 5.01, rectangle(5, 5, 5.01, 5.01)), 0), 8000, 1},
		"inwards": {cavity, 7000, 0}, "loose in a cavity": {joined(cavity, prism(7, 9, rectangle(7, 7, 9, 9)), 0), 7008, 0},
	} {
		fixture.Near(t, name, filled(voxels(c.Mesh, 13, Pose{})), c.volume, 1e-9)
		if got := fixture.Must(NewSolid(c.Mesh, 2, 1)).Buried; got != c.buried {
			t.Errorf("%s: %d shells are buried", name, got)
		}
	}
}

func TestTheBracketHasOneVolumeOnEveryGrid(t *testing.T) {
	for _, size := range []int{6, 31} {
		fixture.Near(t, "volume", filled(voxels(Bracket(), size, Pose{})), 1035.2493, 1e-6)
	}
}
