package tiff

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/textfile"
)

// description is what ImageJ or OME says of the whole stack, in the first page.
type description struct {
	imageJ map[string]string // nil if the file is not ImageJ's
	ome    []omePixels       // one for each series
}

type omePixels struct {
	SizeZ             int     `xml:",attr"`
	SizeC             int     `xml:",attr"`
	PhysicalSizeX     float64 `xml:",attr"`
	PhysicalSizeY     float64 `xml:",attr"`
	PhysicalSizeZ     float64 `xml:",attr"`
	PhysicalSizeZUnit string  `xml:",attr"`
	PhysicalSizeXUnit string  `xml:",attr"`
	PhysicalSizeYUnit string  `xml:",attr"`
}

func parseDescription(text []byte) (d description, err error) {
	text = bytes.TrimRight(text, "\x00")
	switch {
	case bytes.HasPrefix(text, []byte("ImageJ=")) || bytes.HasPrefix(text, []byte("SCIFIO=")):
		d.imageJ = map[string]string{}
		lines, _ := textfile.Decode(text) // what is not text says nothing
		for line := range strings.Lines(lines) {
			key, value, _ := strings.Cut(line, "=")
			d.imageJ[key] = strings.TrimSpace(value)
		}
	case bytes.Contains(text, []byte("<OME")) || bytes.Contains(text, []byte(":OME ")):
		var root struct {
			Pixels []omePixels `xml:"Image>Pixels"`
		}
		decoder := xml.NewDecoder(bytes.NewReader(text))
		decoder.CharsetReader = charsetReader
		if err := decoder.Decode(&root); err != nil {
			return d, err
		}
		d.ome = root.Pixels
	}
	return d, nil
}

// charsetReader takes any encoding but UTF-8 for Latin-1, in which the units are the same.
func charsetReader(_ string, r io.Reader) (io.Reader, error) {
	return charmap.ISO8859_1.NewDecoder().Reader(r), nil
}

// count returns one of ImageJ's numbers, or 0. It is the greatest int on overflow.
func (d description) count(key string) int {
	n, _ := strconv.Atoi(d.imageJ[key])
	return n
}

// apply gives a page's image its spacing, and says what kind of stack it is in.
func (d description) apply(image *raster.Image, p *page) {
	switch {
	case d.imageJ != nil:
		d.applyImageJ(image, p)
	case len(d.ome) > 0:
		d.applyOME(image, p)
	default:
		image.SetDensity(p.densityDown, p.densityAcross, p.densityUnit)
	}
}

func (d description) applyImageJ(image *raster.Image, p *page) {
	image.Slice = d.count("slices") > 1
	// tifffile calls the only axis of a stack channels, unless it is told otherwise.
	if d.count("channels") > 1 && (d.count("slices") > 0 || d.count("frames") > 0 || d.imageJ["mode"] == "composite") {
		image.AddNote("took every channel of the ImageJ hyperstack for an image")
	}
	if between, err := strconv.ParseFloat(d.imageJ["spacing"], 64); err == nil {
		inUnits := cmp.Or(raster.Millimetres(d.imageJ["zunit"])/cmp.Or(raster.Millimetres(d.imageJ["unit"]), 1), 1)
		image.SetThickness(between*inUnits, 1/cmp.Or(p.densityDown, 1), 1/cmp.Or(p.densityAcross, 1))
	}
	across := raster.Millimetres(d.imageJ["unit"])
	down := cmp.Or(raster.Millimetres(d.imageJ["yunit"]), across)
	// ImageJ turns a printer's dots per inch into a scale in inches or cm.
	if across == 0 || down == across && across == p.densityUnit {
		image.SetDensity(p.densityDown, p.densityAcross, p.densityUnit)
		return
	}
	image.SetSpacing(down/p.densityDown, across/p.densityAcross, 1)
}

func (d description) applyOME(image *raster.Image, p *page) {
	first := d.ome[0]
	image.Slice = first.SizeZ > 1
	if first.SizeC > p.planes*p.interleaved {
		image.AddNote("took every channel of the OME-TIFF for an image")
	}
	if len(d.ome) > 1 {
		image.AddNote("took the series of the OME-TIFF for one stack, with the spacing of the first")
	}
	down := raster.Millimetres(cmp.Or(first.PhysicalSizeYUnit, "um"))
	across := raster.Millimetres(cmp.Or(first.PhysicalSizeXUnit, "um"))
	image.SetThickness(first.PhysicalSizeZ*raster.Millimetres(cmp.Or(first.PhysicalSizeZUnit, "um")), first.PhysicalSizeY*down, first.PhysicalSizeX*across)
	switch {
	case first.PhysicalSizeX == 0 || first.PhysicalSizeY == 0:
		image.SetDensity(p.densityDown, p.densityAcross, p.densityUnit)
	case down == 0 || across == 0:
		image.SetSpacing(first.PhysicalSizeY, first.PhysicalSizeX, 0)
	default:
		image.SetSpacing(first.PhysicalSizeY*down, first.PhysicalSizeX*across, 1)
	}
}
