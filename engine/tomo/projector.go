package tomo

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// Projector multiplies volumes by some views of a scanner, or by their derivatives, in float64.
// A volume's rays are views × rows × cells. It is safe for concurrent use.
type Projector struct {
	// Workers bounds the goroutines of a product; zero means all cores. The bits are the same for every value.
	Workers int

	beam   *beam.Beam
	views  design.Design
	motion cone.Motion
}

// Projector returns that of some views of a volume. Nil tilts are 0.
func (s *Scanner) Projector(angles, tilts []float64) (*Projector, error) {
	if tilts == nil {
		tilts = make([]float64, len(angles))
	}
	switch {
	case s.geometry.Depth == 0:
		return nil, errors.New("a projector is for volumes, and this scanner has no depth")
	case len(angles) == 0 || len(tilts) != len(angles):
		return nil, fmt.Errorf("a projector needs a tilt for each of at least one angle, and has %d angles and %d tilts", len(angles), len(tilts))
	}
	for j, angle := range angles {
		if err := cone.Check(hidden.Of(s), angle, tilts[j]); err != nil {
			return nil, err
		}
	}
	return &Projector{beam: hidden.Of(s), views: design.Design{Angles: angles, Tilts: tilts}.Clone()}, nil
}

// ByAngle returns the projector of the views' first derivatives in their angles, per degree.
// At a multiple of 90°, where a view has a kink, that is the mean of the derivatives from both sides.
func (p Projector) ByAngle() *Projector {
	p.motion = cone.ByAngle
	return &p
}

// ByTilt is ByAngle for the tilts.
func (p Projector) ByTilt() *Projector {
	p.motion = cone.ByTilt
	return &p
}

// Project sets each list of rays to the views of its volume. Several small volumes in one call take less time than in several.
func (p *Projector) Project(rays, volumes [][]float64) error {
	products, err := p.productsFor(rays, volumes)
	if err == nil {
		products.Project(rays, volumes)
	}
	return err
}

// BackProject sets each volume to the product of the exact transpose with its rays.
func (p *Projector) BackProject(volumes, rays [][]float64) error {
	products, err := p.productsFor(rays, volumes)
	if err == nil {
		for _, volume := range volumes {
			clear(volume)
		}
		products.AddAdjoint(volumes, rays)
	}
	return err
}

func (p *Projector) productsFor(rays, volumes [][]float64) (*cone.Projector[float64], error) {
	m := cone.NewMatrix(p.beam, p.views, p.motion)
	for i, volume := range volumes {
		if len(rays) != len(volumes) || len(volume) != m.Voxels() || len(rays[i]) != m.Rays() {
			return nil, fmt.Errorf("each volume needs %d voxels, and a list of %d rays", m.Voxels(), m.Rays())
		}
	}
	kernels, err := kernel.Named("")
	return &cone.Projector[float64]{Matrix: m, Kernels: kernels, Threads: cmp.Or(p.Workers, runtime.GOMAXPROCS(0))}, err
}

// Vectors returns a view as the twelve numbers of ASTRA's cone_vec, in the geometry's unit of length: the source, the detector's
// middle, the step to the next cell, and the step to the next row. For a parallel beam it is parallel3d_vec, which begins with the rays' direction.
func (s *Scanner) Vectors(angle, tilt float64) (numbers [12]float64) {
	return s.geometry.orbit().View(angle, tilt).Numbers()
}
