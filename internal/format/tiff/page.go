package tiff

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// The photometric interpretations that are read.
const (
	whiteIsZero = iota
	blackIsZero
	rgb
	paletted
)

const maxSamples = 16 // in a pixel

var (
	sampleKinds     = map[int]raster.Kind{1: raster.Unsigned, 2: raster.Signed, 3: raster.Float, 4: raster.Unsigned}
	resolutionUnits = map[int]string{2: "inch", 3: "cm", 4: "mm", 5: "um"}
	colourNames     = map[int]string{5: "CMYK", 6: "YCbCr", 8: "CIELAB", 9: "ICCLAB", 32803: "Bayer"}
)

// page is one image. Its blocks, which are strips or tiles, run row by row
// through one plane after another.
type page struct {
	height, width              int
	sample                     raster.Sample
	planes, interleaved        int // one of them counts a pixel's samples, and the other is 1
	colours                    int // 1 or 3
	palette                    []float64
	shades                     raster.Palette // the palette's colours
	orientation                int
	densityDown, densityAcross float64 // pixels in densityUnit
	densityUnit                float64 // in mm, or 0 if it is unknown
	ignoredPredictor           bool
	depth                      int
	note                       string
	compression, predictor     int
	reversed                   bool // whether each stored byte has its lowest bit first
	blockHeight, blockWidth    int
	offsets, counts            []int64
	shift                      int64 // added to the offsets
}

func readPage(d directory) (*page, error) {
	p := &page{
		height: d.value(tagHeight, 0), width: d.value(tagWidth, 0),
		compression: d.value(tagCompression, uncompressed), predictor: d.value(tagPredictor, 1),
		reversed: d.value(tagFillOrder, 1) == 2, orientation: d.hint(tagOrientation, 1),
		densityDown: d.fraction(tagYResolution), densityAcross: d.fraction(tagXResolution),
		densityUnit: raster.Millimetres(resolutionUnits[d.hint(tagResolutionUnit, 2)]),
	}
	// The predictor is part of LZW and Deflate. Writers leave its tag behind when they save a file in another way.
	if p.predictor != 1 && (p.compression == uncompressed || p.compression == packBits) {
		p.predictor = 1
		p.ignoredPredictor = true
	}
	if err := raster.CheckSize(1, p.height, p.width); err != nil {
		return nil, err
	}
	if _, ok := codecs[p.compression]; !ok {
		return nil, unsupported("%s compression", cmp.Or(codecNames[p.compression], "type "+strconv.Itoa(p.compression)))
	}
	if d.value(tagImageDepth, 1) != 1 {
		return nil, unsupported("a volume in one page")
	}
	for _, read := range []func(directory) error{p.readSamples, p.readColours, p.readBlocks} {
		if err := read(d); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *page) readSamples(d directory) error {
	kind, known := sampleKinds[d.value(tagSampleFormat, 1)]
	p.sample = raster.Sample{Kind: kind, Bits: d.value(tagBitsPerSample, 1), Order: d.order}
	p.planes, p.interleaved = 1, d.value(tagSamplesPerPixel, 1)
	switch {
	case !known:
		return unsupported("complex samples")
	case !p.sample.Valid():
		return unsupported("%d-bit %s", p.sample.Bits, []string{"integers", "signed integers", "floats"}[kind])
	case len(slices.Compact(d.list(tagBitsPerSample))) > 1:
		return unsupported("samples of different sizes")
	case p.interleaved < 1 || p.interleaved > maxSamples:
		return unsupported("%d samples in a pixel", p.interleaved)
	case p.predictor < 1 || p.predictor > 3 || p.predictor == 3 && kind != raster.Float:
		return unsupported("predictor %d", p.predictor)
	}
	if kind == raster.Unsigned && p.sample.Bits <= 16 {
		p.depth = p.sample.Bits
	}
	if d.value(tagPlanar, 1) == 2 {
		p.planes, p.interleaved = p.interleaved, 1
	}
	return nil
}

func (p *page) readColours(d directory) error {
	p.colours = 1
	switch model := d.value(tagPhotometric, blackIsZero); model {
	case whiteIsZero, blackIsZero:
	case rgb:
		p.colours = 3
	case paletted:
		if err := p.readPalette(d.list(tagColourMap)); err != nil {
			return err
		}
	default:
		return unsupported("%s colours", cmp.Or(colourNames[model], "type "+strconv.Itoa(model)))
	}
	switch samples := p.planes * p.interleaved; {
	case samples < p.colours:
		return raster.Damaged("its RGB pixels have %d samples", samples)
	case samples > p.colours+1 || samples == 2 && d.value(tagExtraSamples, 0) == 0:
		return unsupported("%d channels", samples)
	case samples > p.colours:
		p.note = raster.Transparent
	}
	return nil
}

// readPalette gives 8-bit colours back as such. Writers widen them by 257, by
// 256, or not at all.
func (p *page) readPalette(colours []int64) error {
	n := 1 << p.depth
	if p.depth == 0 || len(colours) != 3*n {
		return raster.Damaged("its palette does not fit its pixels")
	}
	unit := int64(1)
	p.depth = 16
	for _, u := range []int64{257, 256, 1} {
		if !slices.ContainsFunc(colours, func(c int64) bool { return c%u != 0 || c/u > 255 }) {
			unit, p.depth = u, 8
			break
		}
	}
	p.palette = make([]float64, n)
	p.shades = make(raster.Palette, n)
	white := float64(unit) * float64(int(1)<<p.depth-1)
	for i := range p.palette {
		p.shades[i] = [3]float64{float64(colours[i]) / white, float64(colours[n+i]) / white, float64(colours[2*n+i]) / white}
		p.palette[i] = raster.Luma(float64(colours[i]), float64(colours[n+i]), float64(colours[2*n+i]), float64(unit))
	}
	return nil
}

// image describes the page, as part of a stack with that description.
func (p *page) image(d description) *raster.Image {
	image := &raster.Image{Height: p.height, Width: p.width, Depth: p.depth, Note: p.note, Decode: p.decode}
	switch {
	case p.palette == nil:
	case d.imageJ != nil || p.shades.IsLookupTable(): // ImageJ's palette is always a lookup table
		p.palette = nil
		image.Depth = p.sample.Bits
		if !p.shades.IsRamp(false) {
			image.AddNote(raster.TookIndices)
		}
	case !p.shades.IsGrey():
		image.AddNote(raster.TookColours)
	}
	if p.ignoredPredictor {
		image.AddNote("ignored the predictor, which belongs to LZW and Deflate")
	}
	d.apply(image, p)
	image.Orient(p.orientation)
	return image
}

func (p *page) readBlocks(d directory) error {
	if d.entries[tagTileWidth] != nil {
		p.blockHeight, p.blockWidth = d.value(tagTileHeight, 0), d.value(tagTileWidth, 0)
		p.offsets, p.counts = d.list(tagTileOffsets), d.list(tagTileByteCounts)
	} else {
		p.blockHeight, p.blockWidth = min(cmp.Or(d.value(tagRowsPerStrip, 0), p.height), p.height), p.width
	}
	if p.offsets == nil {
		p.offsets, p.counts = d.list(tagStripOffsets), d.list(tagStripByteCounts)
	}
	if raster.CheckSize(1, p.blockHeight, p.blockWidth) != nil {
		return raster.Damaged("its tiles are %d×%d", p.blockHeight, p.blockWidth)
	}
	down, across := p.grid()
	n := p.planes * down * across
	if len(p.counts) == 0 && len(p.offsets) == 1 {
		p.counts = []int64{max(d.file.Size()-p.offsets[0], 0)}
	}
	if len(p.offsets) < n || len(p.counts) < n {
		return raster.Damaged("it needs %d strips or tiles, but lists %d", n, min(len(p.offsets), len(p.counts)))
	}
	p.offsets, p.counts = p.offsets[:n], p.counts[:n]
	for i, offset := range p.offsets {
		need := int64(p.rows(i)) * p.rowBytes()
		if p.compression == uncompressed && p.counts[i] > need {
			p.counts[i] = need
		}
		if offset+p.counts[i] > d.file.Size() {
			return raster.ErrTruncated
		}
		if need > p.counts[i]*codecs[p.compression].maxRatio {
			return raster.TooShort(p.counts[i], 1, p.rows(i), p.blockWidth)
		}
	}
	return nil
}

func (p *page) grid() (down, across int) {
	return (p.height + p.blockHeight - 1) / p.blockHeight, (p.width + p.blockWidth - 1) / p.blockWidth
}

// corner returns where block i begins.
func (p *page) corner(i int) (plane, top, left int) {
	down, across := p.grid()
	return i / across / down, i / across % down * p.blockHeight, i % across * p.blockWidth
}

// rows counts the rows of block i that lie within the image.
func (p *page) rows(i int) int {
	_, top, _ := p.corner(i)
	return min(p.blockHeight, p.height-top)
}

func (p *page) rowBytes() int64 { return int64(p.blockWidth*p.interleaved*p.sample.Bits+7) / 8 }

// leastBytes is the smallest size that the pixels can have in the file.
func (p *page) leastBytes() float64 {
	_, across := p.grid()
	return float64(p.planes*across) * float64(p.height) * float64(p.rowBytes()) / float64(codecs[p.compression].maxRatio)
}

func (p *page) contiguous() bool {
	for i := 1; i < len(p.offsets); i++ {
		if p.offsets[i] != p.offsets[i-1]+p.counts[i-1] {
			return false
		}
	}
	return true
}
