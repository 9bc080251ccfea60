package stack

import (
	"encoding/binary"
	"errors"
	"image"
	"io"
	"slices"

	"golang.org/x/image/bmp"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// bmpHeader is the start of a file, as it is stored.
type bmpHeader struct {
	_                          [10]byte
	Offset, InfoBytes          uint32
	_                          [10]byte
	Bits                       uint16
	_                          [8]byte
	DensityAcross, DensityDown int32 // pixels in a metre
}

// isBMP also looks at the size of the second header, as text may start with "BM".
func isBMP(start []byte) bool {
	return len(start) >= 18 && string(start[:2]) == "BM" &&
		slices.Contains([]uint32{12, 40, 52, 56, 64, 108, 124}, binary.LittleEndian.Uint32(start[14:]))
}

func inspectBMP(in *input) ([]*raster.Image, error) {
	config, err := bmp.DecodeConfig(fromStart(in.SectionReader))
	if err != nil {
		return nil, bmpError(err)
	}
	var h bmpHeader
	if err := binary.Read(fromStart(in.SectionReader), binary.LittleEndian, &h); err != nil {
		return nil, raster.ReadError(err)
	}
	if err := raster.CheckSize(1, config.Height, config.Width); err != nil {
		return nil, err
	}
	rowBytes := (int64(config.Width)*int64(h.Bits) + 31) / 32 * 4
	if int64(config.Height)*rowBytes > in.Size()-int64(h.Offset) {
		return nil, raster.TooShort(in.Size(), 1, config.Height, config.Width)
	}
	p := picture(config, 8, decodeBMP, bmpError)
	p.SetDensity(float64(h.DensityDown), float64(h.DensityAcross), metre)
	return []*raster.Image{p}, nil
}

// decodeBMP checks the indices, which package bmp leaves to its caller.
func decodeBMP(r io.Reader) (image.Image, error) {
	img, err := bmp.Decode(r)
	if p, ok := img.(*image.Paletted); ok && err == nil && len(p.Pix) > 0 && int(slices.Max(p.Pix)) >= len(p.Palette) {
		return nil, errors.New("a pixel lies outside the palette")
	}
	return img, err
}

func bmpError(err error) error {
	if errors.Is(err, bmp.ErrUnsupported) {
		return errors.New("only uncompressed BMP with a palette, or of 24 or 32 bits, is read; convert it to PNG or TIFF, as with ImageJ")
	}
	return raster.ReadError(err)
}
