package locate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/rigid"
)

// moments are those of the views' shadows, as the stage's point that their centres of mass meet at, and each one's second moments there: along U, mixed, and along V.
type moments struct {
	centre r3.Vec
	second [][3]float64
}

func (l *level) moments() (m moments) {
	const faint = 0.05 // of the usual line integral is a holder, or air that has drifted
	least, shadow := faint*l.Level(), drawing.Shadow{Rows: l.Rows, Cells: l.Cells}
	normal, right := mat.NewSymDense(3, nil), mat.NewVecDense(3, nil)
	for j, v := range l.Views {
		var mass, x, y, xx, xy, yy float64
		for i, value := range l.Integrals[j] {
			if across, up := float64(i%l.Cells), -float64(i/l.Cells); value > least {
				mass, x, y = mass+value, x+value*across, y+value*up
				xx, xy, yy = xx+value*across*across, xy+value*across*up, yy+value*up*up
			}
		}
		x, y = x/mass, y/mass
		m.second = append(m.second, [3]float64{xx/mass - x*x, xy/mass - x*y, yy/mass - y*y})
		corner, _ := shadow.Ray(v, 0, 0)
		at := r3.Add(corner, r3.Scale(v.Pitch, r3.Add(r3.Scale(x, v.U), r3.Scale(y, v.V))))
		ray, _ := v.Ray(at)
		frame := rigid.Upright(ray, v.U)
		for _, side := range frame[:2] {
			normal.SymRankOne(normal, 1, mat.NewVecDense(3, side[:]))
			right.AddScaledVec(right, r3.Dot(rigid.Vec(side), at), mat.NewVecDense(3, side[:]))
		}
	}
	var centre mat.VecDense
	_ = centre.SolveVec(normal, right) // checkViews has made sure of two directions
	m.centre = rigid.Vec([3]float64(centre.RawVector().Data))
	for j, v := range l.Views {
		floats.Scale(math.Pow(v.Zoom(m.centre), -2), m.second[j][:])
	}
	return m
}

// checkSize refuses shadows that are far too large or too small for the part, however it stands.
func (l *level) checkSize(m moments) error {
	var eigen mat.EigenSym
	eigen.Factorize(l.drawing.Spread, false)
	spreads, seen := eigen.Values(nil), 0.0
	for _, second := range m.second {
		seen += (second[0] + second[2]) / float64(len(m.second))
	}
	least, most := spreads[0]+spreads[1], spreads[1]+spreads[2]
	if l.drawing.IsFlat() {
		most = spreads[2]
	}
	if seen < least/3 || seen > 3*most {
		return fault.Invalid("the shadows are about %.2g times the size of the part; check --units or --pixel-size, and the scanner's lengths", math.Sqrt(2*seen/(least+most)))
	}
	return nil
}

// starts returns up to that many poses that are well apart. Those come first whose second moments are closest to the shadows', up to a factor.
func (l *level) starts(m moments, count int) (starts []candidate) {
	type scored struct {
		rigid.Rotation
		likeness float64
	}
	ups, turns, apart := rigid.Spiral(240), 24, 24.0
	if l.drawing.IsFlat() {
		ups, turns, apart = []r3.Vec{{Z: 1}}, 48, 5
	}
	var all []scored
	var spread rigid.Rotation // which is only a matrix here
	for k := range 9 {
		spread[k/3][k%3] = l.drawing.Spread.At(k/3, k%3)
	}
	for _, up := range ups {
		for k := range turns {
			r := rigid.About(r3.Vec{Z: 360 * float64(k) / float64(turns)}).After(rigid.Upright(up, rigid.Axis(0)))
			var product, square float64
			for j, view := range l.Views {
				u, v := r.Inverse().Apply(view.U), r.Inverse().Apply(view.V)
				uu, uv, vv := r3.Dot(u, spread.Apply(u)), r3.Dot(u, spread.Apply(v)), r3.Dot(v, spread.Apply(v))
				product, square = product+uu*m.second[j][0]+2*uv*m.second[j][1]+vv*m.second[j][2], square+uu*uu+2*uv*uv+vv*vv
			}
			all = append(all, scored{r, product / math.Sqrt(square)})
		}
	}
	slices.SortStableFunc(all, func(a, b scored) int { return cmp.Compare(b.likeness, a.likeness) })
	for i := 0; i < len(all) && len(starts) < count; i++ {
		if !slices.ContainsFunc(starts, func(c candidate) bool { return c.From(all[i].Rotation) < apart }) {
			starts = append(starts, candidate{Pose: rigid.Pose{Rotation: all[i].Rotation, Shift: r3.Sub(m.centre, all[i].Apply(l.drawing.Centre))}})
		}
	}
	return starts
}

// turnedAbout returns the pose that turns a part about its centre, in its own frame.
func turnedAbout(d *drawing.Drawing, turn rigid.Rotation) rigid.Pose {
	return rigid.Pose{Rotation: turn, Shift: r3.Sub(d.Centre, turn.Apply(d.Centre))}
}

// lookalikes returns a candidate after each quarter or half turn about the principal axes. Many parts look nearly the same then.
func (l *level) lookalikes(c candidate) (others []candidate) {
	axes := l.drawing.Axes()
	for k := 0; k < 9 && !l.drawing.IsFlat(); k++ {
		turn := rigid.About(r3.Scale(90*float64(1+k%3), rigid.Vec(axes[k/3])))
		others = append(others, candidate{Pose: turnedAbout(l.drawing, turn).Then(c.Pose)})
	}
	return others
}

// isSymmetry reports whether a motion in the part's own frame leaves its shadows as they are, from three oblique directions.
func isSymmetry(d *drawing.Drawing, motion rigid.Pose) bool {
	const cells, same = 48, 0.025
	size := radiograph.Detector{Rows: cells, Cells: cells}
	if d.IsFlat() {
		size = radiograph.Detector{Rows: 1, Cells: 4 * cells}
	}
	var before, after radiograph.Prediction
	for k := range 3 {
		v := geometry.Orbit{Detector: geometry.Detector{Pitch: 2.2 * d.Radius / float64(size.Cells)}}.View(23+67*float64(k), 31*float64((k-1)*min(size.Rows-1, 1)))
		v.Detector = d.Centre
		before.Cast(d, v, size)
		after.Cast(d, v.Moved(motion), size)
		if floats.Distance(before.Lengths, after.Lengths, 2) > same*floats.Norm(before.Lengths, 2) {
			return false
		}
	}
	return true
}
