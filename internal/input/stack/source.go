package stack

import (
	"cmp"
	"fmt"
	"math"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/linalg/resample"
)

// Source is a stack whose headers have been read. It decodes its images one at a time, as often as it is asked,
// so it can be far larger than the memory.
type Source struct {
	Height, Width int   // of the images that Each gives
	Places        []int // of those images in the input, in ascending order
	Considered    int   // how many images Places was chosen among: Options.Count, or all

	// Spacing is a stored pixel's height and width, or zero. It is in mm, unless RelativeSpacing is set.
	Spacing         [2]float64
	RelativeSpacing bool
	Volume          bool // the images are slices of a volume
	// Thickness is the distance between slices in the pixels that Square makes, or zero. UnevenSlices says that it is a mean.
	Thickness    float64
	UnevenSlices bool
	// Axes is where the header said that the stored columns, rows and slices run, if the images were oriented by that.
	Axes Axes

	volumes     int  // that an array with four axes holds, or zero
	interleaved bool // its images go by slice, and then by volume

	name    string
	stored  [2]int // the height and the width before Square
	decode  decoder
	padded  func(place int) bool // whether any NaN in that image is padding; may be nil
	marker  *float64             // a value that stands for padding, or nil
	decoded func()               // gives the notices that decoding has brought up; may be nil
}

// decoder fills image with each of those places in turn, and calls use.
type decoder func(places []int, image []float64, use func() error) error

// newSource chooses the images that the options ask for.
func newSource(available, height, width int, o Options) (*Source, error) {
	count := cmp.Or(o.Count, available)
	switch {
	case o.Count < 0:
		return nil, fmt.Errorf("the count of images, %d, is negative", o.Count)
	case o.Count > available:
		return nil, fmt.Errorf("%d images were asked for, but it holds only %d; lower --count", o.Count, available)
	case o.Slices < 0 || o.Slices > count:
		return nil, fmt.Errorf("%d slices were asked for, but there are %d; lower --slices", o.Slices, count)
	}
	places := spread(count, cmp.Or(o.Slices, count))
	return &Source{Height: height, Width: width, Places: places, Considered: count, stored: [2]int{height, width}}, nil
}

// spread returns the middles of n equal parts of count images.
func spread(count, n int) []int {
	places := make([]int, n)
	for k := range places {
		places[k] = int((2*int64(k) + 1) * int64(count) / (2 * int64(n)))
	}
	return places
}

// Source returns a source of the images that the options choose. It does not change them.
func (s *Stack) Source(name string, o Options) (*Source, error) {
	l := layout{available: s.count(), height: s.Height, width: s.Width}
	return openSource(name, o, func() (*Source, error) { return l.inMemory(s.Images.RawMatrix().Data, o) })
}

// Volumes returns how many volumes the input holds, and the slices of each.
func (s *Source) Volumes() (count, depth int) {
	count = max(s.volumes, 1)
	return count, s.Considered / count
}

// Locate returns the volume and the slice of the image at a place.
func (s *Source) Locate(place int) (volume, slice int) {
	count, depth := s.Volumes()
	if s.interleaved {
		return place % count, place / count
	}
	return place / depth, place % depth
}

// Stored returns the images' height and width in the input.
func (s *Source) Stored() [2]int { return s.stored }

// MarkPadding makes Each give NaN for that value.
func (s *Source) MarkPadding(value float64) { s.marker = &value }

// Square makes Each stretch the images until their pixels are squares of the shorter side, so no detail is lost.
func (s *Source) Square() error {
	side := min(s.Spacing[0], s.Spacing[1])
	if side == 0 {
		return nil
	}
	const beyondAnyLimit = 1 << 30
	height := int(min(math.Round(float64(s.stored[0])*(s.Spacing[0]/side)), beyondAnyLimit))
	width := int(min(math.Round(float64(s.stored[1])*(s.Spacing[1]/side)), beyondAnyLimit))
	if [2]int{height, width} != s.stored && raster.CheckSize(1, height, width) != nil {
		return inFile(s.name, fmt.Errorf("its pixels are %g high and %g wide, which can't be made square; correct the spacing in the file", s.Spacing[0], s.Spacing[1]))
	}
	s.Height, s.Width = height, width
	return nil
}

// Each calls use with the image at each of Places, which use may change but not keep. Padding is NaN, and all
// other values are finite. Errors name the file.
func (s *Source) Each(use func(k int, image []float64) error) error {
	stored := make([]float64, s.stored[0]*s.stored[1])
	image, stretch := stored, func() {}
	if s.stored != [2]int{s.Height, s.Width} {
		image = make([]float64, s.Height*s.Width)
		r := resample.New(s.stored[0], s.stored[1], s.Height, s.Width)
		stretch = func() { r.Apply(image, stored) }
	}
	k := 0
	err := s.decode(s.Places, stored, func() error {
		if err := s.checkValues(s.Places[k], stored); err != nil {
			return err
		}
		stretch()
		k++
		return use(k-1, image)
	})
	if err != nil {
		return inFile(s.name, err)
	}
	if s.decoded != nil {
		s.decoded()
		s.decoded = nil
	}
	return nil
}

// Decode decodes the image at a place as it is stored, whatever its values. Goroutines may call it at once if each image has a file of its own.
func (s *Source) Decode(place int, image []float64) error {
	if err := s.decode([]int{place}, image, func() error { return nil }); err != nil {
		return inFile(s.name, err)
	}
	return nil
}

// checkValues refuses infinities, and NaN that is neither the file's padding nor joined to the border.
func (s *Source) checkValues(place int, image []float64) error {
	var outside []bool
	padded := s.padded != nil && s.padded(place)
	for p, v := range image {
		if math.Abs(v) <= math.MaxFloat64 || padded && math.IsNaN(v) {
			continue
		}
		if outside == nil {
			outside = floodFill(s.stored[0], s.stored[1], border(s.stored[0], s.stored[1]), func(p int) bool { return math.IsNaN(image[p]) })
		}
		if !outside[p] || min(s.stored[0], s.stored[1]) < 3 { // a signal is all border
			return notFinite(place, v, p, s.stored[1])
		}
	}
	if s.marker != nil {
		for p, v := range image {
			if v == *s.marker {
				image[p] = math.NaN()
			}
		}
	}
	return nil
}

func notFinite(place int, v float64, p, width int) error {
	return fmt.Errorf("image %d holds %v at row %d, column %d (counted from 0); every value must be finite, so replace it, as with numpy.nan_to_num",
		place, v, p/width, p%width)
}
