package study

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// Source describes the training images as they were used.
type Source struct {
	Name   string      `json:"name"`
	Count  int         `json:"count"`
	Height int         `json:"height"`
	Width  int         `json:"width"`
	Window *[2]float64 `json:"window"` // the values that were mapped to 0 and 1; nil if the values were kept

	columnMajor bool // the pixels are in MATLAB's order
}

// prepareImages windows and resamples the images.
func (s *Study) prepareImages() (err error) {
	from, shown := &s.Source, "none"
	if from.Window, err = s.chooseWindow(); err != nil {
		return err
	}
	if w := from.Window; w != nil {
		shown = fmt.Sprintf("%g:%g", w[0], w[1])
		clipped := s.images.Window(w[0], w[1])
		if clipped > 0 {
			s.Settings.notice("The window clips %.3g %% of the pixels.", 100*float64(clipped)/float64(from.Count*s.images.Height*s.images.Width))
		}
	}
	if err := s.resample(); err != nil {
		return err
	}
	s.Settings.notice("%s: %s of %d×%d, window %s; back end %s", from.Name, text.Count(from.Count, "image"), from.Height, from.Width, shown, s.backend)
	return nil
}

// chooseWindow returns the values to map to 0 and 1, or nil to keep the images as they are.
func (s *Study) chooseWindow() (*[2]float64, error) {
	switch window := s.Settings.Window; {
	case window == "none":
		return nil, nil
	case window != "":
		lo, hi, err := option.ParseInterval("window", window)
		return &[2]float64{lo, hi}, err
	case s.origin.BuiltIn:
		return &[2]float64{0, 1}, nil
	case s.engine.Inequalities.Matrix != nil || s.engine.Equalities.Right != nil:
		return nil, nil // a whole problem has brought right sides in the images' own units
	}
	window, err := s.images.OwnWindow()
	if err != nil {
		return nil, invalid("%s: %w; give it with --window LO:HI", s.Source.Name, err)
	}
	return &window, nil
}

// resample brings the images to the size that was asked for, and keeps those from before for a finer simulation.
func (s *Study) resample() error {
	s.unresampled = s.images
	if size := s.Settings.Size; size != 0 && size != max(s.images.Height, s.images.Width) {
		height, width := s.images.ResampledSize(size)
		if err := memory.CheckImages(s.Source.Count, height, width, s.engine.Memory); err != nil {
			return err
		}
		s.images = s.images.Resample(size)
	}
	s.Source.Height, s.Source.Width = s.images.Height, s.images.Width
	if s.Source.columnMajor {
		s.Source.Height, s.Source.Width = s.images.Width, s.images.Height
	}
	return nil
}

// upright returns an image row by row.
func (s *Study) upright(image []float64) []float64 {
	if !s.Source.columnMajor {
		return image
	}
	return mat.DenseCopyOf(mat.NewDense(s.images.Height, s.images.Width, image).T()).RawMatrix().Data
}
