package tiff

import (
	"encoding/binary"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/raster/rastertest"
)

func TestOrientations(t *testing.T) {
	for orientation, want := range map[uint64][]float64{
		1: {1, 2, 3, 4, 5, 6}, 2: {3, 2, 1, 6, 5, 4}, 3: {6, 5, 4, 3, 2, 1}, 4: {4, 5, 6, 1, 2, 3},
		5: {1, 4, 2, 5, 3, 6}, 6: {4, 1, 5, 2, 6, 3}, 7: {6, 3, 5, 2, 4, 1}, 8: {3, 6, 2, 5, 1, 4},
	} {
		format.Reads(t, "oriented", one("\x01\x02\x03\x04\x05\x06", tags{tagWidth: {3}, tagHeight: {2}, tagOrientation: {orientation}}), want...)
	}
}

func TestPredictorBelongsToLZWAndDeflate(t *testing.T) {
	format.Reads(t, "uncompressed", one("\x05\x01", tags{tagPredictor: {2}}), 5, 1)
	format.Reads(t, "PackBits", one("\x01\x05\x01", tags{tagPredictor: {2}, tagCompression: {packBits}}), 5, 1)
	format.Reads(t, "LZW", one("\x80\x00\x40\x50\x10", tags{tagPredictor: {2}, tagCompression: {lempelZiv}}), 1, 3)
}

func TestPalettes(t *testing.T) {
	const imageJ = "ImageJ=1.54\n"
	shuffled := func(i uint64) [3]uint64 { return [3]uint64{i * 7 % 256, i * 7 % 256, i * 7 % 256} }
	for name, c := range map[string]struct {
		description string
		colour      func(i uint64) [3]uint64
		want        float64
		note        string
	}{
		"greys":           {"", func(i uint64) [3]uint64 { return [3]uint64{i, i, i} }, 10, ""},
		"inverted":        {"", func(i uint64) [3]uint64 { return [3]uint64{255 - i, 255 - i, 255 - i} }, 10, raster.TookIndices},
		"blue to red":     {"", func(i uint64) [3]uint64 { return [3]uint64{i, 0, 255 - i} }, 10, raster.TookIndices},
		"shuffled greys":  {"", shuffled, 70, ""},
		"ImageJ":          {imageJ, shuffled, 10, raster.TookIndices},
		"a picture":       {"", func(i uint64) [3]uint64 { return [3]uint64{0, i * 110 % 250, 0} }, 58.7, raster.TookColours},
		"a single colour": {"", func(i uint64) [3]uint64 { return [3]uint64{0, map[uint64]uint64{10: 100}[i], 0} }, 58.7, raster.TookColours},
	} {
		table := make([]uint64, 3*256)
		for i := range uint64(256) {
			for channel, v := range c.colour(i) {
				table[256*channel+int(i)] = 257 * v
			}
		}
		file := little.file("\x0a\x0a", c.description, tags{tagPhotometric: {paletted}, tagColourMap: table})
		format.Reads(t, name, file, c.want, c.want)
		format.Describes(t, name, file, rastertest.Facts{Note: c.note})
	}
}

func TestDescribes(t *testing.T) {
	density := func(across, down, unit uint64) tags {
		return tags{tagXResolution: {across}, tagYResolution: {down}, tagResolutionUnit: {unit}}
	}
	ome := func(attributes string) string {
		return `<?xml version="1.0" encoding="ISO-8859-1"?><OME xmlns="x"><Image><Pixels ` + attributes + "/></Image></OME>\x00"
	}
	turned := density(100, 50, 3)
	turned[tagOrientation] = []uint64{6}
	for name, c := range map[string]struct {
		description string
		tags        tags
		want        rastertest.Facts
	}{
		"72 dpi":        {"", density(72, 72, 2), rastertest.Facts{}},
		"1 dpi":         {"", density(1, 1, 2), rastertest.Facts{}},
		"254 dpi":       {"", density(254, 254, 2), rastertest.Facts{Spacing: [2]float64{0.1, 0.1}}},
		"cm":            {"", density(100, 50, 3), rastertest.Facts{Spacing: [2]float64{0.2, 0.1}}},
		"turned":        {"", turned, rastertest.Facts{Spacing: [2]float64{0.1, 0.2}, Note: "clockwise"}},
		"no unit":       {"", density(2, 1, 1), rastertest.Facts{Spacing: [2]float64{1, 0.5}, Relative: true}},
		"ImageJ":        {"ImageJ=1\nslices=2\nunit=\\u00B5m\n", density(1, 4, 1), rastertest.Facts{Spacing: [2]float64{0.00025, 0.001}, Slice: true}},
		"ImageJ, yunit": {"ImageJ=1\nunit=\xb5m\nyunit=mm\n", density(1, 4, 1), rastertest.Facts{Spacing: [2]float64{0.25, 0.001}}},
		"ImageJ, dpi":   {"ImageJ=1\nunit=inch\n", density(72, 72, 2), rastertest.Facts{}},
		"hyperstack":    {"ImageJ=1\nchannels=2\nframes=3\n", nil, rastertest.Facts{Note: "every channel"}},
		"OME channels":  {ome(`SizeC="2" SizeZ="3"`), nil, rastertest.Facts{Slice: true, Note: "every channel"}},
		"OME damaged":   {ome(`SizeC="2`), nil, rastertest.Facts{Note: "OME-XML"}},
		"OME spacing": {
			ome("SizeC='1' PhysicalSizeX='5' PhysicalSizeY='2' PhysicalSizeYUnit='\xb5m'"), density(100, 100, 3),
			rastertest.Facts{Spacing: [2]float64{0.002, 0.005}},
		},
	} {
		format.Describes(t, name, little.file("ab", c.description, c.tags), c.want)
	}
}

func TestRationalResolution(t *testing.T) {
	// The pixels double as the fraction 5/2, and both tags point to them.
	file := one("\x05\x00\x00\x00\x02\x00\x00\x00", tags{tagXResolution: {8}, tagYResolution: {8}, tagResolutionUnit: {3}})
	for at := binary.LittleEndian.Uint32(file[4:]) + 2; int(at) < len(file)-4; at += 12 {
		if tag := binary.LittleEndian.Uint16(file[at:]); tag == tagXResolution || tag == tagYResolution {
			file[at+2] = 5
		}
	}
	format.Describes(t, "rational", file, rastertest.Facts{Spacing: [2]float64{4, 4}})
}

func FuzzDescription(f *testing.F) {
	f.Add(little.file("ab", `<OME><Image><Pixels SizeC="2" PhysicalSizeX="1"/></Image></OME>`, tags{tagOrientation: {6}}))
	f.Add(little.file("abcd", "ImageJ=1\nimages=2\nunit=um\n", tags{tagXResolution: {2}, tagYResolution: {3}, tagOrientation: {7}}))
	format.Fuzz(f)
}

func TestDescriptionsGiveTheThickness(t *testing.T) {
	for _, text := range []string{
		"ImageJ=1.5\nslices=4\nunit=mm\nspacing=1.5\n",
		`<OME><Image><Pixels SizeZ="4" PhysicalSizeX="500" PhysicalSizeY="500" PhysicalSizeZ="1.5" PhysicalSizeZUnit="mm"/></Image></OME>`,
	} {
		var image raster.Image
		fixture.Must(parseDescription([]byte(text))).apply(&image, &page{densityDown: 2, densityAcross: 2})
		fixture.Near(t, text, image.Thickness, 3, 1e-12)
	}
}
