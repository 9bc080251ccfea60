package part

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/grid"
)

func rectangle(x0, y0, x1, y1 float64) [][2]float64 {
	return [][2]float64{{x0, y0}, {x1, y0}, {x1, y1}, {x0, y1}}
}

func prism(bottom, top float64, loops ...[][2]float64) *mesh.Mesh {
	m := new(mesh.Mesh)
	Extrude(m, bottom, top, loops...)
	return m
}

// torus has the radii 3 and 1, and 2n² triangles.
func torus(n int) *mesh.Mesh {
	m := new(mesh.Mesh)
	at := func(i, j int) int32 { return int32(i%n*n + j%n) }
	for i := range n {
		for j := range n {
			sin, cos := math.Sincos(2 * math.Pi * float64(j) / float64(n))
			p := turned([2]float64{3 + cos, 0}, 360*float64(i)/float64(n))
			m.Points = append(m.Points, mesh.Point{p[0], p[1], sin})
			m.Triangles = append(m.Triangles, [3]int32{at(i, j), at(i+1, j), at(i+1, j+1)}, [3]int32{at(i, j), at(i+1, j+1), at(i, j+1)})
		}
	}
	return m
}

// enclosed is a closed mesh's volume, by the divergence theorem.
func enclosed(m *mesh.Mesh) (sum float64) {
	vector := func(i int32) r3.Vec { return r3.Vec{X: m.Points[i][0], Y: m.Points[i][1], Z: m.Points[i][2]} }
	for _, t := range m.Triangles {
		sum += r3.Dot(vector(t[0]), r3.Cross(vector(t[1]), vector(t[2]))) / 6
	}
	return math.Abs(sum)
}

func voxels(m *mesh.Mesh, size int, pose Pose) ([]float64, Grid) {
	s := fixture.Must(NewSolid(m, 2, 1))
	g := s.Fit(size, 0, true)
	values := make([]float64, g.Count())
	s.Draw(values, g, pose, 0)
	return values, g
}

func filled(values []float64, g Grid) float64 {
	return floats.Sum(values) * g.Pixel * g.Pixel * g.Pixel
}

func TestVoxelsHoldExactShares(t *testing.T) {
	// An L, whose foot is at the bottom of the picture and points to the right.
	s := fixture.Must(NewSolid(prism(0, 1.5, [][2]float64{{0, 0}, {3, 0}, {3, 1}, {1, 1}, {1, 2}, {0, 2}}), 2, 1))
	plane := []float64{0.5, 0.5, 0, 0, 0.5, 1, 1, 0.5}
	got := make([]float64, 8)
	s.Draw(got, Grid{grid.Shape{Depth: 1, Height: 2, Width: 4}, 1}, Pose{}, 0.3)
	fixture.Close(t, "plane", got, plane, 1e-9)

	got = make([]float64, 16)
	s.Draw(got, Grid{grid.Shape{Depth: 2, Height: 2, Width: 4}, 1}, Pose{Shift: r3.Vec{Z: 0.25}}, 0)
	fixture.Close(t, "volume", got, append(floats.ScaleTo(make([]float64, 8), 0.5, plane), plane...), 1e-9)
}

func TestTheVolumeIsKeptInAnyPose(t *testing.T) {
	m := torus(24)
	for _, pose := range []Pose{{}, {Turn: r3.Vec{X: 2, Y: -1, Z: 40}, Shift: r3.Vec{X: 0.1, Z: -0.05}}} {
		fixture.Near(t, "volume", filled(voxels(m, 20, pose)), enclosed(m), 1e-6)
	}
}

func TestBodiesAreUnitedAndCavitiesKept(t *testing.T) {
	m := prism(0, 4, rectangle(0, 0, 4, 4), rectangle(2, 0, 6, 4), rectangle(7, 0, 8, 4))
	Extrude(m, 1, 3, reversed(rectangle(0.5, 1, 1.5, 3)))
	s, g := fixture.Must(NewSolid(m, 2, 1)), Grid{grid.Shape{Depth: 10, Height: 10, Width: 18}, 0.5}
	values := make([]float64, g.Count())
	s.Draw(values, g, Pose{}, 0)
	fixture.Near(t, "volume", filled(values, g), 6*16+16-4, 1e-9)
}

// damaged returns a copy of a mesh without some triangles, and with every tenth turned over.
func damaged(m *mesh.Mesh, deleted int) *mesh.Mesh {
	rng, triangles := rand.New(rand.NewPCG(1, 2)), slices.Clone(m.Triangles)
	rng.Shuffle(len(triangles), func(i, j int) { triangles[i], triangles[j] = triangles[j], triangles[i] })
	for i := 0; i < len(triangles); i += 10 {
		slices.Reverse(triangles[i][:])
	}
	return &mesh.Mesh{Points: m.Points, Triangles: triangles[deleted:]}
}

// differing returns the share of the voxels that differ by more than 0.01.
func differing(a, b []float64) (share float64) {
	for i := range a {
		if math.Abs(a[i]-b[i]) > 0.01 {
			share += 1 / float64(len(a))
		}
	}
	return share
}

func TestHolesAndFlippedFacesAreRepaired(t *testing.T) {
	m := torus(24)
	want, _ := voxels(m, 24, Pose{})
	got, _ := voxels(damaged(m, 8), 24, Pose{})
	if s := fixture.Must(NewSolid(damaged(m, 8), 2, 1)); differing(got, want) > 0.001 || s.Holes == 0 || s.Flipped < 100 {
		t.Errorf("%g of the voxels differ, after %d holes and %d flips", differing(got, want), s.Holes, s.Flipped)
	}
}

func TestSurfacesWithoutAnInsideAreRefused(t *testing.T) {
	sheet := &mesh.Mesh{Points: []mesh.Point{{0, 0, 0}, {1, 0, 1}, {0, 1, 1}}, Triangles: [][3]int32{{0, 1, 2}}}
	half := torus(12)
	half.Triangles = slices.DeleteFunc(half.Triangles, func(t [3]int32) bool { return t[0]%12 < 6 })
	for m, want := range map[*mesh.Mesh]string{prism(1, 1, rectangle(0, 0, 1, 1)): "flat", sheet: "flat", half: "too open"} {
		if _, err := NewSolid(m, 2, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestThinWallsAreFound(t *testing.T) {
	for wall, isThin := range map[float64]bool{0.2: true, 1.5: false} {
		values, g := voxels(prism(0, 8, rectangle(0, 0, 8, 8), reversed(rectangle(wall, wall, 8-wall, 8-wall))), 24, Pose{Turn: r3.Vec{Z: 20}})
		if thin, all := g.Thin(values); (thin > 0.5*all) != isThin || !isThin && thin > 0.005*all {
			t.Errorf("a wall of %g pixels: %g of %g is thin", wall/g.Pixel, thin, all)
		}
	}
}

func TestCopiesHaveTheirPlayAndDefects(t *testing.T) {
	s := fixture.Must(NewSolid(prism(0, 1, rectangle(0, 0, 10, 4)), 2, 1))
	c := Copies{Original: s.Sections(), Grid: s.Fit(32, 0, false), Seed: 3, Degrees: 2, Pixels: 0.5, Defects: 2}
	var shifts, turns []float64
	for number := range 200 {
		made := Copy{Values: make([]float64, c.Grid.Count()), Flaws: make([]float64, c.Grid.Count())}
		c.Make(made, number, 10)
		again := Copy{Values: make([]float64, c.Grid.Count())}
		c.Make(again, number, 10)
		if share := floats.Norm(made.Flaws, 1) / floats.Sum(made.Values); !slices.Equal(made.Values, again.Values) || share == 0 || share > 0.1 {
			t.Fatalf("copy %d is not repeatable, or its defects are %g of it", number, share)
		}
		floats.Add(made.Values, made.Flaws)
		var xs, ys []float64
		c.Grid.eachVoxel(func(_, slice, row, col int) {
			p := c.Grid.Centre(slice, row, col)
			xs, ys = append(xs, p.X), append(ys, p.Y)
		})
		shifts = append(shifts, stat.Mean(xs, made.Values)/c.Grid.Pixel)
		turns = append(turns, math.Atan2(2*stat.Covariance(xs, ys, made.Values), stat.Variance(xs, made.Values)-stat.Variance(ys, made.Values))*90/math.Pi)
	}
	fixture.Near(t, "the shifts' deviation", stat.StdDev(shifts, nil), 0.5, 0.15)
	fixture.Near(t, "the turns' deviation", stat.StdDev(turns, nil), 2, 0.15)
	fixture.Near(t, "the mean turn", stat.Mean(turns, nil), 10, 0.05)
}

func TestAPictureIsTurnedAsItsSolid(t *testing.T) {
	s, pose := fixture.Must(NewSolid(Bracket(), 2, 1)), Pose{Turn: r3.Vec{X: 2, Z: 25}, Shift: r3.Vec{X: 0.4, Y: -0.3}}
	g := s.Fit(48, 0, true)
	upright, want, got := make([]float64, g.Count()), make([]float64, g.Count()), make([]float64, g.Count())
	s.Draw(upright, g, Pose{}, 0)
	s.Draw(want, g, pose, 0)
	Pictures{g, [][]float64{upright}}.Draw(got, g, pose, 0)
	if share := floats.Distance(got, want, 2) / floats.Distance(upright, want, 2); share > 0.15 {
		t.Errorf("the turned picture is off by %g of the move", share)
	}
}

func TestRealParts(t *testing.T) {
	var featuretype []float64
	for _, path := range fixture.Must(filepath.Glob(fixture.Data(t, "parts/*"))) {
		if !mesh.Is(path) || testing.Short() {
			continue
		}
		m := fixture.Must(mesh.Read(path))
		values, g := voxels(m, 128, Pose{})
		if s := fixture.Must(NewSolid(m, 2, 1)); s.Holes == 0 && s.Flipped == 0 {
			fixture.Near(t, path, filled(values, g), enclosed(m), 0.01)
		}
		if got, _ := voxels(damaged(m, 5), 128, Pose{}); differing(got, values) > 0.005 {
			t.Errorf("%s: without five triangles, %g of the voxels differ", path, differing(got, values))
		}
		if !strings.Contains(path, "featuretype") {
			continue
		}
		// The 3MF file has fewer triangles on its round faces, so single voxels there differ.
		if featuretype != nil && floats.Distance(values, featuretype, 1) > 0.002*floats.Sum(values) {
			t.Errorf("%s is another shape", path)
		}
		featuretype = values
	}
}

func BenchmarkVoxels(b *testing.B) {
	for _, n := range []int{224, 708} {
		m := torus(n)
		b.Run(fmt.Sprint(len(m.Triangles), " triangles"), func(b *testing.B) {
			for b.Loop() {
				voxels(m, 128, Pose{})
			}
		})
	}
}
