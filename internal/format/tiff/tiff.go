// Package tiff reads the pages of TIFF and BigTIFF files, and ImageJ's stacks.
//
// Grey values are those that are stored, even where white is zero. Colours
// become luma. Errors are single lines that leave naming the file to the caller.
package tiff

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// Is reports whether a file's first bytes are those of a TIFF.
func Is(start []byte) bool {
	return len(start) >= 4 && slices.Contains([]string{"II*\x00", "MM\x00*", "II+\x00", "MM\x00+"}, string(start[:4]))
}

// Inspect describes a file's pages, without thumbnails and masks.
func Inspect(file *io.SectionReader) ([]*raster.Image, error) {
	c := &container{file: file, order: binary.LittleEndian, budget: 16*file.Size() + 1<<16}
	if c.number(0, 8) == 'M' {
		c.order = binary.BigEndian
	}
	c.pointer = raster.Sample{Bits: 32, Order: c.order}
	if c.number(2, 16) == '+' {
		c.pointer.Bits = 64
	}
	var pages []*page
	var description []byte
	var least float64
	seen := map[uint64]bool{}
	for at := c.number(uint64(c.pointer.Bits/8), c.pointer.Bits); at != 0; {
		if seen[at] {
			return nil, raster.Damaged("its TIFF pages form a loop")
		}
		seen[at] = true
		var d directory
		d, at = c.directory(at)
		const reducedOrMask = 1 | 4
		if d.value(tagNewSubfileType, 0)&reducedOrMask != 0 || d.value(tagSubfileType, 1) == 2 {
			continue
		}
		if len(pages) == 0 {
			description, _ = d.field(tagDescription)
		}
		p, err := readPage(d)
		if c.err != nil {
			return nil, c.err
		}
		if err != nil {
			return nil, err
		}
		pages = append(pages, p)
		if err := raster.CheckSize(len(pages), p.height, p.width); err != nil {
			return nil, err
		}
		least += p.leastBytes()
		if least > float64(file.Size()) {
			return nil, raster.TooShort(file.Size(), len(pages), p.height, p.width)
		}
	}
	switch {
	case c.err != nil:
		return nil, c.err
	case len(pages) == 0:
		return nil, raster.Damaged("it has no TIFF page of full resolution")
	}
	pages, err := applyDescription(pages, description, file.Size())
	if err != nil {
		return nil, err
	}
	images := make([]*raster.Image, len(pages))
	for k, p := range pages {
		images[k] = &raster.Image{Height: p.height, Width: p.width, Depth: p.depth, Note: p.note, Decode: p.decode}
	}
	return images, nil
}

var (
	imageJCount    = regexp.MustCompile(`\A(?:ImageJ|SCIFIO)=(?s:.*)\nimages=(\d+)`)
	imageJChannels = regexp.MustCompile(`\A(?:ImageJ|SCIFIO)=(?s:.*)\nchannels=(?:[2-9]|\d\d)(?s:.*)\n(?:slices|frames)=`)
)

// applyDescription follows what ImageJ and tifffile say of the whole stack.
func applyDescription(pages []*page, description []byte, size int64) ([]*page, error) {
	first := pages[0]
	if bytes.HasPrefix(description, []byte(`{"shape"`)) {
		if bytes.Contains(description, []byte(`"truncated": true`)) {
			return nil, unsupported("tifffile's truncate=True")
		}
		if first.planes > 1 && first.colours == 3 { // tifffile's guess for 3 or 4 images
			first.note = "the planes are marked as colours; if they are images, save them with photometric='minisblack'"
		}
	}
	if imageJChannels.Match(description) {
		first.note = "took every channel of the ImageJ hyperstack for an image"
	}
	match := imageJCount.FindSubmatch(description)
	if match == nil {
		return pages, nil
	}
	count, _ := strconv.Atoi(string(match[1])) // the greatest int on overflow
	if count <= len(pages) {
		return pages, nil
	}
	if err := raster.CheckSize(count, first.height, first.width); err != nil {
		return nil, err
	}
	// A large stack has one directory, and its images follow one another.
	if len(pages) > 1 || first.compression != uncompressed || len(first.offsets) > 1 && !first.contiguous() {
		return nil, raster.Damaged("ImageJ counts %d images in it, but it has %d pages", count, len(pages))
	}
	step := int64(first.leastBytes())
	if float64(first.offsets[0])+float64(count)*float64(step) > float64(size) {
		return nil, raster.TooShort(size, count, first.height, first.width)
	}
	for k := 1; k < count; k++ {
		p := *first
		p.shift = int64(k) * step
		pages = append(pages, &p)
	}
	return pages, nil
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("a TIFF with "+format+" is not supported; save plain grey pages, uncompressed or with LZW or Deflate, as with ImageJ or tifffile.imwrite", args...)
}
