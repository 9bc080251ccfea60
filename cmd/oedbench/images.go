package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/system/memory"
)

const (
	builtInCount = 20
	builtInNames = "rectangles, pentagons, shapes or phantom"
	imagesHelp   = "IMAGES is a stack (.npy, .npz, .mat, TIFF, MetaImage), a folder of slices (DICOM, TIFF,\nPNG, JPEG), a .mat file that holds a whole problem, or a built-in set:\n" + builtInNames + "."
	imagesUsage  = "the images (a file, a folder, " + builtInNames + ")"
)

// source describes the training images as they were used.
type source struct {
	Name   string      `json:"name"`
	Count  int         `json:"count"`
	Height int         `json:"height"`
	Width  int         `json:"width"`
	Window *[2]float64 `json:"window"` // nil if the values were kept

	columnMajor bool
}

func isBuiltIn(name string) bool { return slices.Contains(phantom.Sets(), phantom.Set(name)) }

// loadImages reads or draws the images.
func (s *setup) loadImages(name string) (err error) {
	s.source = source{Name: name}
	if isBuiltIn(name) {
		if _, err := os.Stat(name); err == nil {
			s.c.later("Using the built-in %s; write ./%[1]s for the file or folder of that name.", name)
		}
		s.source.Window = &[2]float64{0, 1}
		s.images, err = drawImages(phantom.Set(name), s.flags, s.settings.Memory)
	} else {
		err = s.readImages(name)
	}
	if err != nil {
		return err
	}
	return s.prepareImages(!isBuiltIn(name))
}

// prepareImages windows and resamples the images. stretch makes their own range the default window.
func (s *setup) prepareImages(stretch bool) (err error) {
	f, from, images := s.flags, &s.source, s.images
	switch {
	case f.Window == "none":
		from.Window = nil
	case f.Window != "":
		from.Window = new([2]float64)
		from.Window[0], from.Window[1], err = parseInterval("window", f.Window)
	case stretch:
		from.Window = new([2]float64)
		if *from.Window, err = images.OwnWindow(); err != nil {
			err = usage("%s: %w; give it with --window LO:HI", from.Name, err)
		}
	}
	if err != nil {
		return err
	}
	from.Count, _ = images.Images.Dims()
	window := "none"
	if w := from.Window; w != nil {
		window = fmt.Sprintf("%g:%g", w[0], w[1])
		if clipped := images.Window(w[0], w[1]); clipped > 0 {
			s.c.later("The window clips %.3g %% of the pixels.", 100*float64(clipped)/float64(from.Count*images.Height*images.Width))
		}
	}
	if s.unresampled = images; f.Size != 0 && f.Size != max(images.Height, images.Width) {
		height, width := images.ResampledSize(f.Size)
		if err := checkFits(from.Count, height, width, s.settings.Memory); err != nil {
			return err
		}
		s.images = images.Resample(f.Size)
	}
	if from.Height, from.Width = s.images.Height, s.images.Width; from.columnMajor {
		from.Height, from.Width = from.Width, from.Height
	}
	s.c.later("%s: %s of %d×%d, window %s; back end %s", from.Name, count(from.Count, "image"), from.Height, from.Width, window, f.backend)
	return nil
}

func drawImages(set phantom.Set, f *problemFlags, budget int64) (*stack.Stack, error) {
	size, n := cmp.Or(f.Size, set.DefaultSize()), cmp.Or(f.Count, builtInCount)
	if err := checkFits(n, size, size, budget); err != nil {
		return nil, err
	}
	images, err := set.Images(size, n, f.Seed)
	if err != nil {
		return nil, usage("%w", err)
	}
	return &stack.Stack{Height: size, Width: size, Images: images}, nil
}

func (s *setup) readImages(path string) (err error) {
	if _, err := os.Stat(path); os.IsNotExist(err) {
		return usage("%s: no such file or folder, and not a built-in set (%s)", path, builtInNames)
	}
	options := stack.Options{Count: s.flags.Count, MaxBytes: s.settings.Memory, Variable: s.flags.Variable, Axis: s.flags.Axis, Notice: s.c.laterText}
	if s.matrix != nil {
		_, options.Pixels = s.matrix.Dims()
	}
	if s.images, err = stack.Read(path, options); err != nil {
		return usage("%w", err)
	}
	return nil
}

// checkFits refuses images that the engine would refuse, before they are made.
func checkFits(n, height, width int, budget int64) error {
	if need := memory.ForImages(n, height, width); need > float64(budget) {
		return usage("not enough memory: %s of %d×%d would need at least %s, and the budget is %s; lower --size or --count",
			count(n, "image"), height, width, memory.Format(need), memory.Format(float64(budget)))
	}
	return nil
}
