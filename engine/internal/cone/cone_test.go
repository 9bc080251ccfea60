package cone

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/rigid"
)

func cube(side, cells int) *beam.Beam {
	return &beam.Beam{Shape: grid.Shape{Depth: side, Height: side, Width: side}, ZoomX: 1, ZoomY: 1, ZoomZ: 1, Rays: cells, Rows: cells, Samples: 2 * side, Orbit: geometry.Orbit{Detector: geometry.Detector{Pitch: 1}, SourceToAxis: 6 * float64(side), SourceToDetector: 6 * float64(side)}}
}

func random(count, length int) (all [][]float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range count {
		list := make([]float64, length)
		for i := range list {
			list[i] = rng.Float64()
		}
		all = append(all, list)
	}
	return all
}

// products returns a volume's views, and their back projection.
func products[T kernel.Float](m *Matrix, k *kernel.Set) []float64 {
	p := Projector[T]{Matrix: m, Kernels: k}
	x, y := random(1, m.Voxels()), random(1, m.Rays())
	p.Project(y, x)
	p.AddAdjoint(x, y)
	return append(y[0], x[0]...)
}

func TestEveryKernelSetGivesPlainGosProducts(t *testing.T) {
	b := cube(19, 30)
	b.Depth, b.Width = 37, 35
	m := NewMatrix(b, design.Design{Angles: []float64{0, 33, 200}, Tilts: []float64{0, 20, -70}, Weights: []float64{1, 0.5, 0.1}}, Still)
	want := products[float64](m, fixture.Must(kernel.Named("go")))
	for _, k := range kernel.Available() {
		fixture.Close(t, k.Name+" in float64", products[float64](m, k), want, 1e-13)
		fixture.Close(t, k.Name+" in float32", products[float32](m, k), want, 3e-6)
	}
}

func BenchmarkSweeps(b *testing.B) {
	angles := []float64{3, 21, 39, 57, 75, 93, 111, 129, 147, 165}
	for _, c := range [][3]int{{9, 32, 0}, {17, 64, 0}, {64, 64, 0}, {128, 128, 0}, {17, 64, 20}, {128, 128, 20}, {128, 128, 60}} {
		depth, side, tilt := c[0], c[1], c[2]
		scanner := cube(side, side*23/16)
		scanner.Depth = depth
		m := NewMatrix(scanner, design.Design{Angles: angles, Tilts: slices.Repeat([]float64{float64(tilt)}, len(angles))}, Still)
		p := Projector[float32]{Matrix: m, Kernels: kernel.Available()[0]}
		voxels, rays := kernel.AlignedOf[float32](m.Voxels()), kernel.AlignedOf[float32](m.Rows())
		for i, product := range []func(){func() { p.Adjoint(voxels, rays) }, func() { p.Apply(rays, voxels) }} {
			b.Run(fmt.Sprintf("%dx%d/tilt%d/%s", depth, side, tilt, []string{"back", "forward"}[i]), func(b *testing.B) {
				product()
				for b.Loop() {
					product()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*m.Voxels()*len(angles)), "ns/voxel/view")
			})
		}
	}
}

func TestTheStoredViewsAreTheTracedOnes(t *testing.T) {
	b := cube(7, 9)
	b.Depth, b.Height, b.Pitch, b.Offset = 4, 6, 1.4, 0.3
	d := design.Design{Angles: []float64{0, 33, 200, 70}, Tilts: []float64{0, 0, -70, 10}, Weights: []float64{1, 0.5, 2, 0}}
	m := NewMatrix(b, d, Still)
	x, traced, stored := random(1, m.Voxels()), random(1, m.Rays()), make([]float64, m.Rays())
	(&Projector[float64]{Matrix: m, Kernels: kernel.Available()[0]}).Project(traced, x)
	m.Stored().Mul(stored, x[0])
	fixture.Close(t, "the views", stored, traced[0], 1e-12)
}

func TestEveryAxisMayBeUpright(t *testing.T) {
	for _, turn := range []r3.Vec{{X: 90}, {X: -90}, {Y: 90}, {X: 180}, {X: 70, Y: 20, Z: 30}, {X: 20, Y: -55}} {
		b := cube(19, 28)
		b.Depth, b.Width, b.Mount = 17, 21, &rigid.Pose{Rotation: rigid.About(turn)}
		m := NewMatrix(b, design.Design{Angles: []float64{0, 33, 200}, Tilts: []float64{0, 0, -70}}, Still)
		p := Projector[float64]{Matrix: m, Kernels: kernel.Available()[0]}
		x, y, traced, stored, back := random(1, m.Voxels()), random(1, m.Rays()), random(1, m.Rays()), make([]float64, m.Rays()), make([]float64, m.Voxels())
		p.Project(traced, x)
		m.Stored().Mul(stored, x[0])
		fixture.Close(t, fmt.Sprint("the views after ", turn), stored, traced[0], 1e-11)
		p.AddAdjoint([][]float64{back}, y)
		fixture.Near(t, fmt.Sprint("the transpose after ", turn), floats.Dot(back, x[0]), floats.Dot(y[0], traced[0]), 1e-12)
	}
}
