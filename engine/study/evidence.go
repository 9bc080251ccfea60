package study

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// freshImages returns the source of further copies, or of a built-in set's further images, or else nil.
func (s *Study) freshImages() engine.Source {
	if s.hasCopies() {
		return func(first, count int) (images, fine *mat.Dense, _ error) {
			d := s.drawCopies(freshNumbers(first, count), 0)
			return d.images, d.fine, nil
		}
	}
	if !s.origin.BuiltIn {
		return nil
	}
	return func(first, count int) (images, fine *mat.Dense, _ error) {
		side := s.unresampled.Width
		drawn := &stack.Stack{Height: side, Width: side, Images: mat.NewDense(count, side*side, nil)}
		for i := range count {
			// The problem's own images, and those of its prior, have lower numbers.
			if err := phantom.Set(s.origin.Name).Draw(drawn.Images.RawRowView(i), side, s.origin.Seed, firstFresh+first+i); err != nil {
				return nil, nil, err
			}
		}
		if w := s.Source.Window; w != nil {
			drawn.Window(w[0], w[1])
		}
		coarse := drawn.Resample(s.images.Width)
		if side <= s.images.Width {
			drawn = coarse.Resample(2 * s.images.Width) // as for the problem's own finer grid
		}
		return coarse.Images, drawn.Images, nil
	}
}

// firstFresh is the number of the first image that is drawn for a verdict.
const firstFresh = 1 << 30

// roundControls returns the source of round stand-ins for the images in these rows. It is nil
// unless equal steps are the best design for round objects: in a parallel beam that is free to take any view.
func (p *Plan) roundControls(rows []int) engine.Source {
	s, set := p.study, p.study.Settings
	if s.scanner == nil || s.scanner.Period() != 180 || p.Search.Sectors != "" || p.Search.MaxTilt != 0 || set.Taken != "" || !slices.Contains([]string{"", "circle"}, set.Mask) {
		return nil
	}
	return func(first, count int) (images, fine *mat.Dense, _ error) {
		round := func(all *mat.Dense, width int) *mat.Dense {
			for i := range count {
				image := all.RawRowView(i)
				for slice := range slices.Chunk(image, len(image)/max(1, s.Source.Depth*width/s.Source.Width)) {
					averageOverAngles(slice, slice, width)
				}
			}
			return all
		}
		own := rows[first : first+count]
		if s.fine.Model != nil {
			fine = round(s.fineImages(own), s.fineWidth)
		}
		return round(rowsOf(s.images.Images, own), s.images.Width), fine, nil
	}
}

// averageOverAngles sets each pixel of dst to the image's mean over the pixels at the same distance
// from its centre of mass, to a quarter of a pixel. That leaves a round image about as it is. dst may be the image.
func averageOverAngles(dst, image []float64, width int) {
	least, mass, row, col := floats.Min(image), 0.0, 0.0, 0.0
	for k, v := range image {
		mass += v - least
		row += (v - least) * float64(k/width)
		col += (v - least) * float64(k%width)
	}
	mass = cmp.Or(mass, 1)
	ring := func(k int) int { return int(4 * math.Hypot(float64(k/width)-row/mass, float64(k%width)-col/mass)) }
	sums, counts := map[int]float64{}, map[int]float64{}
	for k, v := range image {
		sums[ring(k)] += v
		counts[ring(k)]++
	}
	for k := range dst {
		dst[k] = sums[ring(k)] / counts[ring(k)]
	}
}
