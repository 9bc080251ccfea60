package mount

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/material"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

// paths returns the mean length of the rays that meet a part within a turn of the stage, and the longest.
func paths(d *drawing.Drawing, r rigid.Rotation) (mean, longest float64) {
	const views, cells = 36, 64
	s := drawing.Shadow{Rows: cells, Cells: cells}
	if d.IsFlat() {
		s.Rows = 1
	}
	s.Lengths = make([]float64, s.Rows*s.Cells)
	d, count := d.Simplified(d.Radius/cells), math.SmallestNonzeroFloat64
	for _, angle := range design.EqualSteps(views, 0, 180) {
		v := geometry.Orbit{Detector: geometry.Detector{Pitch: 2 * d.Radius / cells}}.View(angle, 0)
		d.Cast(&s, v.Moved(rigid.Pose{Rotation: r.Inverse(), Shift: d.Centre}))
		mean, longest = mean+floats.Sum(s.Lengths), max(longest, floats.Max(s.Lengths))
		count += float64(floats.Count(func(length float64) bool { return length > d.Radius/cells }, s.Lengths))
	}
	return mean / count, longest
}

// Attenuation returns that of a material at a part's usual thickness, in 1/mm. That is the mean over three mounts, so it is the same for all.
func Attenuation(d *drawing.Drawing, name string, kv float64, notices text.Notices) (float64, error) {
	beam, err := material.NewBeam(name, kv)
	if err != nil {
		return 0, err
	}
	usual, _ := paths(d, rigid.Identity)
	for k := 0; k < 2 && !d.IsFlat(); k++ {
		mean, _ := paths(d, rigid.Upright(rigid.Axis(k), rigid.Axis(2)))
		usual += (mean - usual) / float64(k+2)
	}
	attenuation := design.ThreeDigits(beam.Attenuation(usual))
	notices.Say("At %g kV and the part's usual thickness of %.3g mm, %s has the --attenuation %g.", kv, usual, name, attenuation)
	return attenuation, nil
}

// QuestionBeam says if the longest paths through a mounted part let under a tenth of the beam through, and what would help.
func QuestionBeam(d *drawing.Drawing, r rigid.Rotation, name string, kv float64, notices text.Notices) {
	const enough, step = 0.1, 10 // kV
	passed := func(kv, length float64) float64 {
		beam, _ := material.NewBeam(name, kv) // Attenuation has checked those
		return beam.Passed(length)
	}
	_, longest := paths(d, r)
	if passed(kv, longest) >= enough {
		return
	}
	remedy := fmt.Sprintf("No voltage up to %d kV would do.", material.MostKV)
	for higher := float64(material.MostKV); higher > kv && passed(higher, longest) >= enough; higher -= step {
		remedy = fmt.Sprintf("--kv %g would do.", higher)
	}
	best, least := r, longest
	for k := 0; k < 12 && !d.IsFlat(); k++ {
		other := rigid.Upright(append([]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}}, rigid.Spiral(18)...)[k], rigid.Axis(0))
		if _, own := paths(d, other); own < 0.95*least && passed(kv, least) < enough {
			best, least = other, own
		}
	}
	if passed(kv, least) >= enough {
		remedy += " At this voltage, another mount would do: " + strings.Join(Words(best.After(d.FromFile.Rotation)), " ")
	}
	notices.Say("The longest paths, of %.3g mm, let only %.2g %% of the beam through, and a scan needs about 10 %%. %s", longest, 100*passed(kv, longest), remedy)
}
