package tiff

import (
	"encoding/binary"
	"maps"
	"slices"
	"testing"

	"github.com/oedbench/oedbench/internal/format/raster/rastertest"
)

var format = rastertest.Format(Inspect)

type tags map[uint16][]uint64

// builder writes pages that share their pixels, and are 1×2 and 8-bit unless
// their tags say otherwise.
type builder struct {
	order binary.AppendByteOrder
	word  int // 4, or 8 for BigTIFF
}

var little = builder{binary.LittleEndian, 4}

func (w builder) put(b []byte, v uint64) []byte {
	if w.word == 8 {
		return w.order.AppendUint64(b, v)
	}
	return w.order.AppendUint32(b, uint32(v))
}

func (w builder) file(pixels, description string, pages ...tags) []byte {
	b := w.order.AppendUint16([]byte("II"), uint16(41+w.word/4))
	if w.order == binary.BigEndian {
		copy(b, "MM")
	}
	kind := uint16(4)
	if w.word == 8 {
		b, kind = w.order.AppendUint16(w.order.AppendUint16(b, 8), 0), 16
	}
	link, start := len(b), uint64(2*w.word)
	b = append(w.put(b, 0), pixels+description...)
	for _, own := range pages {
		all := tags{tagWidth: {2}, tagHeight: {1}, tagBitsPerSample: {8}, tagStripOffsets: {start}, tagStripByteCounts: {uint64(len(pixels))}}
		maps.Copy(all, own)
		var entries []byte
		add := func(tag, kind uint16, n int, value uint64) {
			entries = w.put(w.put(w.order.AppendUint16(w.order.AppendUint16(entries, tag), kind), uint64(n)), value)
		}
		for _, tag := range slices.Sorted(maps.Keys(all)) {
			if len(all[tag]) == 1 {
				add(tag, kind, 1, all[tag][0])
				continue
			}
			add(tag, kind, len(all[tag]), uint64(len(b)))
			for _, v := range all[tag] {
				b = w.put(b, v)
			}
		}
		add(tagDescription, 2, len(description), start+uint64(len(pixels)))
		copy(b[link:], w.put(nil, uint64(len(b))))
		if w.word == 8 {
			b = w.put(b, uint64(len(all)+1))
		} else {
			b = w.order.AppendUint16(b, uint16(len(all)+1))
		}
		link = len(b) + len(entries)
		b = w.put(append(b, entries...), 0)
	}
	return b
}

func one(pixels string, t tags) []byte { return little.file(pixels, "", t) }

var samples = map[string]struct {
	file []byte
	want []float64
}{
	"white is zero": {one("\x01\x02", tags{tagPhotometric: {0}}), []float64{1, 2}},
	"1 bit":         {one("\x40", tags{tagBitsPerSample: {1}}), []float64{0, 1}},
	"fill order":    {one("\x01", tags{tagBitsPerSample: {1}, tagFillOrder: {2}}), []float64{1, 0}},
	"12 bits":       {one("\x00\x1f\xff", tags{tagBitsPerSample: {12}}), []float64{1, 4095}},
	"BigTIFF":       {builder{binary.BigEndian, 8}.file("\x01\x00\xff\xfe", "", tags{tagBitsPerSample: {16}, tagSampleFormat: {2}}), []float64{256, -2}},
	"LZW":           {one("\x80\x00\x40\x50\x10", tags{tagCompression: {lempelZiv}}), []float64{1, 2}},
	"PackBits":      {one("\x80\xff\x07\x00\x09", tags{tagCompression: {packBits}, tagWidth: {3}}), []float64{7, 7, 9}},
	"differences":   {one(rastertest.Zlib("\x05\xff"), tags{tagCompression: {deflate}, tagPredictor: {2}}), []float64{5, 4}},
	"float differences": {
		one(rastertest.Zlib("\x3f\x01\x80\x40\x00\x00\x00\x00"), tags{tagCompression: {deflate}, tagBitsPerSample: {32}, tagSampleFormat: {3}, tagPredictor: {3}}), []float64{1.5, 2},
	},
	"RGB": {one("\x09\x09\x09\x00\x64\x00", tags{tagPhotometric: {rgb}, tagSamplesPerPixel: {3}}), []float64{9, 58.7}},
	"planar": {
		one("\x09\x00\x09\x64\x09\x00", tags{tagPhotometric: {rgb}, tagSamplesPerPixel: {3}, tagPlanar: {2}, tagStripOffsets: {8, 10, 12}, tagStripByteCounts: {2, 2, 2}}),
		[]float64{9, 58.7},
	},
	"palette": {
		one("\x40", tags{tagBitsPerSample: {1}, tagPhotometric: {paletted}, tagColourMap: {7 * 257, 65535, 7 * 257, 0, 7 * 257, 0}}), []float64{7, 76.245},
	},
	"tiles": {
		one("\x01\x02\x04\x05\x03\x00\x06\x00", tags{tagWidth: {3}, tagHeight: {2}, tagTileWidth: {2}, tagTileHeight: {2}, tagTileOffsets: {8, 12}, tagTileByteCounts: {4, 4}}),
		[]float64{1, 2, 3, 4, 5, 6},
	},
	"pages":  {little.file("\x01\x02\x03\x04", "", nil, tags{tagNewSubfileType: {1}}, tags{tagStripOffsets: {10}}), []float64{1, 2, 3, 4}},
	"ImageJ": {little.file("\x01\x02\x03\x04", "ImageJ=1.54\nimages=2\n", nil), []float64{1, 2, 3, 4}},
}

func TestReads(t *testing.T) {
	for name, c := range samples {
		format.Reads(t, name, c.file, c.want...)
	}
}

func TestRefusals(t *testing.T) {
	loop := one("ab", nil)
	copy(loop[len(loop)-4:], loop[4:8])
	checksum := []byte(rastertest.Zlib("ab"))
	checksum[len(checksum)-1]++
	for cause, file := range map[string][]byte{
		"loop":             loop,
		"checksum":         one(string(checksum), tags{tagCompression: {deflate}}),
		"JPEG compression": one("ab", tags{tagCompression: {7}}),
		"CMYK":             one("ab", tags{tagPhotometric: {5}}),
		"16-bit floats":    one("abcd", tags{tagBitsPerSample: {16}, tagSampleFormat: {3}}),
		"limit":            one("ab", tags{tagWidth: {1 << 30}}),
		"hold 60000×60000": one("ab", tags{tagWidth: {60000}, tagHeight: {60000}, tagCompression: {deflate}}),
		"hold 900×1×2":     little.file("ab", "ImageJ=1.54\nimages=900\n", nil),
	} {
		format.Refuses(t, file, cause)
	}
}

func FuzzInspect(f *testing.F) {
	for _, c := range samples {
		f.Add(c.file)
	}
	format.Fuzz(f)
}
