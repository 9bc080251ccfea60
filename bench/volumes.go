package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// The volumes are copies of the built-in part in a cube, with the source four sides from the axis. They are reconstructed with this λ.
const volumeTV = 0.3

var (
	inVoxels      = &variable{"voxels", [2]float64{1, 4.0 / 3}}
	inVolumeViews = &variable{"views", [2]float64{0.5, 1.5}}
	inCopies      = &variable{"copies", [2]float64{0.5, 1}}
)

// ofVolumes returns the workload of the suite's gradients.
func (w workload) ofVolumes() workload {
	w.TV = volumeTV
	w.subject, w.Workers, w.Size, w.Count = volumeSubject{}, 1, max(w.Size/2, 4), min(w.Count, kernel.Narrow)
	return w
}

// volumeGroups times the projector, and how a gradient scales.
func volumeGroups(w workload, quick bool) []group {
	if quick {
		return nil
	}
	w = w.ofVolumes()
	groups := []group{{lanePeakJob(backend(w.Kernels)), streamJob(w.Memory, false)}}
	for _, f := range []int{2, 4} {
		v := w
		v.Size, v.Views = f*w.Size, 2*w.Views
		groups = append(groups, v.productGroup(groups[0][0].Name))
	}
	var voxels, views, copies group
	for f := 1; f <= 3; f++ {
		bySize, byViews, byCount := w, w, w
		bySize.Size, byViews.Views, byCount.Count = max(f*w.Size/2, 4), f*w.Views, w.Count<<(f-1)
		voxels = append(voxels, bySize.volumePoint(inVoxels, bySize.Size*bySize.Size*bySize.Size))
		views = append(views, byViews.volumePoint(inVolumeViews, byViews.Views))
		copies = append(copies, byCount.volumePoint(inCopies, byCount.Count))
	}
	sections, tilted := w, w
	sections.subject, sections.Size, tilted.MaxTilt = imageSubject{}, 2*w.Size, 20
	kinds := group{w.gradientJob("volumes/variation/volume"), tilted.gradientJob("volumes/variation/tilted"), sections.gradientJob("volumes/variation/images")}
	for i := range kinds {
		kinds[i].peak = streamName
	}
	return append(groups, kinds.againstFirst(), voxels.againstFirst(), views.againstFirst(), copies.againstFirst(), w.volumeRanks())
}

func (w workload) volumePoint(v *variable, x int) job {
	return w.gradientJob(fmt.Sprintf("volumes/%s/%[1]s=%d", v.name, x)).at(v, x)
}

// volumeRanks gives each of the most ranks that there are a batch of its own.
func (w workload) volumeRanks() group {
	w.Count *= w.driver.all().Size()
	g := group{w.volumePoint(inRanks, 1)}
	for _, n := range w.driver.sizes() {
		g = append(g, w.job(fmt.Sprint("volumes/ranks/ranks=", n), sharedCheck, onRanks(setUpVolumes, n)).at(inRanks, n))
	}
	return g.againstFirst()
}

// productGroup times the products with one volume and with a batch, untilted and tilted.
func (w workload) productGroup(peak string) (g group) {
	for _, tilt := range []float64{0, 20} {
		for _, w.Count = range []int{1, kernel.Wide} {
			name := fmt.Sprintf("volumes/products/%v/tilt=%g/", w, tilt)
			d := w.design()
			d.Tilts = slices.Repeat([]float64{tilt}, w.Views)
			for i, j := range []job{w.job(name+"project", "float64", projection(d)), w.job(name+"back-float64", "⟨Ax,y⟩ = ⟨x,Aᵀy⟩", backProjection(d))} {
				// An update is one voxel of one volume in one view. It takes six products and sums, and reads or writes that voxel.
				j.updates = math.Pow(float64(w.Size), 3) * float64(w.Views*w.Count)
				j.flops, j.bytes, j.peak = 12*j.updates, float64(4+4*i)*j.updates, peak
				g = append(g, j)
			}
		}
	}
	return g
}

// viewsOf returns the float64 projector of a design, and the views of the problem's volumes.
func (p problem) viewsOf(d engine.Design) (projector *tomo.Projector, volumes, views [][]float64, err error) {
	if projector, err = p.scanner.Projector(d.Angles, d.Tilts); err != nil {
		return nil, nil, nil, err
	}
	projector.Workers = 1
	rays, _ := p.scanner.Dims()
	for i := range p.Count {
		volumes, views = append(volumes, p.truth.RawRowView(i)), append(views, make([]float64, rays*p.Views))
	}
	return projector, volumes, views, projector.Project(views, volumes)
}

func projection(d engine.Design) builder {
	return func(ctx context.Context, p problem, _ *Case) (operation, error) {
		var data *mat.Dense
		return operation{
			run: func() (err error) { data, err = p.Project(ctx, d); return err },
			check: func() error {
				_, _, views, err := p.viewsOf(d)
				return cmp.Or(err, within("the views' error", distance(data.RawMatrix().Data, slices.Concat(views...)), 1e-5))
			},
		}, nil
	}
}

func backProjection(d engine.Design) builder {
	return func(_ context.Context, p problem, _ *Case) (operation, error) {
		projector, volumes, views, err := p.viewsOf(d)
		var back [][]float64
		for _, volume := range volumes {
			back = append(back, make([]float64, len(volume)))
		}
		return operation{
			run: func() error { return projector.BackProject(back, views) },
			check: func() error {
				last := len(back) - 1
				return within("the transpose's error", distance([]float64{floats.Dot(volumes[last], back[last])}, []float64{floats.Dot(views[last], views[last])}), 1e-10)
			},
		}, err
	}
}

func (w workload) volumeScanner() (*tomo.Scanner, error) {
	scanner, err := tomo.New(tomo.Geometry{Depth: w.Size, Height: w.Size, Width: w.Size, SourceToAxis: 4 * float64(w.Size), SourceToDetector: 8 * float64(w.Size)})
	if err != nil {
		return nil, invalid("%w", err)
	}
	return scanner, nil
}

// volumeSubject is copies of the built-in part, in a cone beam.
type volumeSubject struct{}

func (volumeSubject) updates(w workload) float64 {
	return 2 * math.Pow(float64(w.Size), 3) * float64(w.Views)
}

// fits goes by what a voxel takes: in each copy, and in the solver.
func (volumeSubject) fits(w workload) error {
	const copyBytes, solverBytes = 32, 200
	if need := math.Pow(float64(w.Size), 3) * float64(copyBytes*w.Count+solverBytes); need > float64(w.Memory) {
		return invalid("not enough memory: the volumes need %s, and the budget is %s; with that many, no size above %d can fit",
			memory.Format(need), memory.Format(float64(w.Memory)), int(float64(w.Size)*math.Cbrt(float64(w.Memory)/need)))
	}
	_, err := w.volumeScanner()
	return err
}

func (volumeSubject) build(w workload) (p problem, err error) {
	solid, err := part.NewSolid(part.Bracket(), 2, 1)
	if err != nil {
		return p, err
	}
	copies := part.Copies{Original: solid, Grid: solid.Fit(w.Size, 0, true), Seed: w.Seed, Degrees: 1, Pixels: 0.5, Defects: 6}
	copies.Grid.Depth = w.Size
	p.workload, p.truth = w, mat.NewDense(w.Count, copies.Grid.Count(), nil)
	for i := range w.Count {
		copies.Make(part.Copy{Values: p.truth.RawRowView(i)}, i, 0)
	}
	if p.scanner, err = w.volumeScanner(); err == nil {
		p.Problem, err = engine.New(p.scanner, p.truth, w.settings())
	}
	return p, err
}
