package raster

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
)

// SetSpacing records a pixel's height and width, in a unit that is so many mm
// long, or unknown if that is 0. It ignores sizes that no pixel can have, and
// square pixels without a unit, which say nothing.
func (m *Image) SetSpacing(height, width, unit float64) {
	relative := unit == 0
	if !relative {
		height *= unit
		width *= unit
	}
	if !isLength(height) || !isLength(width) || !isLength(height/width) || relative && height == width {
		return
	}
	m.Spacing = [2]float64{height, width}
	m.RelativeSpacing = relative
}

func isLength(v float64) bool { return v > 0 && !math.IsInf(v, 0) }

// units holds lengths in mm. Both the micro sign and the Greek mu are in use,
// as are both signs for the ångström.
var units = map[string]float64{
	"m": 1e3, "meter": 1e3, "metre": 1e3, "dm": 100, "cm": 10, "centimeter": 10, "centimetre": 10,
	"mm": 1, "millimeter": 1, "millimetre": 1,
	"um": 1e-3, "\u00b5m": 1e-3, "\u03bcm": 1e-3, `\u00b5m`: 1e-3, "micron": 1e-3, "micrometer": 1e-3, "micrometre": 1e-3,
	"nm": 1e-6, "nanometer": 1e-6, "nanometre": 1e-6, "å": 1e-7, `\u00c5`: 1e-7, `\u212b`: 1e-7, "angstrom": 1e-7, "pm": 1e-9,
	"in": 25.4, "inch": 25.4, "inches": 25.4,
}

// Millimetres returns the length of a named unit, or 0 if it is unknown.
func Millimetres(unit string) float64 {
	unit = strings.ToLower(strings.TrimSpace(unit))
	return max(units[unit], units[strings.TrimSuffix(unit, "s")])
}

// Decimal widens a header's float32 to the number that its writer meant, so that 0.1 stays 0.1.
func Decimal(v float32) float64 {
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v), 'g', -1, 32), 64) // it parses all that it formats
	return wide
}

// Numbers parses a list that blanks separate. It returns nil unless all are numbers.
func Numbers(text string) (list []float64) {
	for field := range strings.FieldsSeq(text) {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil
		}
		list = append(list, v)
	}
	return list
}

// Vector takes up to three coordinates from a list. Those that it lacks are 0.
func Vector(list []float64) r3.Vec {
	var v [3]float64
	copy(v[:], list)
	return r3.Vec{X: v[0], Y: v[1], Z: v[2]}
}

// aligned is the cosine of a tenth of a degree, which is finer than an object is placed in a scanner.
var aligned = math.Cos(0.1 * math.Pi / 180)

// NoteDirections adds a note unless the column index runs along the header's
// x axis, and the row index along its y axis. A zero direction is unknown.
func (m *Image) NoteDirections(across, down r3.Vec) {
	if !isLength(r3.Norm(across)) || !isLength(r3.Norm(down)) {
		return
	}
	across, down = r3.Unit(across), r3.Unit(down)
	if across.X >= aligned && down.Y >= aligned {
		return
	}
	effect := "tilts"
	switch normal := r3.Unit(r3.Cross(across, down)); {
	case normal.Z >= aligned:
		effect = "turns"
	case normal.Z <= -aligned:
		effect = "mirrors"
	}
	m.AddNote("ignored the header's orientation, which " + effect + " the slices; angles refer to the pixels as they are stored, with row 0 on top")
}

// AddNote adds to Note what it does not say yet.
func (m *Image) AddNote(note string) {
	switch {
	case strings.Contains(m.Note, note):
	case m.Note == "":
		m.Note = note
	default:
		m.Note += "; " + note
	}
}
