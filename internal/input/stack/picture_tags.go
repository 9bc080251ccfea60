package stack

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/tiff"
)

// The standard library's decoders pass over a picture's pixel size and
// orientation, so they are read here. The decoders report any damage.

const (
	metre = 1000 // mm

	// maxTagBytes is the most that a JPEG's segment holds.
	maxTagBytes = 1 << 16
)

// readPNGTags reads the chunks before the pixels.
func readPNGTags(file *io.SectionReader, image *raster.Image) {
	r := fromStart(file)
	orientation := 1
	_, err := r.Discard(len(pngMagic))
	for err == nil {
		var head struct {
			Length uint32
			Kind   [4]byte
		}
		if binary.Read(r, binary.BigEndian, &head) != nil || string(head.Kind[:]) == "IDAT" {
			break
		}
		data, _ := io.ReadAll(io.LimitReader(r, min(int64(head.Length), maxTagBytes)))
		switch kind := string(head.Kind[:]); {
		case kind == "pHYs" && len(data) == 9:
			unit := 0.0
			if data[8] == 1 {
				unit = metre
			}
			image.SetDensity(float64(binary.BigEndian.Uint32(data[4:])), float64(binary.BigEndian.Uint32(data)), unit)
		case kind == "eXIf":
			orientation = tiff.Orientation(data)
		}
		_, err = io.CopyN(io.Discard, r, int64(head.Length)-int64(len(data))+4) // with the checksum
	}
	image.Orient(orientation)
}

// readJPEGTags reads the segments before the pixels. JFIF's density is a whole
// number for printers, so only its ratio counts.
func readJPEGTags(file *io.SectionReader, image *raster.Image) {
	const jfif, exif, startOfScan = 0xe0, 0xe1, 0xda
	r := fromStart(file)
	orientation := 1
	_, err := r.Discard(2)
	for err == nil {
		head, _ := r.Peek(4)
		if len(head) < 4 || head[0] != 0xff || head[1] == startOfScan {
			break
		}
		marker := head[1]
		if marker == 0xff { // a fill byte
			_, err = r.Discard(1)
			continue
		}
		segment := make([]byte, 2+max(int(binary.BigEndian.Uint16(head[2:])), 2))
		_, err = io.ReadFull(r, segment)
		switch data := segment[4:]; {
		case marker == jfif && bytes.HasPrefix(data, []byte("JFIF\x00")) && len(data) >= 12:
			image.SetDensity(float64(binary.BigEndian.Uint16(data[10:])), float64(binary.BigEndian.Uint16(data[8:])), 0)
		case marker == exif && bytes.HasPrefix(data, []byte("Exif\x00\x00")):
			orientation = tiff.Orientation(data[6:])
		}
	}
	image.Orient(orientation)
}
