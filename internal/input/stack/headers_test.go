package stack

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/bmp"
	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/raster/rastertest"
)

// anyFormat reads a file that holds its own pixels.
var anyFormat = rastertest.Format(func(file *io.SectionReader) ([]*raster.Image, error) {
	in := &input{SectionReader: file}
	if f := formatByContent(in.start()); f != nil && f.inspect != nil {
		return f.inspect(in)
	}
	return nil, misnamed("")
})

// bmpFile is one row, of greys unless there is a palette.
func bmpFile(row string, palette ...color.Color) []byte {
	bounds := image.Rect(0, 0, len(row), 1)
	var img image.Image = &image.Gray{Pix: []byte(row), Stride: len(row), Rect: bounds}
	if palette != nil {
		img = &image.Paletted{Pix: []byte(row), Stride: len(row), Rect: bounds, Palette: palette}
	}
	var b bytes.Buffer
	_ = bmp.Encode(&b, img)
	return b.Bytes()
}

// exif holds only an orientation.
func exif(orientation string) string {
	return "MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + orientation + "\x00\x00\x00\x00\x00\x00"
}

// taggedJPEG has pixels twice as high as wide, and is stored on its side.
func taggedJPEG() []byte {
	_, jpg := greyFiles(7)
	jfif := "\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x02\x00\x01\x00\x00"
	return slices.Concat(jpg[:2], []byte(jfif+"\xff\xe1\x00\x22Exif\x00\x00"+exif("\x06")), jpg[2:])
}

func TestPictureTags(t *testing.T) {
	physical := func(across, down uint32, unit byte) []byte {
		data := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, across), down)
		return pngFile(1, 8, 0, "a", chunk("pHYs", string(append(data, unit))))
	}
	dense := func(across, down uint32) []byte {
		b := bmpFile("a")
		binary.LittleEndian.PutUint32(b[38:], across)
		binary.LittleEndian.PutUint32(b[42:], down)
		return b
	}
	anyFormat.Describes(t, "PNG, 72 dpi", physical(2835, 2835, 1), rastertest.Facts{})
	anyFormat.Describes(t, "PNG, metres", physical(100000, 50000, 1), rastertest.Facts{Spacing: [2]float64{0.02, 0.01}})
	anyFormat.Describes(t, "PNG, a ratio", physical(2, 1, 0), rastertest.Facts{Spacing: [2]float64{1, 0.5}, Relative: true})
	anyFormat.Describes(t, "BMP, 96 dpi", dense(3779, 3779), rastertest.Facts{})
	anyFormat.Describes(t, "BMP, metres", dense(100000, 50000), rastertest.Facts{Spacing: [2]float64{0.02, 0.01}})
	anyFormat.Describes(t, "JPEG", taggedJPEG(), rastertest.Facts{Spacing: [2]float64{0.5, 1}, Relative: true, Note: "clockwise"})
	anyFormat.Reads(t, "PNG, turned", pngFile(3, 8, 0, "\x01\x02\x03", chunk("eXIf", exif("\x08"))), 3, 2, 1)

	var table []byte
	var colours color.Palette
	for i := range 256 {
		table = append(table, byte(i), 0, byte(255-i))
		colours = append(colours, color.Gray{Y: byte(255 - i)})
	}
	anyFormat.Reads(t, "PNG, blue to red", pngFile(2, 8, 3, "\x01\x09", chunk("PLTE", string(table))), 1, 9)
	anyFormat.Reads(t, "BMP, inverted", bmpFile("\x01\x09", colours...), 1, 9)
	anyFormat.Reads(t, "BMP, two greys", bmpFile("\x01\x00", color.Gray{Y: 7}, color.Gray{Y: 3}), 3, 7)
}

func TestBMPRefusals(t *testing.T) {
	huge, coded := bmpFile("a"), bmpFile("a")
	copy(huge[18:], "\x00\xf0\x00\x00\x00\xf0\x00\x00")
	coded[30] = 1
	anyFormat.Refuses(t, huge, "can't hold")
	anyFormat.Refuses(t, coded, "only uncompressed BMP")
}

// analyzeHeader describes two slices of one byte, in NIfTI-1 if the magic says so.
func analyzeHeader(magic string) []byte {
	b := make([]byte, 348)
	copy(b, "\x5c\x01")
	copy(b[40:], "\x03\x00\x01\x00\x01\x00\x02\x00")
	b[70] = 2
	copy(b[344:], magic)
	return b
}

// scout is a localizer of 1×2 pixels, in a series of its own.
func scout(bits string) []byte {
	return []byte("\x08\x00\x08\x00\x0e\x00\x00\x00A\\B\\LOCALIZER \x20\x00\x0e\x00\x02\x00\x00\x0077" +
		"\x28\x00\x10\x00\x02\x00\x00\x00\x01\x00\x28\x00\x11\x00\x02\x00\x00\x00\x02\x00" +
		"\x28\x00\x00\x01\x02\x00\x00\x00" + bits + "\x00\xe0\x7f\x10\x00\x02\x00\x00\x00ab")
}

func TestWhichFilesAreRead(t *testing.T) {
	pair := files{"a.hdr": analyzeHeader("ni1"), "a.img": {1, 2}}
	nii := slices.Concat(analyzeHeader("n+1"), []byte{0, 0, 0, 0, 1, 2})
	const nhdr = "NRRD0005\ntype: uint8\ndimension: 3\nsizes: 1 1 2\nencoding: raw\nbyte skip: -1\ndata file: ./a.raw"
	detached := files{"a.nhdr": []byte(nhdr), "a.raw": {9, 1, 2}}
	zipped := func(b []byte) []byte { return []byte(rastertest.Gzip(string(b))) }
	narrowMRC := make([]byte, 1026) // starts like a DICOM element
	copy(narrowMRC, "\x02\x00\x00\x00\x01\x00\x00\x00\x01")
	copy(narrowMRC[64:], "\x01\x00\x00\x00\x02\x00\x00\x00\x03")
	copy(narrowMRC[1024:], "\x01\x02")
	for name, c := range map[string]struct {
		files     files
		path, raw string
		refused   bool
		message   string // the notice, or the error
	}{
		"pair":              {files: pair, path: "a.hdr"},
		"pair, by its img":  {files: pair, path: "a.img"},
		"pair, in a folder": {files: pair},
		"gzipped Analyze":   {files: files{"a.hdr.gz": zipped(analyzeHeader("")), "a.img.gz": zipped([]byte{1, 2})}},
		"nii.gz":            {files: files{"a": zipped(nii)}, path: "a"},
		"nhdr":              {files: detached},
		"nhdr, by its raw":  {files: detached, path: "a.raw"},
		"MRC":               {files: files{"a": narrowMRC}, path: "a"},
		"a mask beside":     {files: files{"1.png": grey("\x01\x02"), "mask.nii": nii}, message: "mask.nii"},
		"a preview beside":  {files: files{"1.bmp": bmpFile("\x01"), "2.bmp": bmpFile("\x02"), "p.png": grey("ab")}, message: "p.png"},
		"localizer":         {files: files{"0": scout("\x08"), "1": dicomFile("1 ", 1), "2": dicomFile("2 ", 2)}, message: "across the slices: 0"},
		"unread localizer":  {files: files{"0": scout("\x0c"), "1": dicomFile("1 ", 1), "2": dicomFile("2 ", 2)}, message: "across the slices: 0"},
		"raw":               {files: files{"a": {0, 1, 0, 2}}, path: "a", raw: "2x1x1:uint16:big"},
		"raw slices":        {files: files{"s2": {1}, "s10": {2}, "notes": []byte("abc")}, raw: "1x1:uint8", message: "notes"},
		"a short raw slice": {files: files{"1.raw": {1, 0}, "2.raw": {2}}, raw: "1x1:uint16", refused: true, message: "2.raw: --raw describes 2 bytes"},
		"raw, undescribed":  {files: files{"a.raw": {1, 2}}, path: "a.raw", refused: true, message: "--raw 10x64x64:float32"},
		"raw folder":        {files: files{"a.raw": {1, 2}}, refused: true, message: "--raw 10x64x64:float32"},
		"HDF5":              {files: files{"a.h5": []byte(hdf5Magic + "\x1a\n")}, path: "a.h5", refused: true, message: "h5py"},
		"Octave's HDF5":     {files: files{"a.mat": []byte(hdf5Magic + "\x1a\n")}, path: "a.mat", refused: true, message: "'-v7'"},
		"other gzip":        {files: files{"a": zipped(grey("a"))}, path: "a", refused: true, message: "gunzip"},
		"SkyScan": {
			files: files{
				"p_rec0001.bmp": bmpFile("\x01"), "p_rec0002.bmp": bmpFile("\x02"), "p_rec_spr.bmp": bmpFile("a"), "p0000.png": grey("ab"),
				"p_rec.log": []byte("Pixel Size (um)=10"),
			},
			message: "images: p0000.png, p_rec_spr.bmp",
		},
		"SkyScan, no pixel size": {
			files:   files{"p_rec0001.png": grey("\x01"), "p_rec0002.png": grey("\x02"), "p_rec.log": []byte("Image Pixel Size (um)=10")},
			message: "--pixel-size",
		},
	} {
		s, notices, err := c.files.read(t, c.path, Options{Raw: c.raw})
		if err != nil {
			notices = append(notices, err.Error())
		} else if !slices.Equal(values(s), []float64{1, 2}) {
			t.Errorf("%s: got %v", name, values(s))
		}
		if (err != nil) != c.refused || len(notices) != min(len(c.message), 1) || !strings.Contains(strings.Join(notices, ""), c.message) {
			t.Errorf("%s: got %q and error %v, want %q", name, notices, err, c.message)
		}
	}
}

func TestSkyScanLog(t *testing.T) {
	folder := t.TempDir()
	one := slice{&raster.Image{}, filepath.Join(folder, "p_rec0001.bmp")}
	for _, log := range []string{
		"[System]\r\nCamera Pixel Size (um)=9\r\n[Reconstruction]\r\nPixel Size (um)=12.5\r\nImage Pixel Size (um)=3\r\n",
		"Pixel Size (um)=1\n pixel size (\xb5m) = 12,50",
	} {
		if err := os.WriteFile(filepath.Join(folder, "p_rec.log"), []byte(log), 0o666); err != nil {
			t.Fatal(err)
		}
		*one.Image = raster.Image{}
		skyScan{"p_rec0001.bmp": "p_rec.log"}.describe([]slice{one}, Options{})
		if one.Spacing != [2]float64{0.0125, 0.0125} || !one.Slice {
			t.Errorf("%q gives %+v", log, one.Image)
		}
	}
}

func TestHDF5Advice(t *testing.T) {
	path := filepath.Join(t.TempDir(), "Ann's $scan.h5")
	const write = "import sys,h5py; f=h5py.File(sys.argv[1],'w'); f['a/theta']=[0.]; f['exchange/data']=[[[1.]],[[2.]]]; f['name']='x'; f.close()"
	if filepath.Separator != '/' || exec.Command("python3", "-c", write, path).Run() != nil {
		t.Skip("needs a POSIX shell and python3 with h5py")
	}
	_, err := Read(path, Options{})
	if err == nil {
		t.Fatal("it was read")
	}
	_, line, _ := strings.Cut(err.Error(), "beside it: ")
	if out, err := exec.Command("sh", "-c", line).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", line, err, out)
	}
	if got := values(fixture.Must(Read(path+".npy", Options{}))); !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("got %v", got)
	}
}

func TestVolumesFromOtherTools(t *testing.T) {
	read := func(name, raw string) []float64 {
		return values(fixture.Must(Read(fixture.Data(t, "formats/"+name), Options{Raw: raw})))
	}
	ball := read("BallBinary30x30x30.raw", "30x30x30:int16")
	if slices.Max(ball) == 0 || !slices.Equal(ball, read("BallBinary30x30x30.nhdr", "")) || !slices.Equal(ball, read("BallBinary30x30x30_gz.nrrd", "")) {
		t.Error("the three balls differ")
	}
	density := read("EMD-3197.map", "")
	header := fixture.Must(os.ReadFile(fixture.Data(t, "formats/EMD-3197.map")))
	mean := math.Float32frombits(binary.LittleEndian.Uint32(header[84:]))
	fixture.Near(t, "the map's mean", floats.Sum(density)/float64(len(density)), float64(mean), 1e-6)
}

func FuzzPictures(f *testing.F) {
	f.Add(bmpFile("ab"))
	f.Add(taggedJPEG())
	f.Add(pngFile(1, 8, 0, "a", chunk("eXIf", exif("\x06")), chunk("pHYs", "abcdefgh\x01")))
	anyFormat.Fuzz(f)
}

func FuzzSkyScanLog(f *testing.F) {
	f.Add("Pixel Size (um)=1.5\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		if size, err := parsePixelSize(text); err == nil && !(size > 0) || err != nil && strings.Contains(err.Error(), "\n") {
			t.Fatalf("got %g and %q", size, err)
		}
	})
}
