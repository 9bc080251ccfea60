package tomo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/fixture"
)

func randomLists(count, length int) (all [][]float64) {
	rng := rand.New(rand.NewPCG(uint64(length), 2))
	for range count {
		list := make([]float64, length)
		for i := range list {
			list[i] = rng.NormFloat64()
		}
		all = append(all, list)
	}
	return all
}

func viewsOf(s *Scanner, p *Projector, volumes ...[]float64) [][]float64 {
	rays, _ := s.Dims()
	views := randomLists(len(volumes), rays*len(p.views.Angles))
	return fixture.Must(views, p.Project(views, volumes))
}

// someScanners are a parallel beam, a wide cone on a stage, one with coarse cells, and a finer grid.
func someScanners() []*Scanner {
	wide := fixture.Must(New(Geometry{Depth: 11, Height: 7, Width: 6, SourceToAxis: 14, SourceToDetector: 30, Offset: 1.3, Zero: 90, Reverse: true}))
	return []*Scanner{
		fixture.Must(New(Geometry{Depth: 18, Height: 5, Width: 8})), wide,
		fixture.Must(New(Geometry{Depth: 4, Height: 6, Width: 6, Pitch: 1.7, Rows: 3})), fixture.Must(wide.Refined(14, 12)),
	}
}

var someAngles, someTilts = []float64{0, 20.3, 45, 141.7, 270, 301.1}, []float64{0, 0, 12.2, -33.3, 90, 61.7}

// The Gaussian is that of the reference model, whose line integrals are known.
func gaussianError(t *testing.T, side int, sourceToAxis float64) (worst float64) {
	const field, width = 32, 3.5
	centre, pixel := r3.Vec{X: 2, Y: -3, Z: 1.5}, field/float64(side)
	s := fixture.Must(New(Geometry{Depth: side, Height: side, Width: side, PixelSize: pixel, SourceToAxis: sourceToAxis, SourceToDetector: 2 * sourceToAxis, Rays: 41, Rows: 37}))
	var volume []float64
	place := func(i int) float64 { return (float64(i%side) - float64(side-1)/2) * pixel }
	for i := range side * side * side {
		volume = append(volume, math.Exp(-r3.Norm2(r3.Sub(r3.Vec{X: place(i), Y: -place(i / side), Z: place(i / side / side)}, centre))/(2*width*width)))
	}
	views, pitch := viewsOf(s, fixture.Must(s.Projector(someAngles, someTilts)), volume)[0], s.Geometry().Pitch
	for i, got := range views {
		j, along, up := i/(37*41), float64(i%41-20), float64(18-i/41%37)
		a, b := someAngles[j]*math.Pi/180, someTilts[j]*math.Pi/180
		d, u := r3.Vec{X: -math.Sin(a) * math.Cos(b), Y: math.Cos(a) * math.Cos(b), Z: math.Sin(b)}, r3.Vec{X: math.Cos(a), Y: math.Sin(a)}
		source, cell := r3.Scale(-sourceToAxis, d), r3.Add(r3.Scale(sourceToAxis, d), r3.Scale(pitch, r3.Add(r3.Scale(along, u), r3.Scale(up, r3.Cross(u, d)))))
		miss := r3.Norm2(r3.Cross(r3.Sub(centre, source), r3.Unit(r3.Sub(cell, source))))
		worst = max(worst, math.Abs(got*pixel/(math.Sqrt(2*math.Pi)*width)-math.Exp(-miss/(2*width*width))))

		v := s.Vectors(someAngles[j], someTilts[j])
		got := []float64{v[0], v[1], v[2], v[3] + along*v[6] - up*v[9], v[4] + along*v[7] - up*v[10], v[5] + along*v[8] - up*v[11]}
		fixture.Close(t, "the source and a cell", got, []float64{source.X, source.Y, source.Z, cell.X, cell.Y, cell.Z}, 1e-12)
	}
	return worst
}

func TestViewsOfAGaussianConverge(t *testing.T) {
	for _, source := range []float64{32, 300} {
		coarse, fine := gaussianError(t, 32, source), gaussianError(t, 64, source)
		if coarse > 0.03 || fine > coarse/3 {
			t.Errorf("with the source at %g the errors are %g and %g of the peak", source, coarse, fine)
		}
		t.Log(coarse, fine)
	}
}

func TestBackProjectionIsTheTranspose(t *testing.T) {
	for _, s := range someScanners() {
		p := fixture.Must(s.Projector(someAngles, someTilts))
		rays, voxels := s.Dims()
		for _, p := range []*Projector{p, p.ByAngle(), p.ByTilt()} {
			for _, count := range []int{1, 5, 17} {
				x, y, back := randomLists(count, voxels), randomLists(count, rays*len(someAngles)), randomLists(count, voxels)
				fixture.Must(0, p.BackProject(back, y))
				for i, views := range viewsOf(s, p, x...) {
					fixture.Near(t, fmt.Sprint("⟨x,Aᵀy⟩ of ", count), floats.Dot(x[i], back[i]), floats.Dot(views, y[i]), 1e-10)
				}
			}
		}
	}
}

func TestProjectorDerivativesMatchDifferences(t *testing.T) {
	const h = 1e-6
	moved := func(list []float64, by float64) []float64 {
		list = slices.Clone(list)
		floats.AddConst(by, list)
		return list
	}
	angles, tilts := []float64{0, 20.3, 141.7, 270, 45, 44.9, 77, 130}, []float64{0, 0, -33.3, 61.7, 45, 47.3, 0.4, 90 - 2*h}
	for _, s := range someScanners() {
		_, voxels := s.Dims()
		p := fixture.Must(s.Projector(angles, tilts))
		for _, x := range [][][]float64{randomLists(1, voxels), randomLists(3, voxels)} {
			at := func(byAngle, byTilt float64) []float64 {
				return viewsOf(s, fixture.Must(s.Projector(moved(angles, byAngle), moved(tilts, byTilt))), x...)[0]
			}
			for name, c := range map[string][3][]float64{"angle": {viewsOf(s, p.ByAngle(), x...)[0], at(h, 0), at(-h, 0)}, "tilt": {viewsOf(s, p.ByTilt(), x...)[0], at(0, h), at(0, -h)}} {
				floats.Sub(c[1], c[2])
				floats.Scale(0.5/h, c[1])
				fixture.Close(t, "the derivative in the "+name, c[0], c[1], 1e-5)
			}
		}
	}
}

func TestLevelViewsAreThoseOfTheSlices(t *testing.T) {
	const depth, height, width = 5, 37, 6
	volume := randomLists(1, depth*height*width)[0]
	for _, source := range []float64{0, 1e10} {
		g := Geometry{Height: height, Width: width, SourceToAxis: source, SourceToDetector: 2 * source, Rays: 40}
		flat := fixture.Must(New(g))
		g.Depth, g.Rows = depth, depth
		s := fixture.Must(New(g))
		for _, angle := range []float64{0, 1.3, 71.1} {
			view := viewsOf(s, fixture.Must(s.Projector([]float64{angle}, nil)), volume)[0]
			for _, slice := range []int{0, 1, 4} {
				var want mat.VecDense
				want.MulVec(fixture.Must(flat.View(angle)).ToDense(), mat.NewVecDense(height*width, volume[slice*height*width:][:height*width]))
				fixture.Close(t, "a row", view[(depth-1-slice)*40:][:40], want.RawVector().Data, 1e-7)
			}
		}
	}
}

func TestTiltedViewsTendToLevelOnes(t *testing.T) {
	tall := fixture.Must(New(Geometry{Depth: 50, Height: 230, Width: 9, SourceToAxis: 300, SourceToDetector: 400, Rays: 30, Rows: 70}))
	for _, s := range append(someScanners(), tall) {
		_, voxels := s.Dims()
		level, tilted := fixture.Must(s.Projector(someAngles, nil)), fixture.Must(s.Projector(someAngles, slices.Repeat([]float64{1e-12}, len(someAngles))))
		for _, x := range [][][]float64{randomLists(1, voxels), randomLists(3, voxels)} {
			fixture.Close(t, "views", viewsOf(s, tilted, x...)[0], viewsOf(s, level, x...)[0], 1e-10)
		}
	}
}

func TestProjectionsHaveTheSameBitsForAnyWorkersAndLanes(t *testing.T) {
	s := fixture.Must(New(Geometry{Depth: 40, Height: 36, Width: 36, SourceToAxis: 80, SourceToDetector: 160}))
	_, voxels := s.Dims()
	x, p := randomLists(9, voxels), fixture.Must(s.Projector(someAngles, someTilts))
	both := func(workers, count int) []float64 {
		p.Workers = workers
		views, back := viewsOf(s, p, x[:count]...), randomLists(count, voxels)
		fixture.Must(0, p.BackProject(back, views))
		return append(views[0], back[0]...)
	}
	alone, inLanes := both(1, 1), both(1, 9)
	if !slices.Equal(both(3, 1), alone) || !slices.Equal(both(3, 4), inLanes) {
		t.Error("the bits differ")
	}
	fixture.Close(t, "alone", alone, inLanes, 1e-12)
}

func TestBadProjectorsAreRefused(t *testing.T) {
	tall := fixture.Must(New(Geometry{Depth: 40, Height: 4, Width: 4, SourceToAxis: 10, SourceToDetector: 20}))
	p := fixture.Must(tall.Projector([]float64{0}, nil))
	errorOf := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"no depth":          errorOf(fixture.Must(NewParallel(4, 4, 0)).Projector([]float64{0}, nil)),
		"1 angles and 2":    errorOf(tall.Projector([]float64{0}, []float64{0, 0})),
		"from -90 to 90":    errorOf(tall.Projector([]float64{0}, []float64{math.NaN()})),
		"inside the volume": errorOf(tall.Projector([]float64{0}, []float64{60})),
		"not stored":        errorOf(tall.View(0)),
		"only for volumes":  errorOf(New(Geometry{Height: 4, Width: 4, Rows: 2})),
		"640 voxels":        p.Project(randomLists(1, 3), randomLists(1, 640)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
