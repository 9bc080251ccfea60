package study

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/linalg/resample"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// Source describes the training images as they were used.
type Source struct {
	Name     string      `json:"name"`
	Count    int         `json:"count"`
	Depth    int         `json:"depth,omitempty"` // of volumes
	Height   int         `json:"height"`
	Width    int         `json:"width"`
	Window   *[2]float64 `json:"window"`              // the values that were mapped to 0 and 1; nil if the values were kept
	PartSize *[3]float64 `json:"part_size,omitempty"` // of a mesh's bounding box in mm, along our x, y and z

	columnMajor bool // the pixels are in MATLAB's order
}

// squarePixels stretches images whose pixels are not square. An operator is made for the pixels as they are.
func (s *Study) squarePixels() error {
	from := s.source
	if !from.RelativeSpacing {
		s.origin.Spacing = min(from.Spacing[0], from.Spacing[1])
	}
	if s.matrix != nil {
		return nil
	}
	if err := from.Square(); err != nil {
		return invalid("%w", err)
	}
	if stored := from.Stored(); stored != [2]int{from.Height, from.Width} {
		s.origin.Stored = stored
		s.Settings.notice("The pixels are %.4g high and %.4g wide, so the images are resampled from %d×%d to %d×%d square ones.",
			from.Spacing[0], from.Spacing[1], stored[0], stored[1], from.Height, from.Width)
	}
	return nil
}

// sized returns the height and the width of the images, if their longer side has that many pixels. 0 is their own.
func (s *Study) sized(size int) (height, width int) {
	own := stack.Stack{Height: s.source.Height, Width: s.source.Width}
	return own.ResampledSize(cmp.Or(size, max(own.Height, own.Width)))
}

// checkRoom refuses, by the headers alone, what can't fit in memory.
func (s *Study) checkRoom() error {
	from, budget := s.source, s.engine.Memory
	count := len(from.Places)
	height, width := s.sized(s.Settings.Size)
	resized := height != from.Height || width != from.Width
	// A decoder may hold as much again as the image that it fills.
	if one := 2 * imageBytes(1, from.Height, from.Width); one > float64(budget) {
		return invalid("%s: not enough memory: reading one image of %d×%d needs %s, and the budget is %s; allow more, or crop or bin the images first",
			s.Source.Name, from.Height, from.Width, memory.Format(one), memory.Format(float64(budget)))
	}
	need := imageBytes(count, height, width)
	if resized || s.purpose != forImages && s.matrix == nil {
		need = memory.ForImages(count, height, width)
	}
	if need > float64(budget) {
		return invalid("%s: not enough memory: %s of %d×%d would need at least %s, and the budget is %s; shrink them with a lower --size, or take fewer with --slices or --count",
			s.Source.Name, text.Count(count, "image"), height, width, memory.Format(need), memory.Format(float64(budget)))
	}
	return nil
}

func imageBytes(count, height, width int) float64 {
	return 8 * float64(count) * float64(height) * float64(width)
}

// keepStored decodes the images without a window.
func (s *Study) keepStored() error {
	if s.solid != nil {
		return s.drawFlawless()
	}
	own, _ := s.survey.Window() // a constant stack's still starts at its value
	// No pixel of the scan has the next number below air, so a later study knows the padding again.
	p := padding{air: math.Nextafter(own.Lo, -math.MaxFloat64)}
	if height, width := s.sized(s.Settings.Size); height != s.source.Height || width != s.source.Width || s.Settings.Volume {
		_, p.unmarked = s.survey.Unmarked(own) // resampling would blur the edge that it is known by
	}
	s.origin.Padding = nil
	if s.survey.Padded > 0 || p.unmarked {
		s.origin.Padding = &p.air
		s.Settings.notice("Padding, and NaN around the images, have been given air's value, %.4g.", own.Lo)
	}
	return s.decode(func(image []float64) { p.fill(s.survey, image) })
}

// prepareImages decodes the images that hold something, and windows them before it resamples them.
func (s *Study) prepareImages() (err error) {
	if s.solid != nil {
		return s.preparePart()
	}
	if err := s.leaveOutEmpty(); err != nil {
		return err
	}
	from, shown := &s.Source, "none"
	if from.Window, err = s.chooseWindow(); err != nil {
		return err
	}
	p := s.choosePadding()
	s.explainWindow()
	s.origin.Padding = nil
	lo, hi := math.Inf(1), math.Inf(-1)
	err = s.decode(func(image []float64) {
		p.fill(s.survey, image)
		if w := from.Window; w != nil {
			stack.Window{Lo: w[0], Hi: w[1]}.Apply(image)
		}
		lo, hi = min(lo, floats.Min(image)), max(hi, floats.Max(image))
	})
	if err != nil {
		return err
	}
	s.span = hi - lo
	if w := from.Window; w != nil {
		shown = fmt.Sprintf("%g:%g", w[0], w[1])
	}
	s.Settings.notice("%s: %s of %s, window %s; back end %s", from.Name, text.Count(from.Count, from.noun()), from.shape(), shown, s.backend)
	return nil
}

// decode adjusts each image and shrinks it at once, so only one is ever held at a size that is not kept.
func (s *Study) decode(adjust func(image []float64)) error {
	if s.Settings.Volume {
		return s.decodeVolumes(adjust)
	}
	from := s.source
	count := len(from.Places)
	sizes := []int{s.Settings.Size}
	if fine := s.fineSize(); fine != 0 {
		sizes = append(sizes, fine)
	}
	var grids []*stack.Stack
	var resamplers []*resample.Resampler
	held := 0.0
	for _, size := range sizes {
		height, width := s.sized(size)
		held += imageBytes(count, height, width)
		grids = append(grids, stack.New(count, height, width))
		resamplers = append(resamplers, resample.New(from.Height, from.Width, height, width))
	}
	memory.Hold(held)
	err := from.Each(func(k int, image []float64) error {
		adjust(image)
		for i, r := range resamplers {
			r.Apply(grids[i].Images.RawRowView(k), image)
		}
		return nil
	})
	if err != nil {
		return invalid("%w", err)
	}
	s.images, s.unresampled, s.places = grids[0], grids[len(grids)-1], from.Places
	s.zoom = float64(max(from.Height, from.Width)) / float64(max(s.images.Height, s.images.Width))
	s.Source.Count, s.Source.Height, s.Source.Width = count, s.images.Height, s.images.Width
	if s.Source.columnMajor {
		s.Source.Height, s.Source.Width = s.images.Width, s.images.Height
	}
	return nil
}

// maxFineBytes bounds the finer grid, unless that is only twice as fine. Beyond a few pixels to one, the simulated data hardly change.
const maxFineBytes = 256 << 20

// fineSize returns the longer side of the grid to simulate data on, or 0 if there is no finer one, or no use for it.
func (s *Study) fineSize() int {
	set, own := &s.Settings, max(s.source.Height, s.source.Width)
	used := set.Fine || s.purpose == forSearch && s.traits.OverImages
	if s.copyCount() > 0 && set.Size != 0 && set.Size < own {
		return min(own, 3*set.Size) // copies are drawn at twice the size
	}
	if set.Size == 0 || set.Size >= own || s.matrix != nil || s.purpose == forImages || !used {
		return 0
	}
	bytes := func(size int) float64 {
		height, width := s.sized(size)
		return imageBytes(len(s.source.Places), height, width)
	}
	height, width := s.sized(set.Size)
	spare := (float64(s.engine.Memory) - memory.ForImages(len(s.source.Places), height, width)) / 2
	if s.origin.BuiltIn || bytes(own) <= min(maxFineBytes, spare) {
		return own
	}
	for _, multiple := range []int{4, 3, 2} {
		size := min(multiple*set.Size, own)
		if bytes(size) > spare || bytes(size) > maxFineBytes && multiple > 2 {
			continue
		}
		if size < own {
			height, width = s.sized(size)
			set.notice("The input's own grid would take %s, so the finer grid for simulated data has %d×%d pixels.", memory.Format(bytes(own)), height, width)
		}
		return size
	}
	set.notice("There is no memory for a finer grid of the input, so data are simulated from the resampled images.")
	return 0
}

// upright returns an image row by row.
func (s *Study) upright(image []float64) []float64 {
	if !s.Source.columnMajor {
		return image
	}
	return mat.DenseCopyOf(mat.NewDense(s.images.Height, s.images.Width, image).T()).RawMatrix().Data
}
