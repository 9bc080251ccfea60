package stack

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/rawfile"
)

// formatOf returns the format of a file's content, or that which Raw describes.
func (o Options) formatOf(in *input) *format {
	if o.Raw == "" {
		return formatByContent(in.start())
	}
	return &format{name: "raw", inspect: func(in *input) ([]*raster.Image, error) {
		layout, err := rawfile.Parse(o.Raw)
		if err != nil {
			return nil, err
		}
		return layout.Inspect(in.Size())
	}}
}

// splitExtension takes a last .gz as given, and leaves it out.
func splitExtension(path string) (stem, extension string) {
	if strings.EqualFold(filepath.Ext(path), ".gz") {
		path = path[:len(path)-len(".gz")]
	}
	extension = filepath.Ext(path)
	return strings.TrimSuffix(path, extension), strings.ToLower(extension)
}

func isRawName(path string) bool {
	_, extension := splitExtension(path)
	return slices.Contains([]string{".raw", ".zraw", ".vol"}, extension)
}

// headerExtensions lists those of the headers that a file of pixels may have beside it.
var headerExtensions = map[string][]string{
	".img":  {".hdr", ".HDR", ".hdr.gz"},
	".raw":  {".mhd", ".MHD", ".nhdr"},
	".zraw": {".mhd", ".MHD"},
}

// headerOf returns the header beside a file that names it for its pixels, or "".
func headerOf(path string) string {
	stem, extension := splitExtension(path)
	for _, other := range headerExtensions[extension] {
		images, err := inspectFile(stem+other, Options{})
		if err == nil && filepath.Clean(images[0].Beside) == filepath.Base(path) {
			return stem + other
		}
	}
	return ""
}

// withHeader returns the file to read for path: its header, if it holds only the pixels.
func (o Options) withHeader(path string) string {
	if o.Raw != "" {
		return path
	}
	return cmp.Or(headerOf(path), path)
}

// rawKinds picks the files of a folder that Raw describes: those named as raw, or else those of its size.
func rawKinds(prefix string, entries []os.DirEntry, o Options) ([]fileKind, error) {
	layout, err := rawfile.Parse(o.Raw)
	if err != nil {
		return nil, err
	}
	named := slices.ContainsFunc(entries, func(e os.DirEntry) bool { return !isHidden(e) && isRawName(e.Name()) })
	kinds := make([]fileKind, len(entries))
	for i, entry := range entries {
		info, err := os.Stat(prefix + entry.Name())
		fits := err == nil && layout.Fits(info.Size())
		if !isHidden(entry) && (isRawName(entry.Name()) || !named && fits) {
			kinds[i] = picturesOrVolumes
		}
	}
	if !slices.Contains(kinds, picturesOrVolumes) {
		return nil, errors.New("no file in the folder has the size that --raw describes; give the shape of one file, as in --raw 64x64:uint16")
	}
	return kinds, nil
}
