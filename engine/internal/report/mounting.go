package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/mount"
	"github.com/oedbench/oedbench/internal/output/figure"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

// OtherMount is study.Mounted.
type OtherMount struct {
	Kind int // the place of its label
	rigid.Rotation
	Angles     []float64
	Risk, Gain float64
}

const givenMount, restingMount = 0, 2

var mountLabels = []string{"as given, with its own views", "best axis, with equal steps", "best resting, with its own views"}

func (p Plan) mountTable() [][]string {
	rows := [][]string{{"other mounts", "risk", "this design's gain in dB"}}
	for _, other := range p.Mounts {
		rows = append(rows, []string{mountLabels[other.Kind], fmt.Sprintf("%#.4g", other.Risk), fmt.Sprintf("%.2f", other.Gain)})
	}
	return rows
}

// mountSentences says what the mount gains, and how the part would best rest on a face.
func (p Plan) mountSentences() (lines []string) {
	for _, other := range p.Mounts {
		switch isSame := math.Abs(r3.Dot(other.Up(), p.Mount.Up())) > math.Cos(math.Pi/360); {
		case other.Kind == givenMount && isSame:
			lines = append(lines, "No other mount is better than the one that was given.")
		case other.Kind == givenMount:
			lines = append(lines, fmt.Sprintf("This mount gains %.1f dB over the one that was given. The baselines below stand in this mount too.", other.Gain))
		case other.Kind == restingMount && isSame:
			lines = append(lines, "The part rests on a face in it.")
		case other.Kind == restingMount:
			lines = append(lines, fmt.Sprintf("It needs a fixture. Resting on a face costs %.1f dB, with the views %s. %s", other.Gain, text.List(other.Angles, 6), strings.Join(mount.Words(other.Rotation), " ")))
		}
	}
	return lines
}

// pictureSide is the pixels across a picture of a part.
const pictureSide = 360

// outside is a view of a part from far away, and how deep its surface lies there.
type outside struct {
	view geometry.View
	drawing.Shadow
}

// look returns the part as it is seen along a stage's view. The picture's middle is on the origin.
func look(d *drawing.Drawing, pose rigid.Pose, angle, tilt float64) outside {
	reach := 0.0
	for _, p := range d.Outline {
		reach = max(reach, r3.Norm(pose.Move(p)))
	}
	o := outside{view: geometry.Orbit{Detector: geometry.Detector{Pitch: 2.1 * reach / pictureSide}, Mount: &pose}.View(angle, tilt)}
	o.Shadow = drawing.Shadow{Rows: pictureSide, Cells: pictureSide, Lengths: make([]float64, pictureSide*pictureSide), Front: make([]float64, pictureSide*pictureSide)}
	if !d.IsFlat() {
		d.Cast(&o.Shadow, o.view)
	}
	return o
}

// shaded returns the surface in a light from the upper left, from 0 for black to 1 for the background. What is nearer is lighter, and a step is a dark line.
func (o outside) shaded() []float64 {
	values := slices.Repeat([]float64{1}, len(o.Front))
	for i, depth := range o.Front {
		if math.IsInf(depth, 0) || i < o.Cells || i%o.Cells == 0 {
			continue
		}
		normal := r3.Unit(r3.Vec{X: depth - o.Front[i-1], Y: o.Front[i-o.Cells] - depth, Z: o.view.Pitch})
		values[i] = 0.15
		if normal.Z > 0.15 {
			values[i] = 0.35 + 0.4*max(0, r3.Dot(normal, r3.Unit(r3.Vec{X: -1, Y: 1.5, Z: 2}))) - 0.3*depth/(pictureSide*o.view.Pitch)
		}
	}
	return values
}

var shades = figure.Scale{Axis: figure.Axis{Min: 0, Max: 1}, Colours: figure.Grey}

// mounting returns the part of a page that shows an operator how the part stands.
func (p Plan) mounting(s Scene) Section {
	side, above := look(s.Drawing, s.Pose, 0, 0), look(s.Drawing, s.Pose, 0, -90)
	standing := side.shaded()
	table := len(standing)
	for table > 0 && slices.Min(standing[table-pictureSide:table]) == 1 {
		table -= pictureSide
	}
	clear(standing[table:min(table+3*pictureSide, len(standing))])
	beams := figure.Mount{Image: above.shaded(), Width: pictureSide}
	floats.Scale(-1, beams.Image)
	b := *hidden.Of(s.Scanner)
	for _, angle := range p.Angles {
		beams.Thetas, beams.Labels = append(beams.Thetas, b.Theta(angle)), append(beams.Labels, fmt.Sprintf("%.1f°", angle))
	}
	first := 0
	if s.Order != nil {
		first = s.Order[0]
	}
	b.Mount = nil
	zoom := max(1, pictureSide/b.Rays)
	shadow := drawing.Shadow{Rows: zoom * b.Rows, Cells: zoom * b.Rays, Lengths: make([]float64, zoom*zoom*b.Rows*b.Rays)}
	view := b.View(p.Angles[first], p.Tilt(first)).Scaled(s.Scanner.Geometry().PixelSize).Moved(s.Pose.Back())
	view.Pitch /= float64(zoom)
	s.Drawing.Cast(&shadow, view)
	longest := floats.Max(shadow.Lengths)
	for i, length := range shadow.Lengths {
		shadow.Lengths[i] = math.Exp(-2.5 * length / longest)
	}
	single := func(values []float64, width int) figure.Figure {
		return figure.Figure{Widths: []float64{260}, Rows: []figure.Row{{Height: 260, Panels: []figure.Panel{figure.Picture{Images: [][]float64{values}, Scale: shades, Width: width}}}}}
	}
	turns := "clockwise"
	if b.Reverse {
		turns = "counter-clockwise"
	}
	return Section{
		Heading: "How to mount it", Lines: mount.Words(*p.Mount),
		Note: fmt.Sprintf("The axes are those of the part's file. The stage's zero is its reading of %g°, and a rising angle turns the part %s, seen from above. "+
			"The axis of rotation passes through the middle of the pictures. It need not stand exactly so: locate finds the pose from the first radiographs, and corrects the angles.", b.Zero, turns),
		Figures: []Captioned{
			{"From the source, at the stage's zero. The black line is the table", single(standing, pictureSide)},
			{"From above, with the source below the picture. Each arrow is the beam at that reading", figure.Figure{Widths: []float64{400}, Rows: []figure.Row{{Height: 360, Panels: []figure.Panel{beams}}}}},
			{fmt.Sprintf("The first radiograph, at %.2f°, as it should look", p.Angles[first]), single(shadow.Lengths, shadow.Cells)},
		},
	}
}
