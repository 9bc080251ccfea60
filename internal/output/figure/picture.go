package figure

import (
	"cmp"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Picture shows row-major images with row 0 on top, side by side in as many rows as columns.
type Picture struct {
	Images [][]float64
	Scale  Scale
	Width  int // in pixels; zero for square images
}

func (p Picture) draw(c draw.Canvas) {
	across, scale := int(math.Ceil(math.Sqrt(float64(len(p.Images))))), p.Scale.widened()
	for k, pixels := range p.Images {
		width := cmp.Or(p.Width, int(math.Sqrt(float64(len(pixels)))))
		height := len(pixels) / width
		aspect := vg.Length(height) / vg.Length(width)
		side := min(c.Size().X, c.Size().Y/aspect)
		step := vg.Point{X: side + 1, Y: side*aspect + 1}.Scale(1 / vg.Length(across))
		tile := c
		tile.Min = c.Center().Add(vg.Point{X: vg.Length(k%across)*step.X - side/2, Y: side*aspect/2 + 1 - vg.Length(k/across+1)*step.Y})
		tile.Max = tile.Min.Add(vg.Point{X: max(1, step.X-1), Y: max(1, step.Y-1)})
		p.Scale.Colours.paint(tile, func(x, y float64) float64 {
			return scale.share(pixels[int((1-y)*float64(height))*width+int(x*float64(width))])
		})
	}
}
