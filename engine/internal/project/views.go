package project

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Views are the operators of one design: those of a model, and those of a finer model that simulates the data, if there is one.
// Store builds them for one image at a time, and ForBatches for many.
type Views struct {
	design.Design // with all its weights
	Model         Model

	// By motion: the views themselves, and then the derivatives that are needed.
	own, simulated []*family
	workers        int
}

// family is the views of one model, or one kind of their derivatives. Either form is nil until it is built.
type family struct {
	model   *Model
	motion  cone.Motion
	stored  matrices
	batched Operator
}

// NewViews lists a design's views, with their derivatives in that many motions. simulation may be nil. They are built by that many workers.
func NewViews(m Model, simulation *Model, d design.Design, motions, workers int) *Views {
	v := &Views{Design: d, Model: m, workers: workers}
	for motion := cone.Still; motion <= cone.Motion(motions); motion++ {
		v.own = append(v.own, &family{model: &v.Model, motion: motion})
		if simulation != nil {
			v.simulated = append(v.simulated, &family{model: simulation, motion: motion})
		}
	}
	return v
}

// Derivatives returns how many kinds the views have: none, that in the angles, that in the tilts too, or also that in the banks.
func (v *Views) Derivatives() int { return len(v.own) - 1 }

// Operators are the views, and then each kind of their derivatives.
type Operators struct {
	Own       []Operator
	Simulated []Operator // nil without a simulation
}

func (v *Views) operators(of func(*family) Operator) (all Operators) {
	for _, f := range v.own {
		all.Own = append(all.Own, of(f))
	}
	for _, f := range v.simulated {
		all.Simulated = append(all.Simulated, of(f))
	}
	return all
}

// Stored returns the operators for one image at a time, after Store.
func (v *Views) Stored() Operators { return v.operators(func(f *family) Operator { return f.stored }) }

// Batched returns the operators for up to kernel.Wide images, after ForBatches. Before that they are nil.
func (v *Views) Batched() Operators {
	return v.operators(func(f *family) Operator { return f.batched })
}

// ForBatches builds the operators for many images at once. storage says how much of any tiles to keep.
func (v *Views) ForBatches(ctx context.Context, storage tiled.Storage) (err error) {
	for _, f := range slices.Concat(v.own, v.simulated) {
		if f.batched, err = f.model.forBatches(ctx, v, f, storage); err != nil {
			return err
		}
		if storage != tiled.Both {
			storage = tiled.Nothing // only the first is also used in float32
		}
	}
	return nil
}

// TileShape returns the grid that the views would have as tiles, and the most rays that would meet one.
func (v *Views) TileShape(ctx context.Context) (tiled.Grid, int, error) {
	return v.Model.tileShape(ctx, v)
}

// ForOne calls use with M, the weighted views on top of each other, and returns the operators for one image at a time.
func (v *Views) ForOne(ctx context.Context, use func(*csr.Matrix) error) (Operators, error) {
	return v.Model.stack(ctx, v, use)
}

// Store builds all the operators as matrices, unless that is done.
func (v *Views) Store(ctx context.Context) error {
	return v.storeBeside(ctx, func() error { return nil })
}

// storeBeside is Store with a job that needs only the Aⱼ, and runs while the others are built.
func (v *Views) storeBeside(ctx context.Context, beside func() error) (err error) {
	var begun []*family
	defer func() {
		for _, f := range begun {
			if err != nil {
				f.stored = nil
			}
		}
	}()
	jobs := func(f *family) (list []func() error) {
		if f.stored != nil {
			return nil
		}
		f.stored, begun = make(matrices, len(v.Angles)), append(begun, f)
		build := f.model.View
		if f.motion != cone.Still {
			build = f.model.Derivative
		}
		for j, angle := range v.Angles {
			list = append(list, func() (err error) {
				f.stored[j], err = build(angle)
				return err
			})
		}
		return list
	}
	run := func(list []func() error) error {
		return parallel.For(ctx, v.workers, len(list), func(_, k int) error { return list[k]() })
	}
	if err := run(jobs(v.own[cone.Still])); err != nil {
		return err
	}
	rest := []func() error{beside}
	for _, f := range slices.Concat(v.own, v.simulated) {
		rest = append(rest, jobs(f)...)
	}
	return run(rest)
}

// Matrices returns the Aⱼ, after Store.
func (v *Views) Matrices() []*csr.Matrix { return v.own[cone.Still].stored }

// DerivativeMatrices returns the A′ⱼ, after Store. It is nil without derivatives.
func (v *Views) DerivativeMatrices() []*csr.Matrix {
	if v.Derivatives() == 0 {
		return nil
	}
	return v.own[cone.ByAngle].stored
}

// Rays returns view j's part of a vector that has a value for every ray of the design.
func (v *Views) Rays(all []float64, j int) []float64 { return all[j*v.Model.Rays : (j+1)*v.Model.Rays] }

// Stack returns M, the weighted views on top of each other, after Store.
func (v *Views) Stack() *csr.Matrix {
	views, entries := v.Matrices(), 0
	for _, view := range views {
		entries += len(view.Ind)
	}
	m := csr.New(v.Model.Pixels, v.Model.Rays*len(views), entries)
	for j, view := range views {
		m.AppendRows(view, v.Weights[j])
	}
	return m
}

// Lengths returns every ray's sum over an image of ones. It stores the views, unless they are built for batches.
func (v *Views) Lengths(ctx context.Context) ([]float64, error) {
	a := v.own[cone.Still].batched
	if a == nil {
		if err := v.Store(ctx); err != nil {
			return nil, err
		}
		a = v.own[cone.Still].stored
	}
	lengths, ones := make([]float64, len(v.Angles)*v.Model.Rays), slices.Repeat([]float64{1}, v.Model.Pixels)
	a.Apply(&Workspace{Kernels: v.Model.kernels, Threads: v.workers, Alone: true}, [][]float64{lengths}, [][]float64{ones})
	return lengths, nil
}
