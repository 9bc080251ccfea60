package stack

import (
	"errors"
	"fmt"
	"image/jpeg"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// maxJPEGPixelsPerByte is generous: a block of 8×8 samples takes at least a bit.
const maxJPEGPixelsPerByte = 1024

func inspectJPEG(in *input) ([]*raster.Image, error) {
	config, err := jpeg.DecodeConfig(fromStart(in.SectionReader))
	if err != nil {
		return nil, jpegError(err)
	}
	if int64(config.Height)*int64(config.Width) > in.Size()*maxJPEGPixelsPerByte {
		return nil, raster.TooShort(in.Size(), 1, config.Height, config.Width)
	}
	return picture(config, 8, jpeg.Decode, jpegError), nil
}

func jpegError(err error) error {
	if _, ok := errors.AsType[jpeg.UnsupportedError](err); ok {
		return fmt.Errorf("%w; only 8-bit baseline and progressive JPEG is read, so convert it to PNG or TIFF", err)
	}
	if errors.Is(err, jpeg.FormatError("short Huffman data")) {
		return raster.ErrTruncated
	}
	return raster.ReadError(err)
}
