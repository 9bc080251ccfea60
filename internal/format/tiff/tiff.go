// Package tiff reads the pages of TIFF and BigTIFF files, and ImageJ's stacks.
//
// Grey values are those that are stored, even where white is zero or a
// lookup table shows them. Colours become luma. The orientation is applied.
// Errors are single lines that leave naming the file to the caller.
package tiff

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// Is reports whether a file's first bytes are those of a TIFF.
func Is(start []byte) bool {
	return len(start) >= 4 && slices.Contains([]string{"II*\x00", "MM\x00*", "II+\x00", "MM\x00+"}, string(start[:4]))
}

// Inspect describes a file's pages, without thumbnails and masks.
func Inspect(file *io.SectionReader) ([]*raster.Image, error) {
	c, first := newContainer(file)
	var pages []*page
	var text []byte
	var least float64
	seen := map[uint64]bool{}
	for at := first; at != 0; {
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
			text, _ = d.field(tagDescription)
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
	if err := checkTifffile(pages[0], text); err != nil {
		return nil, err
	}
	whole, unread := parseDescription(text)
	pages, err := completeStack(pages, whole.count("images"), file.Size())
	if err != nil {
		return nil, err
	}
	images := make([]*raster.Image, len(pages))
	for k, p := range pages {
		images[k] = p.image(whole)
		if unread != nil {
			images[k].AddNote("ignored the damaged OME-XML, with its channels and its spacing")
		}
	}
	return images, nil
}

// Orientation returns the Orientation tag of EXIF data, which have the form of a TIFF. It is 1 if they give none.
func Orientation(exif []byte) int {
	if !Is(exif) {
		return 1
	}
	c, first := newContainer(io.NewSectionReader(bytes.NewReader(exif), 0, int64(len(exif))))
	d, _ := c.directory(first)
	return d.hint(tagOrientation, 1)
}

// checkTifffile follows what tifffile says of the whole stack.
func checkTifffile(first *page, text []byte) error {
	switch {
	case !bytes.HasPrefix(text, []byte(`{"shape"`)):
	case bytes.Contains(text, []byte(`"truncated": true`)):
		return unsupported("tifffile's truncate=True")
	case first.planes > 1 && first.colours == 3: // tifffile's guess for 3 or 4 images
		first.note = "the planes are marked as colours; if they are images, save them with photometric='minisblack'"
	}
	return nil
}

// completeStack adds the pages that ImageJ counts, but gives no directory.
func completeStack(pages []*page, count int, size int64) ([]*page, error) {
	first := pages[0]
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
