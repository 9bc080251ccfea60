package stack

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/tiff"

	"github.com/oedbench/oedbench/internal/fixture"
)

func npzFile(members files) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		_, _ = fixture.Must(z.Create(name + ".npy")).Write(members[name])
	}
	_ = z.Close()
	return b.Bytes()
}

// matFile holds the array x.
func matFile(dims []int32, data ...float64) []byte {
	element := func(kind uint32, data any) []byte {
		raw := fixture.Must(binary.Append(nil, binary.LittleEndian, data))
		head := fixture.Must(binary.Append(nil, binary.LittleEndian, []uint32{kind, uint32(len(raw))}))
		return slices.Concat(head, raw, make([]byte, -len(raw)&7))
	}
	x := slices.Concat(element(6, []uint32{6, 0}), element(5, dims), element(1, []byte("x")), element(9, data))
	return append([]byte(strings.Repeat(" ", 124)+"\x00\x01IM"), element(14, x)...)
}

// dicomFile is one 8-bit pixel in implicit little endian, without a preamble.
func dicomFile(instance string, value byte) []byte {
	return append([]byte("\x08\x00\x60\x00\x02\x00\x00\x00CT\x20\x00\x13\x00\x02\x00\x00\x00"+instance+
		"\x28\x00\x10\x00\x02\x00\x00\x00\x01\x00\x28\x00\x11\x00\x02\x00\x00\x00\x01\x00"+
		"\x28\x00\x00\x01\x02\x00\x00\x00\x08\x00\xe0\x7f\x10\x00\x02\x00\x00\x00"), value, 0)
}

// greyFiles returns one pixel as a TIFF and as a JPEG.
func greyFiles(value byte) (tif, jpg []byte) {
	img := &image.Gray{Pix: []byte{value}, Stride: 1, Rect: image.Rect(0, 0, 1, 1)}
	var a, b bytes.Buffer
	_ = tiff.Encode(&a, img, nil)
	_ = jpeg.Encode(&b, img, &jpeg.Options{Quality: 100})
	return a.Bytes(), b.Bytes()
}

func TestFormats(t *testing.T) {
	eight := []float64{1, 2, 3, 4, 5, 6, 7, 8}
	volume, scalar := npyFile([]int{2, 1, 1}, 1, 2), npyFile(nil, 9)
	tif, jpg := greyFiles(7)
	mhd := func(skip string) []byte {
		return []byte("NDims = 2\nDimSize = 1 1\nElementType = MET_UCHAR\nHeaderSize = " + skip + "\nElementDataFile = a.raw")
	}
	for name, c := range map[string]struct {
		files   files
		o       Options
		want    []float64
		message string // the notice, or the error if nothing is wanted
	}{
		"npz":             {files{"a": npzFile(files{"n": scalar, "x": volume, "text": []byte("?")})}, Options{}, []float64{1, 2}, ""},
		"npz, several":    {files{"a": npzFile(files{"x": volume, "y": volume})}, Options{}, nil, "--variable among x (2, 1, 1), y (2, 1, 1)"},
		"npz, chosen":     {files{"a": npzFile(files{"x": scalar, "y": volume})}, Options{Variable: "y", Count: 1}, []float64{1}, ""},
		"npz, nameless":   {files{"a": npzFile(files{"": volume})}, Options{}, []float64{1, 2}, ""},
		"npz, missing":    {files{"a": npzFile(files{"x": volume})}, Options{Variable: "y"}, nil, `no array "y"`},
		"npy, last":       {files{"a": npyFile([]int{2, 2, 2}, eight...)}, Options{Axis: "last", Count: 1}, []float64{1, 3, 5, 7}, ""},
		"npy, ambiguous":  {files{"a": npyFile([]int{2, 2, 1}, 1, 2, 3, 4)}, Options{}, nil, "--axis last for 1 images of 2×2"},
		"npy, variable":   {files{"a": volume}, Options{Variable: "x"}, nil, "leave out --variable"},
		"unknown axis":    {files{"a": volume}, Options{Axis: "z"}, nil, "first or last"},
		"mat":             {files{"a": matFile([]int32{2, 2, 2}, eight...)}, Options{}, []float64{1, 3, 2, 4, 5, 7, 6, 8}, "cube"},
		"mat, 4-D":        {files{"a": matFile([]int32{2, 2, 1, 2}, eight...)}, Options{Count: 1}, []float64{1, 3, 2, 4}, ""},
		"mat, one image":  {files{"a": matFile([]int32{2, 3}, eight[:6]...)}, Options{}, []float64{1, 3, 5, 2, 4, 6}, ""},
		"mat, first":      {files{"a": matFile([]int32{2, 2, 2}, eight...)}, Options{Axis: "first", Count: 1}, []float64{1, 5, 3, 7}, ""},
		"mat, ambiguous":  {files{"a": matFile([]int32{1, 2, 2}, 1, 2, 3, 4)}, Options{}, nil, "--axis first for 1 images"},
		"mhd":             {files{"a": mhd("1"), "a.raw": {1, 2}}, Options{}, []float64{2}, ""},
		"mhd, at the end": {files{"a.MHD": mhd("-1"), "a.raw": {1, 2, 3}}, Options{}, []float64{3}, ""},
		"pictures":        {files{"10.TIF": tif, "11": jpg, "2.png": grey("\x02"), "angles.npy": scalar}, Options{}, []float64{2, 7, 7}, "angles.npy"},
		"arrays":          {files{"10.npy": npyFile([]int{1, 1}, 1), "2.npy": npyFile([]int{1, 1}, 2)}, Options{}, []float64{2, 1}, ""},
		"damaged series":  {files{"1": dicomFile("1 ", 1), "2.dcm": []byte("?")}, Options{}, nil, "2.dcm: not a DICOM"},
		"series": {
			files{"1": dicomFile("10", 1), "2.img": dicomFile("9 ", 2), "DICOMDIR": nil, "preview.jpg": jpg, "plan": dicomFile("1 ", 0)[:10]},
			Options{}, []float64{2, 1}, "DICOMDIR, preview.jpg, plan",
		},
	} {
		path := ""
		if c.files["a"] != nil {
			path = "a"
		}
		s, notices, err := c.files.read(t, path, c.o)
		var got []float64
		if err == nil {
			got = values(s)
		} else {
			notices = append(notices, err.Error())
		}
		if !slices.Equal(got, c.want) || len(notices) != min(len(c.message), 1) || !strings.Contains(strings.Join(notices, ""), c.message) {
			t.Errorf("%s: got %v and %q, want %v and %q", name, got, notices, c.want, c.message)
		}
	}
}

func TestHeadVolume(t *testing.T) {
	volume := fixture.Must(Read(fixture.Data(t, "head/head.mha"), Options{}))
	some := fixture.Must(Read(fixture.Data(t, "head/head20.npy"), Options{}))
	for k := range some.count() {
		if !slices.Equal(some.Images.RawRowView(k), volume.Images.RawRowView(2+4*k)) {
			t.Errorf("slice %d differs", 2+4*k)
		}
	}
}
