package dicom

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// A run-length coded frame starts with the number of its segments and 15 offsets.
const rleHeaderBytes = 64

// fragment is where a coded frame lies in its file.
type fragment struct{ start, length int64 }

// findFragments walks the items of the pixels: a table of offsets, and then one for each frame.
func (px *pixels) findFragments(file *io.SectionReader, count, height, width int) error {
	if px.cell.Bits%8 != 0 {
		return errors.New("run-length coded DICOM of 1 bit is not supported; decompress it with gdcmconv --raw or pydicom's decompress()")
	}
	least := rleHeaderBytes + int64(height)*int64(width)*int64(px.cell.Bits/8)/raster.MaxPackBitsRatio
	at := px.stream.Start + px.offset
	var head [8]byte
	for k := -1; k < count; k++ {
		if err := raster.ReadFull(io.NewSectionReader(file, at, 8), head[:]); err != nil {
			return err
		}
		f := fragment{at + 8, int64(binary.LittleEndian.Uint32(head[4:]))}
		at = f.start + f.length
		switch {
		case string(head[:4]) != "\xfe\xff\x00\xe0":
			return raster.Damaged("it claims %d frames, but holds %d", count, max(k, 0))
		case at > file.Size():
			return raster.ErrTruncated
		case k < 0:
		case f.length < least:
			return raster.TooShort(f.length, 1, height, width)
		default:
			px.fragments = append(px.fragments, f)
		}
	}
	px.cell.Order = binary.BigEndian // that of the segments
	return nil
}

// expand returns the n cells of a frame. Each segment holds one byte of every cell, the highest first.
func (px *pixels) expand(file *io.SectionReader, f fragment, n int) ([]byte, error) {
	var head [rleHeaderBytes / 4]uint32
	if err := binary.Read(io.NewSectionReader(file, f.start, f.length), binary.LittleEndian, &head); err != nil {
		return nil, raster.ReadError(err)
	}
	size := px.cell.Bits / 8
	if int64(head[0]) != int64(size) {
		return nil, raster.Damaged("a frame of %d-bit pixels has %d run-length segments", px.cell.Bits, head[0])
	}
	cells, plane := make([]byte, n*size), make([]byte, n)
	for s := range size {
		from, to := int64(head[1+s]), f.length
		if s+1 < size {
			to = int64(head[2+s])
		}
		if from < rleHeaderBytes || from > to || to > f.length {
			return nil, raster.Damaged("a run-length segment lies outside its frame")
		}
		segment := bufio.NewReader(io.NewSectionReader(file, f.start+from, to-from))
		if err := raster.ReadFull(raster.UnpackBits(segment), plane); err != nil {
			return nil, err
		}
		for i, b := range plane {
			cells[i*size+s] = b
		}
	}
	return cells, nil
}
