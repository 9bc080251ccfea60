package dicom

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// The tags that are read, as group<<16 | element.
const (
	tagTransferSyntax    = 0x0002_0010
	tagImageType         = 0x0008_0008
	tagSeriesDescription = 0x0008_103e
	tagFrameType         = 0x0008_9007
	tagThickness         = 0x0018_0050
	tagSliceSpacing      = 0x0018_0088
	tagImagerSpacing     = 0x0018_1164
	tagScannedSpacing    = 0x0018_2010
	tagMRFrameType       = 0x0018_9226
	tagCTFrameType       = 0x0018_9329
	tagSeriesUID         = 0x0020_000e
	tagInstanceNumber    = 0x0020_0013
	tagPosition          = 0x0020_0032
	tagOrientation       = 0x0020_0037
	tagPlanePosition     = 0x0020_9113
	tagPlaneOrientation  = 0x0020_9116
	tagSamplesPerPixel   = 0x0028_0002
	tagPhotometric       = 0x0028_0004
	tagFrames            = 0x0028_0008
	tagRows              = 0x0028_0010
	tagColumns           = 0x0028_0011
	tagSpacing           = 0x0028_0030
	tagAspectRatio       = 0x0028_0034
	tagBitsAllocated     = 0x0028_0100
	tagBitsStored        = 0x0028_0101
	tagHighBit           = 0x0028_0102
	tagSigned            = 0x0028_0103
	tagPadding           = 0x0028_0120
	tagPaddingLimit      = 0x0028_0121
	tagFloatPadding      = 0x0028_0122
	tagDoublePadding     = 0x0028_0123
	tagFloatLimit        = 0x0028_0124
	tagDoubleLimit       = 0x0028_0125
	tagIntercept         = 0x0028_1052
	tagSlope             = 0x0028_1053
	tagModalityLUT       = 0x0028_3000
	tagPixelMeasures     = 0x0028_9110
	tagTransformation    = 0x0028_9145
	tagPixelProperties   = 0x0028_9443
	tagSharedGroups      = 0x5200_9229
	tagFrameGroups       = 0x5200_9230
	tagFloatPixels       = 0x7fe0_0008
	tagDoublePixels      = 0x7fe0_0009
	tagPixels            = 0x7fe0_0010
	tagItem              = 0xfffe_e000
	tagItemEnd           = 0xfffe_e00d
	tagSequenceEnd       = 0xfffe_e0dd
)

const (
	undefined      = math.MaxUint32 // a length
	maxDepth       = 32             // of sequences within sequences
	maxValueBytes  = 1024           // of a value that is kept
	maxHeaderBytes = 1 << 30
)

// dataset holds the values of the tags that are read, and the frames' groups.
type dataset struct {
	values map[uint32]string
	groups map[uint32][]dataset
}

func newDataset() dataset { return dataset{map[uint32]string{}, map[uint32][]dataset{}} }

func (d dataset) text(tag uint32) string { return strings.Trim(d.values[tag], " \x00") }

// numbers returns nil unless the value is a list of n finite decimal numbers.
func (d dataset) numbers(tag uint32, n int) (list []float64) {
	for field := range strings.SplitSeq(d.text(tag), `\`) {
		v, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		list = append(list, v)
	}
	if len(list) != n {
		return nil
	}
	return list
}

// element is what precedes a value.
type element struct {
	tag    uint32
	vr     string // "" if it is implicit
	length int64
}

// parser reads elements in turn. It keeps its first error.
type parser struct {
	r        *bufio.Reader
	place    int64
	order    binary.ByteOrder
	implicit bool
	frames   int // the groups that are kept
	err      error

	signedPadding bool // by its own type, whatever that of the pixels
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *parser) bytes(n int64) []byte {
	b := make([]byte, n)
	p.fail(raster.ReadFull(p.r, b))
	p.place += n
	return b
}

func (p *parser) skip(n int64) {
	p.place += n
	if p.place > maxHeaderBytes {
		p.fail(raster.Damaged("its DICOM header claims more than the limit of 1 GiB"))
		return
	}
	_, err := p.r.Discard(int(n))
	p.fail(raster.ReadError(err))
}

func (p *parser) atEnd() bool {
	_, err := p.r.Peek(1)
	return err == io.EOF
}

func isVR(b []byte) bool { return b[0] >= 'A' && b[0] <= 'Z' && b[1] >= 'A' && b[1] <= 'Z' }

// next accepts an implicit element among explicit ones, as some writers mix them.
func (p *parser) next() element {
	b := p.bytes(8)
	e := element{tag: uint32(p.order.Uint16(b))<<16 | uint32(p.order.Uint16(b[2:])), length: int64(p.order.Uint32(b[4:]))}
	if p.implicit || e.tag >= tagItem || !isVR(b[4:]) {
		return e
	}
	e.vr = string(b[4:6])
	switch e.vr {
	case "OB", "OD", "OF", "OL", "OV", "OW", "SQ", "SV", "UC", "UN", "UR", "UT", "UV":
		e.length = int64(p.order.Uint32(p.bytes(4)))
	default:
		e.length = int64(p.order.Uint16(b[6:]))
	}
	return e
}

// value reads what follows e into d, or passes over it.
func (p *parser) value(e element, d dataset, depth int) {
	switch e.tag {
	case tagSharedGroups, tagFrameGroups:
		p.items(e, depth, func() dataset {
			p.frames++
			if p.frames > raster.MaxImages+1 {
				p.fail(raster.CheckSize(p.frames, 1, 1))
			}
			d.groups[e.tag] = append(d.groups[e.tag], newDataset())
			return d.groups[e.tag][len(d.groups[e.tag])-1]
		})
		return
	case tagPlanePosition, tagPlaneOrientation, tagTransformation, tagPixelMeasures, tagPixelProperties, tagCTFrameType, tagMRFrameType:
		if depth > 0 { // their values count as those of the group
			p.items(e, depth, func() dataset { return d })
			return
		}
	case tagModalityLUT:
		d.values[e.tag] = "present"
	case tagTransferSyntax, tagSeriesDescription, tagSeriesUID, tagInstanceNumber, tagPosition, tagOrientation,
		tagSamplesPerPixel, tagPhotometric, tagFrames, tagRows, tagColumns, tagBitsAllocated, tagBitsStored, tagHighBit,
		tagSigned, tagIntercept, tagSlope, tagImageType, tagFrameType, tagSpacing, tagImagerSpacing, tagScannedSpacing, tagAspectRatio,
		tagThickness, tagSliceSpacing, tagPadding, tagPaddingLimit, tagFloatPadding, tagFloatLimit, tagDoublePadding, tagDoubleLimit:
		if e.tag == tagPadding && depth == 0 {
			p.signedPadding = e.vr == "SS"
		}
		if e.length <= maxValueBytes {
			d.values[e.tag] = string(p.bytes(e.length))
		} else {
			p.fail(raster.Damaged("its DICOM element (%04X,%04X) claims %d bytes", e.tag>>16, e.tag&0xffff, e.length))
		}
		return
	}
	if e.length == undefined {
		ignored := newDataset()
		p.items(e, depth, func() dataset { return ignored })
	} else {
		p.skip(e.length)
	}
}

// items reads each item of a sequence into the dataset that into gives.
func (p *parser) items(e element, depth int, into func() dataset) {
	if depth == maxDepth {
		p.fail(raster.Damaged("its DICOM sequences are nested more than %d deep", maxDepth))
	}
	if e.vr == "UN" { // always implicit little endian within
		defer func(order binary.ByteOrder, implicit bool) { p.order, p.implicit = order, implicit }(p.order, p.implicit)
		p.order, p.implicit = binary.LittleEndian, true
	}
	p.each(e.length, tagSequenceEnd, func(item element) {
		switch {
		case item.tag != tagItem:
			p.fail(raster.Damaged("a DICOM sequence holds something other than items"))
		case item.length != undefined && (e.tag == tagPixels || e.tag>>16&1 == 1): // an icon's fragments, or private
			p.skip(item.length)
		default:
			d := into()
			p.each(item.length, tagItemEnd, func(inner element) { p.value(inner, d, depth+1) })
		}
	})
}

// each visits the elements within length bytes, or else up to the tag last.
func (p *parser) each(length int64, last uint32, visit func(element)) {
	for end := p.place + length; p.err == nil && p.place < end; {
		e := p.next()
		if p.err != nil || e.tag == last {
			return
		}
		visit(e)
	}
}
