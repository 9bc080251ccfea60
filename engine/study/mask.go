package study

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/input/stack"
)

// loadMask reads an image of the input's shape, at any resolution, or makes the inscribed circle. Its greatest weight becomes 1.
func (s *Study) loadMask() error {
	spec, height, width := s.Settings.Mask, s.images.Height, s.images.Width
	switch spec {
	case "":
		return nil
	case "circle":
		s.engine.Mask = inscribedCircle(height, width)
		return nil
	}
	given, err := s.readMask()
	if err != nil {
		return err
	}
	mask := given.Resample(max(height, width))
	var weights mat.Matrix = mat.NewDense(mask.Height, mask.Width, mask.Images.RawRowView(0))
	if s.Source.columnMajor {
		weights = weights.T()
	}
	if rows, cols := weights.Dims(); rows != height || cols != width {
		return invalid("--mask: %s is %d×%d, which is not the shape of the %d×%d images", spec, given.Height, given.Width, s.Source.Height, s.Source.Width)
	}
	s.engine.Mask = mat.DenseCopyOf(weights).RawMatrix().Data
	if greatest := floats.Max(s.engine.Mask); greatest > 0 {
		floats.Scale(1/greatest, s.engine.Mask)
	}
	return nil
}

func (s *Study) readMask() (*stack.Stack, error) {
	if s.Settings.Mask == fromArray {
		m, err := s.denseMatrix("mask", "")
		if err != nil {
			return nil, err
		}
		height, width := m.Dims()
		return &stack.Stack{Height: height, Width: width, Images: mat.NewDense(1, height*width, m.RawMatrix().Data)}, nil
	}
	mask, err := s.readOne(s.Settings.Mask, "a mask")
	if err != nil {
		return nil, invalid("--mask: %w", err)
	}
	return mask, nil
}

// readOne reads a file that must hold one image.
func (s *Study) readOne(path, what string) (*stack.Stack, error) {
	image, err := stack.Read(path, stack.Options{MaxBytes: s.engine.Memory, Notice: s.Settings.Notice})
	if err != nil {
		return nil, invalid("%w", err)
	}
	if n, _ := image.Images.Dims(); n != 1 {
		return nil, invalid("%s holds %d images, and %s is one", path, n, what)
	}
	return image, nil
}

func inscribedCircle(height, width int) []float64 {
	mask := make([]float64, height*width)
	for k := range mask {
		if math.Hypot(float64(k/width)-float64(height-1)/2, float64(k%width)-float64(width-1)/2) <= float64(min(height, width))/2 {
			mask[k] = 1
		}
	}
	return mask
}
