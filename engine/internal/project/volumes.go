package project

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// traced is the Operator of the views of volumes, which are never stored.
type traced struct {
	beam   *beam.Beam
	views  design.Design
	matrix *cone.Matrix
	single bool // it computes in float32
}

func bound[T kernel.Float](p *cone.Projector[T], m *cone.Matrix, w *Workspace) *cone.Projector[T] {
	p.Matrix, p.Kernels, p.Threads = m, w.Kernels, w.Threads
	return p
}

func (t traced) Apply(w *Workspace, dst, x [][]float64) {
	if t.single {
		bound(&w.fastVolumes, t.matrix, w).Project(dst, x)
	} else {
		bound(&w.exactVolumes, t.matrix, w).Project(dst, x)
	}
}

func (t traced) AddAdjoint(w *Workspace, dst, y [][]float64) {
	if t.single {
		bound(&w.fastVolumes, t.matrix, w).AddAdjoint(dst, y)
	} else {
		bound(&w.exactVolumes, t.matrix, w).AddAdjoint(dst, y)
	}
}

// InLanes has only one lane, as the vector units work across a volume.
func (t traced) InLanes(weights []float64) Lanes {
	m := t.matrix
	if t.views.Weights = weights; slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		m = cone.NewMatrix(t.beam, t.views, cone.Still)
	}
	return func(w *Workspace, _ int) primal.Matrix {
		return primal.Matrix{
			Rows:       m.Rows(),
			PackRays:   func(dst []float64, lists [][]float64) { cone.Pack(m, dst, lists[0]) },
			UnpackRays: func(lists [][]float64, src []float64) { cone.Unpack(m, lists[0], src) },
			Exact:      func() primal.Products[float64] { return productsOf(&w.exactVolumes, m, w) },
			Fast:       productsOf(&w.fastVolumes, m, w),
		}
	}
}

func productsOf[T kernel.Float](p *cone.Projector[T], m *cone.Matrix, w *Workspace) primal.Products[T] {
	return primal.Products[T]{
		Apply:   func(rays, voxels []T) { bound(p, m, w).Apply(rays, voxels) },
		Adjoint: func(voxels, rays []T) { bound(p, m, w).Adjoint(voxels, rays) },
	}
}

// volumeForm is the form of a scanner of volumes.
type volumeForm struct {
	beam   *beam.Beam
	single bool // all its products are in float32
}

// inSingle returns the form that computes in float32, unless values of that size are beyond its range.
func (f volumeForm) inSingle(unit float64) volumeForm {
	f.single = unit > 1e-15 && unit < 1e15
	return f
}

func (f volumeForm) checkViews(d design.Design) error {
	for j, angle := range d.Angles {
		if err := cone.Check(f.beam, angle, d.Tilt(j)); err != nil {
			return err
		}
	}
	return nil
}

func (f volumeForm) trace(d design.Design, motion cone.Motion) traced {
	d.Weights = nil
	return traced{f.beam, d, cone.NewMatrix(f.beam, d, motion), f.single}
}

func (f volumeForm) at(_ Model, angle float64) (Operator, error) {
	d := design.Design{Angles: []float64{angle}}
	return f.trace(d, cone.Still), f.checkViews(d)
}

func (f volumeForm) forBatches(_ context.Context, v *Views, family *family, _ tiled.Storage) (Operator, error) {
	t := f.trace(v.Design, family.motion)
	t.matrix.List(f.single, v.workers)
	return t, nil
}

// stack stores M alone. The other products are traced, as ever.
func (f volumeForm) stack(ctx context.Context, v *Views, use func(*csr.Matrix) error) (Operators, error) {
	err := cmp.Or(v.ForBatches(ctx, tiled.Nothing), use(cone.NewMatrix(f.beam, v.Design, cone.Still).Stored()))
	return v.Batched(), err
}

func (f volumeForm) storedSize(_ Model, s Size) Size {
	// A voxel's basis function reaches about this far across the rays, and this far up them.
	const across, up = 2.5, 2
	b := f.beam
	meeting := min(float64(b.Rays), (math.Hypot(float64(b.Height), float64(b.Width))+2)/b.Pitch) * min(float64(b.Rows), float64(b.Depth+2)/b.Pitch)
	s.Rows, s.Entries = s.Views*meeting, s.Views*s.Pixels*max(1, across/b.Pitch)*max(1, up/b.Pitch)
	return s
}

func (volumeForm) tileShape(context.Context, *Views) (tiled.Grid, int, error) {
	return tiled.Grid{}, 0, nil
}

func (volumeForm) remembering(m Model, _ int, _, _ float64) (Model, float64) { return m, 0 }

// batchBytes counts the products in float32 and in float64, and those of a simulation.
func (f volumeForm) batchBytes(m Model, s Size, _, _ float64) (shared, worker float64) {
	lists, projector := cone.Values(m.Shape, s.Views, s.Views*float64(m.Rays))
	shared, worker = (4+8)*lists, (4+8)*projector
	if s.SimulatedPixels != 0 {
		lists, projector = cone.Values(m.Shape.Doubled(), s.Views, 4*s.Views*float64(m.Rays))
		shared, worker = shared+8*lists, worker+8*projector
	}
	share := math.Pow(s.Share, 2.0/3)
	return share * shared, share*worker + 8*s.Rows
}

func (f volumeForm) strongestRay(Model, float64) (float64, error) {
	const squares = 4.0 / 9 // of a ray's weights in each slice that it crosses, on average
	return math.Sqrt(squares * float64(f.beam.Across())), nil
}

// sweptViews is how many views are projected at once. More would save little of the time to load the volumes.
const sweptViews = 48

func (f volumeForm) project(ctx context.Context, m Model, o Options, d design.Design, dst, x [][]float64) error {
	w := &Workspace{Kernels: m.kernels, Threads: o.Workers}
	for places := range slices.Chunk(pick.All(len(d.Angles)), sweptViews) {
		if err := ctx.Err(); err != nil {
			return err
		}
		var rays [][]float64
		for _, all := range dst {
			rays = append(rays, all[places[0]*m.Rays:][:len(places)*m.Rays])
		}
		f.inSingle(o.Unit).trace(d.Pick(places), cone.Still).Apply(w, rays, x)
	}
	return nil
}

// correlate gives each worker other candidates.
func (f volumeForm) correlate(ctx context.Context, m Model, o Options, candidates design.Design, p Pairs, add func(int, float64)) error {
	if err := m.CheckViews(candidates); err != nil {
		return err
	}
	runs := slices.Collect(slices.Chunk(pick.All(len(candidates.Angles)), sweptViews/2))
	workspaces, scratch := make([]Workspace, o.Workers), make([][][]float64, o.Workers)
	return parallel.For(ctx, o.Workers, len(runs), func(worker, run int) error {
		w, views := &workspaces[worker], runs[run]
		a := f.inSingle(o.Unit).trace(candidates.Pick(views), cone.Still)
		w.Kernels = m.kernels
		for i := range p.Z {
			volumes := [][]float64{p.Z[i], p.E[i]}
			if p.Truths != nil {
				volumes = append(volumes, p.Truths[i])
			}
			rays := Sized(scratch[worker], len(volumes), len(views)*m.Rays)
			scratch[worker] = rays
			a.Apply(w, rays, volumes)
			if p.Truths != nil {
				p.Weigh(rays[0], rays[2])
			}
			for k, c := range views {
				add(c, floats.Dot(rays[0][k*m.Rays:][:m.Rays], rays[1][k*m.Rays:][:m.Rays]))
			}
		}
		return nil
	})
}
