package stack

import (
	"errors"
	"image"
	"image/color"
	"io"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// picture describes the image of a file that the standard library decodes.
func picture(config image.Config, depth int, decode func(io.Reader) (image.Image, error), explain func(error) error) []*raster.Image {
	p := &raster.Image{Height: config.Height, Width: config.Width, Depth: depth}
	p.Decode = func(file *io.SectionReader, dst []float64) error {
		img, err := decode(fromStart(file))
		if err != nil {
			return explain(err)
		}
		if img.Bounds() != image.Rect(0, 0, p.Width, p.Height) {
			return errors.New("the file changed while it was being read; try again")
		}
		// Widening a sample to 16 bits multiplies it by a whole number, so
		// greys come back exactly.
		unit, colourAt := 0xffff/white(depth), storedColours(img)
		for i := range dst {
			c := colourAt(i%p.Width, i/p.Width)
			dst[i] = raster.Luma(float64(c.R), float64(c.G), float64(c.B), unit)
			if c.A != 0xffff {
				p.Note = raster.Transparent
			}
		}
		return nil
	}
	return []*raster.Image{p}
}

// storedColours returns a function that gives a pixel's samples, widened to 16
// bits and not multiplied by alpha.
func storedColours(img image.Image) func(x, y int) color.NRGBA64 {
	switch img := img.(type) {
	case *image.NRGBA64:
		return img.NRGBA64At
	case *image.NRGBA:
		return func(x, y int) color.NRGBA64 { return widen(img.NRGBAAt(x, y)) }
	case *image.YCbCr: // Y is the luma
		return func(x, y int) color.NRGBA64 {
			luma := img.Y[img.YOffset(x, y)]
			return widen(color.NRGBA{R: luma, G: luma, B: luma, A: 0xff})
		}
	case *image.Paletted:
		var palette [256]color.NRGBA64
		for i, c := range img.Palette {
			palette[i] = widen(color.NRGBAModel.Convert(c).(color.NRGBA))
		}
		return func(x, y int) color.NRGBA64 { return palette[img.ColorIndexAt(x, y)] }
	case image.RGBA64Image: // the decoders use the other types only for opaque images
		return func(x, y int) color.NRGBA64 { return color.NRGBA64(img.RGBA64At(x, y)) }
	}
	return func(x, y int) color.NRGBA64 { return color.NRGBA64Model.Convert(img.At(x, y)).(color.NRGBA64) }
}

func widen(c color.NRGBA) color.NRGBA64 {
	return color.NRGBA64{R: 0x101 * uint16(c.R), G: 0x101 * uint16(c.G), B: 0x101 * uint16(c.B), A: 0x101 * uint16(c.A)}
}
