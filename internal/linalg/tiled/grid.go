// Package tiled multiplies many images at once by the views of a scan, with one image in each lane of a vector register.
//
// The pixels are grouped in tiles of 2×2. A view gives each tile a short run of consecutive rays,
// so its weights are a small dense block for each tile, and need one index for the whole block.
// Any other matrix works too, with longer runs and more zeros.
package tiled

// Grid is the shape of the images. It gives each pixel a slot: the tiles go row by row, and so do the four pixels of each.
// With an odd side, some slots have no pixel.
type Grid struct{ Height, Width int }

func (g Grid) tilesAcross() int { return (g.Width + 1) / 2 }

// Tiles returns the number of tiles.
func (g Grid) Tiles() int { return (g.Height + 1) / 2 * g.tilesAcross() }

// Slots returns the number of slots.
func (g Grid) Slots() int { return 4 * g.Tiles() }

// Slot returns that of a pixel.
func (g Grid) Slot(row, col int) int {
	return 4*((row>>1)*g.tilesAcross()+col>>1) + 2*(row&1) + col&1
}

// Each calls f for every pixel, with its row-major place and its slot.
func (g Grid) Each(f func(pixel, slot int)) {
	for row := range g.Height {
		for col := range g.Width {
			f(row*g.Width+col, g.Slot(row, col))
		}
	}
}

// Pack puts row-major images in the first lanes of dst, which has a row for each slot. The rest, and nil images, become zero.
func (g Grid) Pack(dst []float64, images [][]float64) {
	lanes := len(dst) / g.Slots()
	clear(dst)
	for row := range g.Height {
		out := dst[g.Slot(row, 0)*lanes:]
		for lane, image := range images {
			if image == nil {
				continue
			}
			for col, v := range image[row*g.Width:][:g.Width] {
				out[(2*col-col&1)*lanes+lane] = v
			}
		}
	}
}

// Unpack is the inverse of Pack. It skips nil images.
func (g Grid) Unpack(images [][]float64, src []float64) {
	lanes := len(src) / g.Slots()
	for row := range g.Height {
		in := src[g.Slot(row, 0)*lanes:]
		for lane, image := range images {
			if image == nil {
				continue
			}
			out := image[row*g.Width:][:g.Width]
			for col := range out {
				out[col] = in[(2*col-col&1)*lanes+lane]
			}
		}
	}
}
