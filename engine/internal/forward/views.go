package forward

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Views are the operators of one design. The views that are taken come first.
// Store builds them as matrices, for one image at a time, and Tile as tiles, for many.
type Views struct {
	Acquisition
	Angles, Weights []float64
	Tilts           []float64 // nil unless the design has them

	slots    []int
	families [kinds]*family // nil for a kind that the design does not need
}

// The kinds of operators. None has the weight. Without a simulation, the direct ones make the data too.
const (
	direct     = iota // Aⱼ
	derivative        // A′ⱼ in the angle, and after it that in the tilt

	source = derivative + design.Motions // the simulation's view, and after it its derivatives
	kinds  = 2 * source
)

// family is the operators of one kind, for all the views. Either form is nil until it is built.
type family struct {
	model  *Model
	motion cone.Motion
	stored []Operator
	tiles  *tiled.Matrix[float64]
}

// Views lists a design's views, with or without their derivatives. slots select the views' noise, and nil means their places in the design.
func (a Acquisition) Views(d design.Design, slots []int, differentiate bool) *Views {
	v, taken := &Views{Acquisition: a, Angles: slices.Concat(a.Taken, d.Angles)}, len(a.Taken)
	for j := range v.Angles {
		weight, slot := 1.0, j
		if j >= taken {
			weight = d.Weight(j - taken)
		}
		if j >= taken && slots != nil {
			slot = taken + slots[j-taken]
		}
		v.Weights, v.slots = append(v.Weights, weight), append(v.slots, slot)
	}
	if d.Tilts != nil {
		v.Tilts = append(make([]float64, taken), d.Tilts...)
	}
	for kind := range kinds {
		model, motion := []*Model{&v.Model, a.Simulation}[kind/source], cone.Motion(kind%source)
		if model != nil && (motion == cone.Still || differentiate && (motion == cone.ByAngle || v.Tilts != nil)) {
			v.families[kind] = &family{model: model, motion: motion}
		}
	}
	return v
}

// Differentiated reports whether the views have their derivatives.
func (v *Views) Differentiated() bool { return v.Motions() > 0 }

// Motions returns how many kinds of derivatives the views have: none, that in the angles, or that in the tilts too.
func (v *Views) Motions() (count int) {
	for count < design.Motions && v.families[derivative+count] != nil {
		count++
	}
	return count
}

// Store builds all the operators as matrices, unless that is done.
func (v *Views) Store(ctx context.Context, workers int) error {
	return v.StoreBeside(ctx, workers, func() error { return nil })
}

// StoreBeside is Store with a job that needs only the Aⱼ, and runs while the others are built.
func (v *Views) StoreBeside(ctx context.Context, workers int, beside func() error) (err error) {
	var begun []*family
	defer func() {
		for _, f := range begun {
			if err != nil {
				f.stored = nil
			}
		}
	}()
	jobs := func(f *family) (list []func() error) {
		if f == nil || f.stored != nil {
			return nil
		}
		f.stored, begun = make([]Operator, len(v.Angles)), append(begun, f)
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
		return parallel.For(ctx, workers, len(list), func(_, k int) error { return list[k]() })
	}
	if err := run(jobs(v.families[direct])); err != nil {
		return err
	}
	rest := []func() error{beside}
	for _, f := range v.families {
		rest = append(rest, jobs(f)...)
	}
	return run(rest)
}

// Matrices returns the Aⱼ, after Store.
func (v *Views) Matrices() ([]*csr.Matrix, error) { return Matrices(v.families[direct].stored...) }

// DerivativeMatrices returns the A′ⱼ, after Store. It is nil without derivatives.
func (v *Views) DerivativeMatrices() ([]*csr.Matrix, error) {
	if !v.Differentiated() {
		return nil, nil
	}
	return Matrices(v.families[derivative].stored...)
}

// Rays returns view j's part of a vector that has a value for every ray of the design.
func (v *Views) Rays(all []float64, j int) []float64 { return all[j*v.Model.Rays : (j+1)*v.Model.Rays] }

// Stack returns M, the weighted views on top of each other.
func (v *Views) Stack() (*csr.Matrix, error) {
	views, err := v.Matrices()
	entries := 0
	for _, view := range views {
		entries += len(view.Ind)
	}
	m := csr.New(v.Model.Pixels, v.Model.Rays*len(views), entries)
	for j, view := range views {
		m.AppendRows(view, v.Weights[j])
	}
	return m, err
}

// ZeroVector has a value for every view, the taken ones too. Its Angles and Tilts are nil without their derivatives.
func (v *Views) ZeroVector() design.Vector {
	zero := design.Vector{Weights: make([]float64, len(v.Angles))}
	if v.Differentiated() {
		zero.Angles = make([]float64, len(v.Angles))
	}
	if v.Motions() > 1 {
		zero.Tilts = make([]float64, len(v.Angles))
	}
	return zero
}

// WithoutTaken drops the taken views' part of such a vector.
func (v *Views) WithoutTaken(all design.Vector) design.Vector {
	all.Weights = all.Weights[len(v.Taken):]
	if all.Angles != nil {
		all.Angles = all.Angles[len(v.Taken):]
	}
	if all.Tilts != nil {
		all.Tilts = all.Tilts[len(v.Taken):]
	}
	return all
}

// Lengths returns every ray's sum over an image of ones. It stores the views, unless they are tiled or of volumes.
func (v *Views) Lengths(ctx context.Context, workers int, k *kernel.Set) ([]float64, error) {
	meter := v.TiledMeter(new(tiled.Scratch), k, workers)
	if v.Model.Volumes != nil {
		meter = v.VolumeMeter(new(cone.Projector[float64]), workers, true)
	} else if v.families[direct].tiles == nil {
		if err := v.Store(ctx, workers); err != nil {
			return nil, err
		}
		meter = v.StoredMeter()
	}
	lengths := make([]float64, len(v.Angles)*v.Model.Rays)
	meter.Project([][]float64{lengths}, [][]float64{slices.Repeat([]float64{1}, v.Model.Pixels)})
	return lengths, nil
}
