// Package mount lists the ways in which a part may stand on the stage, and says them in words.
package mount

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Starts returns the mounts that a search begins with: the three axes, the faces that the part rests on, its large faces and
// principal axes, and that many directions that are spread over half a sphere. A part that is upside down has the same views.
func Starts(d *drawing.Drawing, spread int) (starts []search.Mount) {
	const mostFaces, mostResting, drops = 4, 6, 48
	normals := d.Normals()
	normals = normals[:min(len(normals), mostFaces)]
	var points []r3.Vec
	for _, p := range Outline(d) {
		points = append(points, r3.Sub(p, d.Centre))
	}
	add := func(up r3.Vec, apart float64, isAxis bool) {
		if slices.ContainsFunc(starts, func(m search.Mount) bool { return math.Abs(90-rigid.Degrees(m.Up(), up)) > 90-apart }) {
			return
		}
		// Of the two ways up, one that rests wins, and then the one with the lower centre.
		height := func(up r3.Vec) (most float64) {
			for _, p := range points {
				most = max(most, -r3.Dot(p, up))
			}
			return most
		}
		down := r3.Scale(-1, up)
		rests, restsFlipped := part.Rests(points, down), part.Rests(points, up)
		isGiven := starts == nil
		if restsFlipped && !rests || !isGiven && rests == restsFlipped && height(down) < 0.99*height(up) {
			up = down
		}
		ahead := rigid.Axis(0)
		if k := slices.IndexFunc(normals, func(n r3.Vec) bool { return math.Abs(r3.Dot(n, up)) < 0.5 }); k >= 0 {
			ahead = normals[k]
		}
		starts = append(starts, search.Mount{Rotation: rigid.Upright(up, ahead), IsGiven: isGiven, IsAxis: isAxis, IsResting: rests || restsFlipped})
	}
	for _, k := range []int{2, 0, 1} {
		add(rigid.Axis(k), 1, true)
	}
	tries := slices.Clone(normals)
	for _, n := range normals {
		tries = append(tries, r3.Scale(-1, n))
	}
	for _, down := range append(tries, rigid.Spiral(drops)...) {
		if down = part.Settle(points, down); len(starts) < 3+mostResting && part.Rests(points, down) {
			add(r3.Scale(-1, down), 3, false)
		}
	}
	for _, up := range append(normals, rigid.Vec(d.Axes()[0]), rigid.Vec(d.Axes()[1]), d.Axes().Up()) {
		add(up, 10, false)
	}
	for _, up := range rigid.Spiral(2 * spread)[:spread] {
		add(up, 10, false)
	}
	return starts
}

// Outline returns few enough points to try many mounts with. They are the outermost in some thousand directions, unless the part has fewer.
func Outline(d *drawing.Drawing) (points []r3.Vec) {
	const directions = 2000
	if len(d.Outline) <= directions {
		return d.Outline
	}
	all := pick.From(d.Outline, pick.Spread(len(d.Outline), 25*directions))
	for _, direction := range rigid.Spiral(directions) {
		outermost, reach := r3.Vec{}, math.Inf(-1)
		for _, p := range all {
			if own := r3.Dot(p, direction); own > reach {
				outermost, reach = p, own
			}
		}
		if !slices.Contains(points, outermost) {
			points = append(points, outermost)
		}
	}
	return points
}

// Words says how to turn a part from the axes of its file to a mount.
func Words(r rigid.Rotation) []string {
	const negligible = 0.05 // degrees
	nearest := 0
	for k, v := range r[2] {
		if math.Abs(v) > math.Abs(r[2][nearest]) {
			nearest = k
		}
	}
	name := func(sign float64, k int) string {
		return fmt.Sprintf("%c%c", "-+"[int(1+math.Copysign(1, sign))/2], "xyz"[k])
	}
	next := (nearest + 1) % 3
	if math.Abs(r[0][(next+1)%3]) > math.Abs(r[0][next]) {
		next = (next + 1) % 3
	}
	start := rigid.Upright(r3.Scale(math.Copysign(1, r[2][nearest]), rigid.Axis(nearest)), r3.Scale(math.Copysign(1, r[0][next]), rigid.Axis(next)))
	lines := []string{fmt.Sprintf("Hold the part with its %s axis up, and its %s axis to your right, as you look from the source at the stage's zero.", name(r[2][nearest], nearest), name(r[0][next], next))}
	// What is left is a turn about x, then one about y, and then one about z.
	rest := r.After(start.Inverse())
	turns := [3]float64{math.Atan2(rest[2][1], rest[2][2]), -math.Asin(min(max(rest[2][0], -1), 1)), math.Atan2(rest[1][0], rest[0][0])}
	phrases := [3][2]string{
		{"Tip its top away from the source by %.1f°.", "Tip its top towards the source by %.1f°."},
		{"Tip its top to the left by %.1f°.", "Tip its top to the right by %.1f°."},
		{"Turn it clockwise by %.1f°, seen from above.", "Turn it counter-clockwise by %.1f°, seen from above."},
	}
	for k, radians := range turns {
		if degrees := radians * 180 / math.Pi; math.Abs(degrees) > negligible {
			lines = append(lines, fmt.Sprintf(phrases[k][max(cmp.Compare(degrees, 0), 0)], math.Abs(degrees)))
		}
	}
	return lines
}

// Readings returns a stage's for the views of a plan, if the part stands in another mount than the plan's. Each is the nearest that the stage can come.
// It also returns by how many degrees the part leans from the plan's mount.
func Readings(views design.Design, planned geometry.Stage, from, to rigid.Rotation, stage geometry.Stage) (angles []float64, lean float64) {
	change := to.After(from.Inverse())
	for _, angle := range views.Angles {
		d := change.Apply(geometry.Orbit{Stage: planned}.View(angle, 0).D)
		reading := stage.Zero + stage.Sense()*math.Atan2(-d.X, d.Y)*180/math.Pi
		angles = append(angles, math.Round(100*(reading-360*math.Floor(reading/360)))/100)
	}
	return angles, 90 - math.Abs(90-rigid.Degrees(from.Up(), to.Up()))
}
