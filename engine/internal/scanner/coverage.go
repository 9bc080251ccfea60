package scanner

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/pick"
)

// outermost returns points whose hull is that of the material in any of the volumes.
func outermost(volumes *mat.Dense, from grid.Shape) []r3.Vec {
	greatest := make([]float64, from.Count())
	for _, i := range pick.Spread(volumes.RawMatrix().Rows, 4) {
		for j, v := range volumes.RawRowView(i) {
			greatest[j] = max(greatest[j], math.Abs(v))
		}
	}
	return part.Grid{Shape: from, Pixel: 1}.Outermost(greatest)
}

// shadowOf returns the least and the greatest place of some points on the detector, in cells and in rows from its middle.
func shadowOf(points []r3.Vec, view geometry.View) (lo, hi [2]float64) {
	lo, hi = [2]float64{math.Inf(1), math.Inf(1)}, [2]float64{math.Inf(-1), math.Inf(-1)}
	project := view.Projection()
	for _, p := range points {
		for k, place := range project.Of(p) {
			lo[k], hi[k] = min(lo[k], place), max(hi[k], place)
		}
	}
	return lo, hi
}

// CheckCoverage refuses a detector that misses the volumes in all of some views, and says if it truncates any.
func CheckCoverage(m project.Model, volumes *mat.Dense, d design.Design, notices text.Notices) error {
	const mostViews = 48
	if err := m.CheckViews(d); err != nil {
		return err
	}
	g := m.Scanner.Geometry()
	points, orbit := outermost(volumes, m.Shape), hidden.Of(m.Scanner).Orbit
	own, needed, isSeen := [2]int{g.Rays, g.Rows}, [2]int{g.Rays, g.Rows}, points == nil
	for _, j := range pick.Spread(len(d.Angles), mostViews*min(len(points), 1)) {
		lo, hi := shadowOf(points, orbit.View(d.Angles[j], d.Tilt(j)))
		meets := true
		for k, n := range own {
			needed[k] = max(needed[k], int(math.Ceil(2*max(hi[k], -lo[k]))))
			meets = meets && lo[k] < float64(n+1)/2 && hi[k] > -float64(n+1)/2
		}
		isSeen = isSeen || meets
	}
	covering := fmt.Sprintf("it has %d rows of %d cells, and the part needs %d of %d", own[1], own[0], needed[1], needed[0])
	switch {
	case !isSeen:
		return fault.Invalid("the detector misses the part: %s; raise --rows or --rays, or lower --offset", covering)
	case needed != own:
		notices.Say("Some views are truncated by the detector: %s.", covering)
	}
	return nil
}

// PossibleViews stands for those that a search may take, with tilts up to that.
func PossibleViews(maxTilt float64) (d design.Design) {
	const perRing = 16
	for ring := -1; ring <= 1; ring++ {
		d.Angles = append(d.Angles, design.EqualSteps(perRing, 7.5*float64(ring), 360+7.5*float64(ring))...)
		d.Tilts = append(d.Tilts, slices.Repeat([]float64{float64(ring) * maxTilt}, perRing)...)
	}
	return d
}

// Holds reports whether a scanner's detector sees all of some points, in pixels, within a turn.
func Holds(s *tomo.Scanner, points []r3.Vec) bool {
	const views = 24
	b := hidden.Of(s)
	for _, angle := range design.EqualSteps(views, 0, 360) {
		lo, hi := shadowOf(points, b.View(angle, 0))
		if max(hi[0], -lo[0]) > float64(b.Rays)/2 || max(hi[1], -lo[1]) > float64(b.Rows)/2 || cone.Check(b, angle, 0) != nil {
			return false
		}
	}
	return true
}
