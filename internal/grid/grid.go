// Package grid describes the shape of images and volumes. An image is a volume of depth 1.
package grid

import (
	"strconv"
	"strings"
)

// Shape counts the voxels along each axis. Values are stored slice by slice, and within a slice row by row.
type Shape struct{ Depth, Height, Width int }

// Image returns the shape of depth 1.
func Image(height, width int) Shape { return Shape{1, height, width} }

// Count returns the number of voxels.
func (s Shape) Count() int { return s.Depth * s.Height * s.Width }

// Slice returns the shape of one slice.
func (s Shape) Slice() Shape { return Image(s.Height, s.Width) }

// Axes returns 2 for an image, and 3 for a volume.
func (s Shape) Axes() int { return min(s.Depth, 2) + 1 }

// DepthOrZero returns the depth as the public API has it, where that of an image is zero.
func (s Shape) DepthOrZero() int { return (s.Axes() - 2) * s.Depth }

// Sides returns the shape as NumPy would give it: an image has no depth there.
func (s Shape) Sides() []int { return []int{s.Depth, s.Height, s.Width}[3-s.Axes():] }

// Longest returns the longest side.
func (s Shape) Longest() int { return max(s.Depth, s.Height, s.Width) }

// Across returns the longer side of a slice.
func (s Shape) Across() int { return max(s.Height, s.Width) }

// Doubled returns the shape with twice the voxels along each of its axes.
func (s Shape) Doubled() Shape {
	return Shape{s.Depth + s.DepthOrZero(), 2 * s.Height, 2 * s.Width}
}

// Bytes returns the memory of that many images or volumes in float64.
func (s Shape) Bytes(count int) float64 {
	return 8 * float64(count) * float64(s.Depth) * float64(s.Height) * float64(s.Width)
}

// Noun returns "image" or "volume".
func (s Shape) Noun() string { return [...]string{2: "image", 3: "volume"}[s.Axes()] }

// String returns the sides, such as "64×64".
func (s Shape) String() string {
	var sides []string
	for _, side := range s.Sides() {
		sides = append(sides, strconv.Itoa(side))
	}
	return strings.Join(sides, "×")
}

// Steepness returns the product of two images' slopes at each pixel. It is the mean of those of the differences to both sides, so that a thin ridge has a slope too.
func (s Shape) Steepness(a, b []float64) []float64 {
	products := make([]float64, len(a))
	add := func(i, before int) {
		half := (a[i] - a[before]) * (b[i] - b[before]) / 2
		products[i], products[before] = products[i]+half, products[before]+half
	}
	for row := range s.Height {
		for i := row * s.Width; i < (row+1)*s.Width; i++ {
			if i > row*s.Width {
				add(i, i-1)
			}
			if row > 0 {
				add(i, i-s.Width)
			}
		}
	}
	return products
}
