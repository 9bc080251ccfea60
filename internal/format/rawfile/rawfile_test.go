package rawfile

import (
	"io"
	"testing"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/raster/rastertest"
)

func format(text string) rastertest.Format {
	return func(file *io.SectionReader) ([]*raster.Image, error) {
		layout, err := Parse(text)
		if err != nil {
			return nil, err
		}
		return layout.Inspect(file.Size())
	}
}

var pixels = []byte("\x01\x00\xc0\xbf")

func TestReads(t *testing.T) {
	for text, want := range map[string][]float64{
		"2x1x2:uint8":      {1, 0, 192, 191},
		"2 × 2 : INT8":     {1, 0, -64, -65},
		"2,1,1:uint16:big": {256, 0xc0bf},
		"1x1:float16:2":    {-1.9375},
		"1x1:int16:2:be":   {0xc0bf - 65536},
		"1x1:uint16:0":     {1},
		"1x1x1:float32":    {-1.5 - 0x1p-23},
	} {
		format(text).Reads(t, text, pixels, want...)
	}
	format("2x1x1:uint8:1").Describes(t, "surplus", append(pixels[:4:4], 0, 0), rastertest.Facts{Slice: true, Note: "ignored 3 bytes"})
}

func TestRefusals(t *testing.T) {
	for text, cause := range map[string]string{
		"2x2":                       "the type must be",
		"2x2:float":                 "the type must be",
		"4:uint8":                   "2 or 3 sides",
		"2x0:uint8":                 `"0" is no length`,
		"2x2:uint8:big:little":      `not "little"`,
		"70000x1:uint8":             "limit",
		"60000x60000x60000:float64": "there are only 4",
		"1x1:uint8":                 "add :3 if the rest is a header",
	} {
		format(text).Refuses(t, pixels, cause)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("2x1x1:int16:big:0")
	f.Fuzz(func(t *testing.T, text string) { format(text).Survives(t, pixels) })
}
