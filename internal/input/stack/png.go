package stack

import (
	"errors"
	"image/png"
	"io"

	"github.com/oedbench/oedbench/internal/format/raster"
)

const (
	pngMagic = "\x89PNG\r\n\x1a\n"

	// image/png does not report the bit depth, so it is read from the IHDR
	// chunk, which follows the magic.
	pngChunkTypeAt  = 12
	pngDepthAt      = 24
	pngColourTypeAt = 25
	pngPalette      = 3 // a colour type
)

// pngChannels gives the samples in a pixel for each colour type.
var pngChannels = map[byte]float64{0: 1, 2: 3, pngPalette: 1, 4: 2, 6: 4}

// inspectPNG reads a file's header, and checks that the file is long enough
// for the pixels that it claims.
func inspectPNG(in *input) ([]*raster.Image, error) {
	r := fromStart(in.SectionReader)
	start, err := r.Peek(pngColourTypeAt + 1)
	if err != nil {
		return nil, pngError(err)
	}
	if string(start[pngChunkTypeAt:pngChunkTypeAt+4]) != "IHDR" {
		return nil, raster.Damaged("it does not begin with a PNG header")
	}
	depth, colourType := int(start[pngDepthAt]), start[pngColourTypeAt]
	config, err := png.DecodeConfig(r)
	if err != nil {
		return nil, pngError(err)
	}
	bits := float64(config.Height) * float64(config.Width) * float64(depth) * pngChannels[colourType]
	if bits/8 > float64(in.Size())*raster.MaxDeflateRatio {
		return nil, raster.TooShort(in.Size(), 1, config.Height, config.Width)
	}
	if colourType == pngPalette {
		depth = 8 // of the palette's colours, not of the indices
	}
	return picture(config, depth, png.Decode, pngError), nil
}

func pngError(err error) error {
	// image/png reports an early end within the pixel data as a FormatError.
	for _, early := range []error{io.EOF, io.ErrUnexpectedEOF, png.FormatError(io.ErrUnexpectedEOF.Error()), png.FormatError("not enough pixel data")} {
		if errors.Is(err, early) {
			return raster.ErrTruncated
		}
	}
	return raster.Damaged("%w", err)
}
