package metaimage

import (
	"io"
	"io/fs"
	"testing"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/raster/rastertest"
)

var format = rastertest.Format(func(file *io.SectionReader) ([]*raster.Image, error) {
	return Inspect(file, func(string) (*io.SectionReader, error) { return nil, fs.ErrNotExist })
})

// file builds two slices of one pixel, unless fields say otherwise.
func file(fields, pixels string) []byte {
	return []byte("NDims = 3\r\nDimSize = 1 1 2\nElementType = MET_SHORT\n" + fields + "\nElementDataFile = LOCAL\n" + pixels)
}

const pixels = "\x01\x00\xfe\xff"

func TestReads(t *testing.T) {
	format.Reads(t, "plain", file("", pixels), 1, -2)
	format.Reads(t, "big endian", file("ElementByteOrderMSB = True", pixels), 256, -257)
	format.Reads(t, "compressed", file("CompressedData = True", rastertest.Zlib(pixels)), 1, -2)
	format.Reads(t, "float", file("NDims = 2\nDimSize = 1 1\nElementType = MET_FLOAT", "\x00\x00\xc0\x3f"), 1.5)
}

func TestRefusals(t *testing.T) {
	for fields, cause := range map[string]string{
		"DimSize = 60000 60000 1000":  "can't hold",
		"DimSize = 70000 1 1":         "limit",
		"DimSize = 1 -1 1":            "damaged",
		"ElementType = MET_STRING":    "MET_STRING",
		"ElementNumberOfChannels = 3": "channels",
		"CompressedData = True":       "damaged",
		"ElementDataFile = a.raw":     `"a.raw": file does not exist`,
		"ElementDataFile = ../a.raw":  "outside",
		"ElementDataFile = LIST":      "list",
	} {
		format.Refuses(t, file(fields, pixels), cause)
	}
}

func FuzzInspect(f *testing.F) {
	f.Add(file("HeaderSize = -1", pixels))
	f.Add(file("CompressedData = True", rastertest.Zlib(pixels)))
	format.Fuzz(f)
}
