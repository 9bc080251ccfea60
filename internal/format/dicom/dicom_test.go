package dicom

import (
	"encoding/binary"
	"io"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/raster/rastertest"
)

var format = rastertest.Format(func(file *io.SectionReader) (images []*raster.Image, err error) {
	frames, err := Inspect(file)
	if err == nil {
		err = Order(frames)
	}
	for _, f := range frames {
		images = append(images, &f.Image)
	}
	return images, err
})

// writer encodes elements in the transfer syntax that it is.
type writer string

func (w writer) order() binary.AppendByteOrder {
	if w == explicitBig {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func (w writer) shorts(values ...uint16) string {
	var b []byte
	for _, v := range values {
		b = w.order().AppendUint16(b, v)
	}
	return string(b)
}

func (w writer) head(tag uint32, vr string, length uint32) string {
	s, long := w.shorts(uint16(tag>>16), uint16(tag)), string(w.order().AppendUint32(nil, length))
	switch {
	case w == implicitLittle || vr == "":
		return s + long
	case vr == "SQ" || vr[0] == 'O':
		return s + vr + "\x00\x00" + long
	}
	return s + vr + w.shorts(uint16(length))
}

func (w writer) element(tag uint32, vr, value string) string {
	return w.head(tag, vr, uint32(len(value))) + value
}

func (w writer) short(tag uint32, v uint16) string { return w.element(tag, "US", w.shorts(v)) }

func (w writer) sequence(tag uint32, items ...string) string {
	s := w.head(tag, "SQ", undefined)
	for _, item := range items {
		s += w.head(tagItem, "", undefined) + item + w.head(tagItemEnd, "", 0)
	}
	return s + w.head(tagSequenceEnd, "", 0)
}

// body holds two frames of one signed 12-bit pixel, 1 and -2, unless extra says otherwise.
func (w writer) body(extra string) string {
	return w.element(0x0008_0060, "CS", "CT") + w.element(tagFrames, "IS", "2 ") + w.short(tagRows, 1) + w.short(tagColumns, 1) +
		w.short(tagBitsAllocated, 16) + w.short(tagBitsStored, 12) + w.short(tagSigned, 1) +
		w.sequence(0x0088_0200, w.short(tagRows, 9)+w.sequence(0x0008_1140, "")+w.element(tagPixels, "OW", "icon")) +
		extra + w.element(tagPixels, "OW", w.shorts(0xf001, 0x0ffe))
}

func (w writer) file(extra string) []byte {
	body := w.body(extra)
	if w == deflated {
		body = rastertest.Zlib(body)[2:]
	}
	return []byte(strings.Repeat("\x00", preambleBytes) + magic + writer(explicitLittle).element(tagTransferSyntax, "UI", string(w)) + body)
}

var writers = []writer{implicitLittle, explicitLittle, explicitBig, deflated}

// enhanced gives the frames a shared slope, and positions against their order.
func (w writer) enhanced() []byte {
	at := func(position string) string {
		return w.sequence(tagPlanePosition, w.element(tagPosition, "DS", position))
	}
	return w.file(w.element(tagOrientation, "DS", `0\1\0\0\0\-1`) +
		w.sequence(tagSharedGroups, w.sequence(tagTransformation, w.element(tagSlope, "DS", "3 "))) +
		w.sequence(tagFrameGroups, at(`1\0\0 `), at(`2\0\5 `)))
}

func TestReads(t *testing.T) {
	for _, w := range writers {
		format.Reads(t, string(w), w.file(w.element(tagIntercept, "DS", "-10 ")+w.element(tagSlope, "DS", "0.5 ")), -9.5, -11)
		format.Reads(t, string(w)+" enhanced", w.enhanced(), -6, 3)
		format.Reads(t, string(w)+" bare", []byte(w.body("")), 1, -2)
		if !Is([]byte(w.body(""))) {
			t.Errorf("%s is not recognised without a preamble", w)
		}
	}
}

func TestRefusals(t *testing.T) {
	w, deep := writer(explicitLittle), ""
	for range maxDepth + 1 {
		deep = w.sequence(0x0008_1140, deep)
	}
	for cause, file := range map[string][]byte{
		"JPEG 2000 Lossless is not supported; decompress": writer(implicitLittle + ".4.90").file(""),

		"colour":     w.file(w.short(tagSamplesPerPixel, 3)),
		"can't hold": w.file(w.short(tagRows, 60000)),
		"limit":      w.file(w.element(tagFrames, "IS", "99999999")),
		"slope":      w.file(w.element(tagSlope, "DS", "1,5 ")),
		"nested":     w.file(deep),
		"no image":   []byte(w.element(0x0008_0060, "CS", "SR")),
	} {
		format.Refuses(t, file, cause)
	}
}

func TestOrder(t *testing.T) {
	a, b := &Frame{Name: "a", instance: []float64{10}, position: []float64{0, 0, 0}}, &Frame{Name: "b", instance: []float64{2}}
	frames := []*Frame{a, b}
	if err := Order(frames); err != nil || frames[0] != b {
		t.Errorf("not ordered by InstanceNumber: %v", err)
	}
	a.series, a.description = "1.2", "scout"
	if err := Order(frames); err == nil || !strings.Contains(err.Error(), `"scout"`) {
		t.Errorf("two series give %v", err)
	}
}

func FuzzInspect(f *testing.F) {
	for _, w := range writers {
		f.Add(w.enhanced())
		f.Add([]byte(w.body("")))
	}
	format.Fuzz(f)
}
