package tiff

import (
	"encoding/binary"
	"io"
	"math"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// The tags that are read.
const (
	tagNewSubfileType  = 254
	tagSubfileType     = 255
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagFillOrder       = 266
	tagDescription     = 270
	tagStripOffsets    = 273
	tagOrientation     = 274
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagXResolution     = 282
	tagYResolution     = 283
	tagPlanar          = 284
	tagResolutionUnit  = 296
	tagPredictor       = 317
	tagColourMap       = 320
	tagTileWidth       = 322
	tagTileHeight      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagExtraSamples    = 338
	tagSampleFormat    = 339
	tagImageDepth      = 32997
)

// typeBits gives the size of the types of text and of whole numbers.
var typeBits = map[uint16]int{1: 8, 2: 8, 3: 16, 4: 32, 6: 8, 7: 8, 8: 16, 9: 32, 13: 32, 16: 64, 17: 64, 18: 64}

// container reads a file's directories. It keeps its first error, and later
// reads give nothing.
type container struct {
	file    *io.SectionReader
	order   binary.ByteOrder
	pointer raster.Sample // the type of offsets, which BigTIFF doubles
	budget  int64         // bounds the work on directories that share their bytes
	err     error
}

// newContainer reads a file's header, and returns the offset of its first directory.
func newContainer(file *io.SectionReader) (c *container, first uint64) {
	c = &container{file: file, order: binary.LittleEndian, budget: 16*file.Size() + 1<<16}
	if c.number(0, 8) == 'M' {
		c.order = binary.BigEndian
	}
	c.pointer = raster.Sample{Bits: 32, Order: c.order}
	if c.number(2, 16) == '+' {
		c.pointer.Bits = 64
	}
	return c, c.number(uint64(c.pointer.Bits/8), c.pointer.Bits)
}

func (c *container) bytes(at, n uint64) []byte {
	size := uint64(c.file.Size())
	switch {
	case c.err != nil:
	case at > size || n > size-at:
		c.err = raster.ErrTruncated
	case int64(n) > c.budget:
		c.err = raster.Damaged("its TIFF directories overlap")
	default:
		c.budget -= int64(n)
		b := make([]byte, n)
		c.err = raster.ReadFull(io.NewSectionReader(c.file, int64(at), int64(n)), b)
		if c.err == nil {
			return b
		}
	}
	return nil
}

func (c *container) number(at uint64, bits int) uint64 {
	b := c.bytes(at, uint64(bits/8))
	if b == nil {
		return 0
	}
	return raster.Sample{Bits: bits, Order: c.order}.Word(b, 0)
}

// directory holds the entries of one page, by tag.
type directory struct {
	*container
	entries map[uint16][]byte
}

func (c *container) directory(at uint64) (d directory, next uint64) {
	countBits, entryBytes := 16, uint64(12)
	if c.pointer.Bits == 64 {
		countBits, entryBytes = 64, 20
	}
	n := min(c.number(at, countBits), raster.MaxFileBytes) * entryBytes
	at += uint64(countBits / 8)
	d = directory{c, map[uint16][]byte{}}
	for b := c.bytes(at, n); len(b) > 0; b = b[entryBytes:] {
		if tag := c.order.Uint16(b); d.entries[tag] == nil {
			d.entries[tag] = b[:entryBytes]
		}
	}
	return d, c.number(at+n, c.pointer.Bits)
}

// field returns the bytes of a tag's values, and the size of each.
func (d directory) field(tag uint16) (b []byte, bits int) {
	entry := d.entries[tag]
	if entry == nil {
		return nil, 8
	}
	bits = typeBits[d.order.Uint16(entry[2:])]
	if bits == 0 {
		if d.err == nil {
			d.err = raster.Damaged("its TIFF tag %d has the wrong type", tag)
		}
		return nil, 8
	}
	n := min(d.pointer.Word(entry[4:], 0), raster.MaxFileBytes) * uint64(bits/8)
	if inline := entry[4+d.pointer.Bits/8:]; n <= uint64(len(inline)) {
		return inline[:n], bits
	}
	return d.bytes(d.pointer.Word(entry[4:], 1), n), bits
}

// list returns a tag's values. Those beyond any file's size are clamped.
func (d directory) list(tag uint16) []int64 {
	b, bits := d.field(tag)
	values := make([]int64, len(b)/(bits/8))
	for i := range values {
		values[i] = int64(min(raster.Sample{Bits: bits, Order: d.order}.Word(b, i), 2*raster.MaxFileBytes))
	}
	return values
}

// hint is value for a tag that the pixels can do without, so that a wrong type is no error.
func (d directory) hint(tag uint16, absent int) int {
	if entry := d.entries[tag]; entry == nil || typeBits[d.order.Uint16(entry[2:])] == 0 {
		return absent
	}
	return d.value(tag, absent)
}

// fraction returns the first value of such a tag if it is a rational, a float or a whole number, or else 0.
func (d directory) fraction(tag uint16) float64 {
	const rational, float, double = 5, 11, 12
	entry := d.entries[tag]
	if entry == nil {
		return 0
	}
	kind, b := d.order.Uint16(entry[2:]), entry[4+d.pointer.Bits/8:]
	if kind == float {
		return raster.Decimal(math.Float32frombits(d.order.Uint32(b)))
	}
	if kind != rational && kind != double {
		return float64(d.hint(tag, 0))
	}
	if len(b) < 8 {
		at := int64(d.order.Uint32(b))
		b = make([]byte, 8)
		if raster.ReadFull(io.NewSectionReader(d.file, at, 8), b) != nil {
			return 0
		}
	}
	if kind == double {
		return math.Float64frombits(d.order.Uint64(b))
	}
	return float64(d.order.Uint32(b)) / float64(d.order.Uint32(b[4:]))
}

func (d directory) value(tag uint16, absent int) int {
	if values := d.list(tag); len(values) > 0 {
		return int(min(values[0], 1<<31-1))
	}
	return absent
}
