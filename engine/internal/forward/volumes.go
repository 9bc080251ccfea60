package forward

import (
	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// VolumeSource makes the views of a scanner of volumes.
type VolumeSource struct {
	Scanner *tomo.Scanner
	Kernels *kernel.Set
	beam    *beam.Beam
}

// Sides returns the depth, the height and the width of the volumes.
func (s *VolumeSource) Sides() [3]int { return [3]int{s.beam.Slices, s.beam.Height, s.beam.Width} }

// Using returns the model whose products with volumes run on these kernels.
func (m Model) Using(k *kernel.Set) Model {
	if m.Volumes != nil {
		m.Volumes.Kernels = k
	}
	return m
}

// CheckViews refuses a design that the model can't measure.
func (m Model) CheckViews(d design.Design) error {
	if err := d.Check(); err != nil {
		return err
	}
	if m.Volumes == nil && d.Tilts != nil {
		return fault.Invalid("only the views of a volume have tilts")
	}
	for j := 0; j < len(d.Angles) && m.Volumes != nil; j++ {
		if err := cone.Check(m.Volumes.beam, d.Angles[j], d.Tilt(j)); err != nil {
			return err
		}
	}
	return nil
}

// Matrix returns views that have passed CheckViews, with their weights.
func (s *VolumeSource) Matrix(d design.Design) *cone.Matrix {
	return cone.NewMatrix(s.beam, d.Angles, d.Tilts, d.Weights, cone.Still)
}

// level returns the Model's View or Derivative, which are without a tilt.
func (s *VolumeSource) level(motion cone.Motion) func(float64) (Operator, error) {
	return func(angle float64) (Operator, error) {
		return volumeView{cone.NewMatrix(s.beam, []float64{angle}, nil, nil, motion), s.Kernels}, cone.Check(s.beam, angle, 0)
	}
}

// volumeView is the Operator of one view.
type volumeView struct {
	matrix  *cone.Matrix
	kernels *kernel.Set
}

func (v volumeView) projector() Projector {
	return cone.NewProjector[float64](v.matrix, v.kernels, 1, true)
}

func (v volumeView) Apply(dst, x []float64) { v.projector().Apply([][]float64{dst}, [][]float64{x}) }

func (v volumeView) AddAdjoint(dst, y []float64) {
	v.projector().AddAdjoint([][]float64{dst}, [][]float64{y})
}

// volumeProjector is one of several matrices that share a projector's scratch space.
type volumeProjector struct {
	matrix *cone.Matrix
	shared *cone.Projector[float64]
}

func (p volumeProjector) Apply(dst, x [][]float64) {
	p.shared.Matrix = p.matrix
	p.shared.Apply(dst, x)
}

func (p volumeProjector) AddAdjoint(dst, y [][]float64) {
	p.shared.Matrix = p.matrix
	p.shared.AddAdjoint(dst, y)
}

// VolumeMeter returns a meter for groups of volumes, which it takes one at a time if alone is set. It uses the projector's memory.
func (v *Views) VolumeMeter(shared *cone.Projector[float64], threads int, alone bool) *Meter {
	shared.Kernels, shared.Threads, shared.Alone = v.Model.Volumes.Kernels, threads, alone
	return v.newMeter(func(f *family) Projector {
		return volumeProjector{cone.NewMatrix(f.model.Volumes.beam, v.Angles, v.Tilts, nil, f.motion), shared}
	})
}
