package tiled

import "github.com/oedbench/oedbench/internal/linalg/kernel"

// Projector multiplies up to kernel.Wide row-major images by a matrix. Its vectors of rays are as for PackRays.
type Projector struct {
	Matrix  *Matrix[float64]
	Scratch *Scratch
	Kernels *kernel.Set
	Threads int
}

// Scratch is the memory of the projectors that one goroutine uses.
type Scratch struct {
	sweeper      Sweeper[float64]
	pixels, rays []float64
}

func (p Projector) prepare(images int) *Scratch {
	s := p.Scratch
	s.sweeper.Matrix, s.sweeper.Lanes, s.sweeper.Threads = p.Matrix, kernel.LanesOf[float64](p.Kernels, images), p.Threads
	s.pixels = Resized(s.pixels, p.Matrix.Slots()*s.sweeper.Lanes.Width)
	s.rays = Resized(s.rays, p.Matrix.Rows()*s.sweeper.Lanes.Width)
	return s
}

// Apply sets each dst to M·x.
func (p Projector) Apply(dst, x [][]float64) {
	s := p.prepare(len(x))
	p.Matrix.Pack(s.pixels, x)
	s.sweeper.Sweep(s.rays, s.pixels, nil, nil)
	p.Matrix.UnpackRays(dst, s.rays)
}

// AddAdjoint adds Mᵀ·y to each dst.
func (p Projector) AddAdjoint(dst, y [][]float64) {
	s := p.prepare(len(y))
	p.Matrix.PackRays(s.rays, y)
	s.sweeper.Sweep(nil, s.pixels, s.rays, nil)
	lanes := s.sweeper.Lanes.Width
	p.Matrix.Each(func(pixel, slot int) {
		for lane, image := range dst {
			image[pixel] += s.pixels[slot*lanes+lane]
		}
	})
}

// Forget drops what refers to a matrix, and keeps the memory.
func (s *Scratch) Forget() { s.sweeper.Matrix = nil }
