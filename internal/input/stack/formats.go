package stack

import (
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/dicom"
	"github.com/oedbench/oedbench/internal/format/metaimage"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/tiff"
)

// format is a kind of file that a folder of images may hold.
type format struct {
	name       string
	extensions []string
	is         func(start []byte) bool
	inspect    func(in *input) ([]*raster.Image, error) // nil for DICOM, which is read as a series
}

var (
	dicomFormat = &format{"DICOM", []string{".dcm", ".dicom", ".ima"}, dicom.Is, nil}
	npyFormat   = &format{".npy", []string{".npy"}, hasMagic(npy.Magic), inspectNPY}

	// DICOM comes first, as its preamble may be a TIFF header.
	formats = []*format{
		dicomFormat,
		npyFormat,
		{"PNG", []string{".png"}, hasMagic(pngMagic), inspectPNG},
		{"JPEG", []string{".jpg", ".jpeg"}, hasMagic("\xff\xd8\xff"), inspectJPEG},
		{"TIFF", []string{".tif", ".tiff"}, tiff.Is, func(in *input) ([]*raster.Image, error) { return tiff.Inspect(in.SectionReader) }},
		{"MetaImage", []string{".mha", ".mhd"}, metaimage.Is, withData(metaimage.Inspect)},
	}
)

// hasMagic also accepts a file that ends within the magic, for its reader to refuse.
func hasMagic(magic string) func([]byte) bool {
	return func(start []byte) bool {
		return len(start) > 0 && strings.HasPrefix(magic, string(start[:min(len(start), len(magic))]))
	}
}

// start returns as much of the file as tells its format.
func (in *input) start() []byte {
	b, _ := io.ReadAll(io.NewSectionReader(in, 0, 1024)) // the format's reader reports a failure
	return b
}

func formatByContent(start []byte) *format {
	for _, f := range formats {
		if f.is(start) {
			return f
		}
	}
	return nil
}

func formatByName(name string) *format {
	for _, f := range formats {
		if slices.Contains(f.extensions, strings.ToLower(filepath.Ext(name))) {
			return f
		}
	}
	return nil
}

// withData adapts the reader of a header that may name another file for its pixels.
func withData(inspect func(*io.SectionReader, raster.Opener) ([]*raster.Image, error)) func(*input) ([]*raster.Image, error) {
	return func(in *input) ([]*raster.Image, error) {
		var opened []*input
		images, err := inspect(in.SectionReader, func(name string) (*io.SectionReader, error) {
			data, err := open(beside(in.path, name))
			if err != nil {
				return nil, fault.WithoutPath(err)
			}
			opened = append(opened, data)
			return data.SectionReader, nil
		})
		for _, data := range opened {
			data.close()
		}
		return images, err
	}
}

// beside returns the path of a file in the same folder as path. filepath.Join
// would resolve ".." without regard to symbolic links.
func beside(path, name string) string {
	folder, _ := filepath.Split(path)
	return folder + name
}
