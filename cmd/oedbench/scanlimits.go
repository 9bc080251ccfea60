package main

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// builtInScanner also sets up the simulation on the input's own grid, if --size shrank that.
func (s *setup) builtInScanner() (*tomo.Scanner, error) {
	f, own := s.flags, s.unresampled
	if f.RowsPerView != 0 {
		return nil, usage("--rows-per-view belongs to --operator; the built-in scanner has --rays")
	}
	if f.SourceAxis != 0 && f.PixelSize == 0 {
		s.c.later("Without --pixel-size, the scanner's lengths are in pixels of the input.")
	}
	zoom := float64(max(own.Height, own.Width)) / float64(max(s.images.Height, s.images.Width))
	scanner, err := f.scanner(s.images.Height, s.images.Width, f.Rays, zoom)
	if err != nil {
		return nil, err
	}
	if s.scanner = scanner; zoom <= 1 {
		if !f.Fine {
			return scanner, nil
		}
		// Without a finer input, halving the pixels at least keeps the data from fitting the matrix exactly.
		size := 2 * max(s.images.Height, s.images.Width)
		if err := checkFits(s.source.Count, 2*s.images.Height, 2*s.images.Width, s.settings.Memory); err != nil {
			return nil, err
		}
		own = s.images.Resample(size)
	}
	fine, err := scanner.Refined(own.Height, own.Width)
	if err != nil {
		return nil, usage("%w", err)
	}
	if s.fine = (engine.Simulation{Model: fine, Images: own.Images}); f.Fine {
		s.settings.Simulation = s.fine
	}
	return scanner, nil
}

func (s *setup) loadTaken() (err error) {
	if s.flags.Taken != "" {
		s.settings.Taken, err = parseList("taken", s.flags.Taken)
		// A saved design must not depend on a file of angles.
		s.flags.Taken = listDigits(s.settings.Taken, -1)
	}
	return err
}

// loadMask reads an image of the input's shape, at any resolution, or makes the inscribed circle.
func (s *setup) loadMask() error {
	spec, height, width := s.flags.Mask, s.images.Height, s.images.Width
	switch spec {
	case "":
		return nil
	case "circle":
		s.settings.Mask = make([]float64, height*width)
		for k := range s.settings.Mask {
			if math.Hypot(float64(k/width)-float64(height-1)/2, float64(k%width)-float64(width-1)/2) <= float64(min(height, width))/2 {
				s.settings.Mask[k] = 1
			}
		}
		return nil
	}
	mask, err := stack.Read(spec, stack.Options{MaxBytes: s.settings.Memory, Notice: s.c.laterText})
	if err != nil {
		return usage("--mask: %w", err)
	}
	if n, _ := mask.Images.Dims(); n != 1 {
		return usage("--mask: %s holds %d images, and a mask is one", spec, n)
	}
	given := *mask
	mask = mask.Resample(max(height, width))
	var weights mat.Matrix = mat.NewDense(mask.Height, mask.Width, mask.Images.RawRowView(0))
	if s.source.columnMajor {
		weights = weights.T()
	}
	if rows, cols := weights.Dims(); rows != height || cols != width {
		return usage("--mask: %s is %d×%d, which is not the shape of the %d×%d images", spec, given.Height, given.Width, s.source.Height, s.source.Width)
	}
	s.settings.Mask = mat.DenseCopyOf(weights).RawMatrix().Data
	if greatest := floats.Max(s.settings.Mask); greatest > 0 {
		floats.Scale(1/greatest, s.settings.Mask)
	}
	return nil
}

// pixelSize is that of the reconstruction's grid, or zero for an operator.
func (s *setup) pixelSize() float64 {
	if s.scanner == nil {
		return 0
	}
	return s.scanner.Geometry().PixelSize
}
