// Package metaimage reads ITK's MetaImage files: .mha, or .mhd with its raw file.
//
// Errors are single lines that leave naming the file to the caller.
package metaimage

import (
	"bufio"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/raster"
)

const maxHeaderBytes = 1 << 20

var signature = regexp.MustCompile(`\A\s*(?:\w+[ \t]*=.*\n\s*)*(?:ObjectType|NDims|DimSize)[ \t]*=`)

var elementTypes = map[string]raster.Sample{
	"MET_UCHAR": {Bits: 8}, "MET_CHAR": {Kind: raster.Signed, Bits: 8},
	"MET_USHORT": {Bits: 16}, "MET_SHORT": {Kind: raster.Signed, Bits: 16},
	"MET_UINT": {Bits: 32}, "MET_INT": {Kind: raster.Signed, Bits: 32},
	"MET_ULONG": {Bits: 32}, "MET_LONG": {Kind: raster.Signed, Bits: 32},
	"MET_ULONG_LONG": {Bits: 64}, "MET_LONG_LONG": {Kind: raster.Signed, Bits: 64},
	"MET_FLOAT": {Kind: raster.Float, Bits: 32}, "MET_DOUBLE": {Kind: raster.Float, Bits: 64},
}

// Is reports whether a file's first bytes are those of a MetaImage header.
func Is(start []byte) bool { return signature.Match(start) }

// Inspect describes a file's slices. sizeOf gives the size of a file beside it.
func Inspect(file *io.SectionReader, sizeOf func(name string) (int64, error)) ([]*raster.Image, error) {
	h, end, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	count, height, width, err := h.dims()
	if err != nil {
		return nil, err
	}
	sample, err := h.sample()
	if err != nil {
		return nil, err
	}
	beside, size := h["ElementDataFile"], file.Size()
	switch {
	case strings.EqualFold(beside, "LOCAL"):
		beside = ""
	case beside == "LIST" || strings.HasPrefix(beside, "LIST ") || strings.Contains(beside, "%") && strings.Contains(beside, " "):
		return nil, unsupported("a list of data files")
	case !filepath.IsLocal(beside):
		return nil, fmt.Errorf("its data file %q is outside its folder; put it beside the header, and correct ElementDataFile", beside)
	default:
		if size, err = sizeOf(beside); err != nil {
			return nil, fmt.Errorf("its data file %q: %w; put the whole file beside the header", beside, err)
		}
		end = 0
	}

	sliceBytes := int64(height) * int64(width) * int64(sample.Bits/8)
	stream := &raster.Stream{Start: end, End: int64(count) * sliceBytes}
	least := stream.End
	if h.isTrue("CompressedData") {
		stream.Inflate = func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) }
		least /= raster.MaxDeflateRatio
	}
	switch skip, err := strconv.ParseInt(cmp.Or(h["HeaderSize"], "0"), 10, 64); {
	case err != nil || skip < -1 || skip == -1 && stream.Inflate != nil:
		return nil, raster.Damaged("its HeaderSize is %.40q", h["HeaderSize"])
	case skip == -1: // the pixels end the file
		stream.Start = max(end, size-stream.End)
	case skip > 0:
		stream.Start = max(end, skip)
	}
	if least > size-stream.Start {
		return nil, raster.TooShort(max(size-stream.Start, 0), count, height, width)
	}
	note := ""
	if surplus := size - stream.Start - least; stream.Inflate == nil && surplus > 2 { // more than a line end
		note = fmt.Sprintf("ignored %d bytes after the pixels", surplus)
	}

	images := make([]*raster.Image, count)
	for k := range images {
		decode := func(file *io.SectionReader, dst []float64) error {
			raw, err := stream.Bytes(file, int64(k)*sliceBytes, sliceBytes)
			if err != nil {
				return err
			}
			for i := range dst {
				dst[i] = sample.Value(sample.Word(raw, i))
			}
			return nil
		}
		images[k] = &raster.Image{Height: height, Width: width, Note: note, Beside: beside, Decode: decode}
	}
	return images, nil
}

type header map[string]string

// readHeader reads up to ElementDataFile, which is always the last field.
func readHeader(file *io.SectionReader) (h header, end int64, err error) {
	h = header{}
	r := bufio.NewReader(io.NewSectionReader(file, 0, maxHeaderBytes))
	for {
		line, err := r.ReadString('\n')
		end += int64(len(line))
		key, value, _ := strings.Cut(line, "=")
		key = strings.TrimSpace(key)
		h[key] = strings.TrimSpace(value)
		if h["ElementDataFile"] != "" {
			return h, end, nil
		}
		if err != nil {
			return nil, 0, raster.Damaged("its MetaImage header has no ElementDataFile")
		}
	}
}

func (h header) isTrue(key string) bool { return strings.IndexAny(h[key], "Tt1") == 0 }

func (h header) dims() (count, height, width int, err error) {
	fields := strings.Fields(h["DimSize"])
	if len(fields) < 2 || strconv.Itoa(len(fields)) != h["NDims"] {
		return 0, 0, 0, raster.Damaged("its NDims is %.40q and its DimSize is %.40q", h["NDims"], h["DimSize"])
	}
	dims := [3]int{1, 1, 1}
	for i, field := range fields {
		n, err := strconv.Atoi(field)
		switch {
		case err != nil:
			return 0, 0, 0, raster.Damaged("its DimSize is %.40q", h["DimSize"])
		case i < len(dims):
			dims[i] = n
		case n != 1:
			return 0, 0, 0, unsupported("more than three dimensions")
		}
	}
	return dims[2], dims[1], dims[0], raster.CheckSize(dims[2], dims[1], dims[0])
}

func (h header) sample() (raster.Sample, error) {
	s, ok := elementTypes[h["ElementType"]]
	switch {
	case !ok:
		return s, unsupported(fmt.Sprintf("the ElementType %.40q", h["ElementType"]))
	case cmp.Or(h["ElementNumberOfChannels"], "1") != "1":
		return s, unsupported("several channels")
	case h["BinaryData"] != "" && !h.isTrue("BinaryData"):
		return s, unsupported("pixels as text")
	}
	s.Order = binary.LittleEndian
	if h.isTrue("BinaryDataByteOrderMSB") || h.isTrue("ElementByteOrderMSB") {
		s.Order = binary.BigEndian
	}
	return s, nil
}

func unsupported(what string) error {
	return fmt.Errorf("a MetaImage with %s is not supported; save one grey volume as a binary .mha, as with SimpleITK's WriteImage", what)
}
