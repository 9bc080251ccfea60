// Package scannerfile reads a scanner's geometry from Nikon's .xtekct, Bruker's SkyScan .log, Waygate's phoenix .pca, the settings of a FleX-ray
// scanner, or a file of our own. All are lines of key=value under headings in brackets, or of key : value.
package scannerfile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/format/textfile"
)

// Scanner is what a file says. Its lengths are in mm, and zero is what it does not say.
type Scanner struct {
	Maker                      string // empty for our own format
	SourceAxis, SourceDetector float64
	Pitch, Offset, OffsetUp    float64
	Cells, Rows                int
	Reverse, Mirror            bool
	Zero, Roll, StageTilt      float64

	// The scan that the file belongs to.
	Prefix      string // of its pictures' names
	Subfolder   string // that holds those
	Views       int
	First, Step float64 // the first angle, and that from one view to the next
	Sweep       float64 // from the first angle to the last, if the step is not known
	White       float64 // the counts through air

	// Doubts has, for each flag whose sign is not confirmed, the key that it comes from.
	Doubts map[string]string
	// Uncalibrated says that the axis is not where the file has it, so the data must tell.
	Uncalibrated bool
	// IsHanded says that the maker's conventions settle a part's hand.
	IsHanded bool
	Remarks  []string // on what was not taken
}

// The heading and the latest version of our own format. Every later release must read every earlier version.
const (
	ownHeading = "oedbench-scanner"
	ownVersion = 1
)

// ErrUnknown says that a file is none of the kinds.
var ErrUnknown = errors.New("it is not Nikon's .xtekct, SkyScan's .log, a phoenix .pca, FleX-ray's scan settings, or a file that begins with [" + ownHeading + "]")

// Read reads a file. Its errors leave it to the caller to name the file.
func Read(path string) (Scanner, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Scanner{}, err
	}
	return Parse(text)
}

// Parse reads the text of a file.
func Parse(text string) (s Scanner, _ error) {
	f := newFile(text)
	switch {
	case slices.Contains(f.headings, ownHeading):
		s = f.own()
	case slices.Contains(f.headings, "xtekct") || f.has("SrcToObject"):
		s = f.nikon()
	case slices.Contains(f.headings, "acquisition") && !f.has("SOD") && !f.has("FOD") || f.has("Object to Source (mm)"):
		s = f.skyScan()
	case f.has("FDD") && f.has("FOD") || f.has("Version-pca"):
		s = f.phoenix()
	case f.has("SOD") && f.has("SDD"):
		s = f.fleXRay()
	default:
		return s, ErrUnknown
	}
	if f.err == nil && s.SourceDetector < s.SourceAxis {
		return s, fmt.Errorf("its detector, %g mm from the source, is before the axis, at %g mm", s.SourceDetector, s.SourceAxis)
	}
	return s, f.err
}

// file holds the values by their keys, in lower case and without blanks. It keeps the first error of those who read them.
type file struct {
	headings []string
	values   map[string][]string
	stray    string // the first line that is neither a heading, a comment nor a value
	err      error
}

func normal(key string) string {
	return strings.NewReplacer("µ", "u", "μ", "u").Replace(strings.ToLower(strings.Join(strings.Fields(key), "")))
}

func newFile(text string) *file {
	f := &file{values: map[string][]string{}}
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if at := strings.IndexAny(line, "#;"); at >= 0 && !strings.Contains(line[:at], `"`) {
			line = line[:at]
		}
		line = strings.TrimSpace(line)
		key, value, ok := strings.Cut(line, "=")
		if !ok && !slices.Contains(f.headings, ownHeading) {
			key, value, ok = strings.Cut(line, ":")
		}
		switch {
		case ok:
			f.values[normal(key)] = append(f.values[normal(key)], strings.Trim(value, " \t\u00a0\""))
		case strings.HasPrefix(line, "["):
			f.headings = append(f.headings, normal(strings.Trim(line, "[]")))
		case f.stray == "":
			f.stray = line
		}
	}
	return f
}

func (f *file) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

func (f *file) has(key string) bool { return f.values[normal(key)] != nil }

// text returns a key's first value. SkyScan's log repeats some keys for each reconstruction, after those of the scan.
func (f *file) text(key string) string {
	if !f.has(key) {
		return ""
	}
	return f.values[normal(key)][0]
}

// number returns zero for a key that is not there. The decimal mark may be a comma, as the scanner's computer is set.
func (f *file) number(key string) float64 {
	if !f.has(key) {
		return 0
	}
	v, err := strconv.ParseFloat(strings.Replace(f.text(key), ",", ".", 1), 64)
	if err != nil || !(math.Abs(v) < 1e9) {
		f.fail("%s is %.40q, which is not a plain number", key, f.text(key))
	}
	return v
}

func (f *file) positive(key string) float64 {
	v := f.number(key)
	switch {
	case !f.has(key):
		f.fail("it has no %s", key)
	case v <= 0:
		f.fail("%s must be positive, and is %g", key, v)
	}
	return v
}

func (f *file) count(key string) int {
	v := f.positive(key)
	if strings.ContainsFunc(f.text(key), func(r rune) bool { return r < '0' || r > '9' }) {
		f.fail("%s must be a whole number in digits alone, and is %.40q", key, f.text(key))
	}
	return int(v)
}

// optional returns zero for a key that is not there, and otherwise reads it.
func optional[T any](f *file, key string, read func(string) T) (value T) {
	if f.has(key) {
		value = read(key)
	}
	return value
}

// unit returns the mm in the unit that a key names, by default 1.
func (f *file) unit(key string) float64 {
	unit := raster.Millimetres(f.text(key))
	if f.text(key) == "" {
		return 1
	}
	if unit == 0 {
		f.fail("%s is %.40q, which is no unit of length", key, f.text(key))
	}
	return unit
}

func (f *file) own() Scanner {
	known := []string{"version", "units", "source-axis", "source-detector", "pitch", "cells", "rows", "offset", "reverse", "zero", "mirror", "roll", "offset-up", "stage-tilt"}
	if version := f.count("version"); version > ownVersion {
		f.fail("it has format version %d, and this oedbench reads up to %d", version, ownVersion)
	}
	for _, key := range slices.Sorted(maps.Keys(f.values)) {
		if !slices.Contains(known, key) {
			f.fail("unknown key %.40q: choose among %s", key, strings.Join(known, ", "))
		} else if len(slices.Compact(f.values[key])) > 1 {
			f.fail("it gives %s twice", key)
		}
	}
	if f.stray != "" {
		f.fail("the line %.40q is not KEY = VALUE; a comment begins with #", f.stray)
	}
	unit := f.unit("units")
	s := Scanner{Pitch: unit * f.positive("pitch"), Offset: unit * f.number("offset"), Cells: f.count("cells"), Rows: optional(f, "rows", f.count), Zero: f.number("zero")}
	if f.has("source-axis") || f.has("source-detector") {
		s.SourceAxis, s.SourceDetector = unit*f.positive("source-axis"), unit*f.positive("source-detector")
	}
	s.OffsetUp, s.Roll, s.StageTilt = unit*f.number("offset-up"), f.number("roll"), f.number("stage-tilt")
	s.Reverse, s.Mirror, s.IsHanded = optional(f, "reverse", f.truth), optional(f, "mirror", f.truth), true
	return s
}

func (f *file) truth(key string) bool {
	v, err := strconv.ParseBool(strings.ToLower(f.text(key)))
	if err != nil {
		f.fail("%s must be true or false, and is %.40q", key, f.text(key))
	}
	return v
}
