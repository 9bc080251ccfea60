// Package dicom reads grey DICOM images, plain, deflated or run-length
// coded, and orders their series.
//
// Values are the stored ones times RescaleSlope plus RescaleIntercept. Errors
// are single lines that leave naming the file to the caller.
package dicom

import (
	"bufio"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// ErrNoImage reports a valid file of another kind, such as a DICOMDIR.
var ErrNoImage = errors.New("this DICOM file holds no image, as with a DICOMDIR, a plan or a report; give the folder with the slices")

// ErrLocalizer marks the error of a localizer that can't be read, which a series does without.
var ErrLocalizer = errors.New("this is a localizer")

const (
	preambleBytes = 128
	magic         = "DICM"

	implicitLittle = "1.2.840.10008.1.2"
	explicitLittle = implicitLittle + ".1"
	deflated       = implicitLittle + ".1.99"
	runLength      = implicitLittle + ".5"
	explicitBig    = implicitLittle + ".2"
)

// compressions names transfer syntaxes by what follows implicitLittle.
var compressions = map[string]string{
	".4.50": "JPEG Baseline", ".4.51": "JPEG Extended", ".4.57": "JPEG Lossless", ".4.70": "JPEG Lossless",
	".4.80": "JPEG-LS Lossless", ".4.81": "JPEG-LS Near-Lossless", ".4.90": "JPEG 2000 Lossless", ".4.91": "JPEG 2000",
	".4.92": "JPEG 2000 Part 2", ".4.93": "JPEG 2000 Part 2", ".4.100": "MPEG-2", ".4.101": "MPEG-2", ".4.102": "H.264",
	".4.103": "H.264", ".4.107": "H.265", ".4.110": "JPEG XL Lossless", ".4.111": "JPEG XL", ".4.112": "JPEG XL",
	".4.201": "HTJ2K Lossless", ".4.202": "HTJ2K Lossless", ".4.203": "HTJ2K",
}

// Is reports whether a file's first bytes are those of DICOM. Without the
// preamble, they must be an element that can come first.
func Is(start []byte) bool {
	if magicEnd(start) > 0 {
		return true
	}
	if len(start) < 8 {
		return false
	}
	group, number := binary.LittleEndian.Uint16(start), binary.LittleEndian.Uint16(start[2:])
	if group == 0x0800 {
		return start[2] == 0 && isVR(start[4:])
	}
	length := binary.LittleEndian.Uint32(start[4:])
	return (group == 2 || group == 8) && number <= 0x70 && (isVR(start[4:]) || length > 0 && length < 256)
}

func magicEnd(start []byte) int {
	for _, at := range []int{preambleBytes, 0} {
		if strings.HasPrefix(string(start[min(at, len(start)):]), magic) && len(start) > at+len(magic)+1 &&
			(at > 0 || start[len(magic)+1] == 0) {
			return at + len(magic)
		}
	}
	return 0
}

// Inspect describes a file's frames, in their stored order.
func Inspect(file *io.SectionReader) ([]*Frame, error) {
	p := &parser{r: bufio.NewReader(io.NewSectionReader(file, 0, file.Size())), order: binary.LittleEndian}
	start, _ := p.r.Peek(preambleBytes + len(magic) + 2)
	p.skip(int64(magicEnd(start)))
	d := newDataset()
	for p.err == nil {
		if group, _ := p.r.Peek(2); string(group) != "\x02\x00" {
			break
		}
		p.value(p.next(), d, 0)
	}

	syntax, stream, room := d.text(tagTransferSyntax), &raster.Stream{Start: p.place}, file.Size()-p.place
	p.place = 0
	if syntax == deflated {
		stream.Inflate = func(r io.Reader) (io.Reader, error) { return flate.NewReader(r), nil }
		p.r, room = bufio.NewReader(flate.NewReader(p.r)), room*raster.MaxDeflateRatio
	}
	// The first element tells the encoding more reliably than the syntax does.
	first, err := p.r.Peek(6)
	p.fail(raster.ReadError(err))
	if p.err != nil {
		return nil, p.err
	}
	p.implicit = !isVR(first[4:])
	if syntax == explicitBig || syntax == "" && !p.implicit && first[0] == 0 && first[1] != 0 {
		p.order = binary.BigEndian
	}

	for p.err == nil && !p.atEnd() {
		e := p.next()
		switch {
		case p.err != nil:
		case e.tag == 0 && e.length == 0:
			p.fail(raster.Damaged("its DICOM header runs into zeros"))
		case e.tag != tagPixels && e.tag != tagFloatPixels && e.tag != tagDoublePixels:
			p.value(e, d, 0)
		default:
			px := pixels{element: e, stream: stream, offset: p.place, order: p.order, signedPadding: p.signedPadding}
			px.room = min(e.length, room-p.place)
			all, err := frames(file, d, px, syntax)
			if err != nil && d.isLocalizer() {
				err = fmt.Errorf("%w: %w", ErrLocalizer, err)
			}
			return all, err
		}
	}
	switch {
	case p.err != nil:
		return nil, p.err
	case d.values[tagRows] != "":
		return nil, raster.Damaged("it describes an image, but ends before the pixels")
	}
	return nil, ErrNoImage
}

func isPlain(syntax string) bool {
	return syntax == "" || syntax == implicitLittle || syntax == explicitLittle || syntax == deflated || syntax == explicitBig
}

func compressed(syntax string) error {
	name, ok := compressions[strings.TrimPrefix(syntax, implicitLittle)]
	if !ok {
		name = fmt.Sprintf("the transfer syntax %.64q", syntax)
	}
	return fmt.Errorf("DICOM compressed with %s is not supported; decompress it with gdcmconv --raw, dcmdjpeg or pydicom's decompress()", name)
}
