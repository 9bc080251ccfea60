package study

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/engine/tomo"
)

// A voxel is material if it has this share of the greatest value. The noise in the air of a scan stays below it.
const leastMaterial = 0.1

// outermost returns the centres of the first and the last voxel of material in every row of the volumes. Their hull is the part's.
func (s *Study) outermost() (points []r3.Vec) {
	from, pixel := s.Source, s.pixelSize()
	greatest := make([]float64, from.voxels())
	for _, i := range spreadPlaces(from.Count, 4) {
		for j, v := range s.images.Images.RawRowView(i) {
			greatest[j] = max(greatest[j], math.Abs(v))
		}
	}
	least := leastMaterial * floats.Max(greatest)
	for line, row := range slices.Collect(slices.Chunk(greatest, from.Width)) {
		first, last := slices.IndexFunc(row, func(v float64) bool { return v > least }), len(row)-1
		for first >= 0 && row[last] <= least {
			last--
		}
		for k := 0; k < 2 && first >= 0; k++ {
			x, y, z := float64([]int{first, last}[k])-float64(from.Width-1)/2, float64(from.Height-1)/2-float64(line%from.Height), float64(line/from.Height)-float64(from.Depth-1)/2
			points = append(points, r3.Scale(pixel, r3.Vec{X: x, Y: y, Z: z}))
		}
	}
	return points
}

// shadowOf returns the least and the greatest place of some points on the detector, in cells and in rows from its middle.
func shadowOf(points []r3.Vec, scanner *tomo.Scanner, angle, tilt float64) (lo, hi [2]float64) {
	numbers, g := scanner.Vectors(angle, tilt), scanner.Geometry()
	vector := func(i int) r3.Vec { return r3.Vec{X: numbers[3*i], Y: numbers[3*i+1], Z: numbers[3*i+2]} }
	source, middle, axes := vector(0), vector(1), [2]r3.Vec{vector(2), vector(3)}
	normal := r3.Unit(r3.Cross(axes[0], axes[1]))
	lo, hi = [2]float64{math.Inf(1), math.Inf(1)}, [2]float64{math.Inf(-1), math.Inf(-1)}
	for _, p := range points {
		if ray := r3.Sub(p, source); g.SourceToAxis != 0 {
			p = r3.Add(source, r3.Scale(g.SourceToDetector/r3.Dot(ray, normal), ray))
		}
		for k, axis := range axes {
			place := r3.Dot(r3.Sub(p, middle), axis) / (g.Pitch * g.Pitch)
			lo[k], hi[k] = min(lo[k], place), max(hi[k], place)
		}
	}
	return lo, hi
}

// checkCoverage refuses a detector that misses the part in all of some views, and says if it truncates any.
func (s *Study) checkCoverage(d engine.Design) error {
	const mostViews = 48
	if !s.Settings.Volume {
		return nil
	}
	if err := forward.FromMatrices(s.Model).CheckViews(design.Design(d)); err != nil {
		return err
	}
	g, points := s.scanner.Geometry(), s.outermost()
	own, needed, isSeen := [2]int{g.Rays, g.Rows}, [2]int{g.Rays, g.Rows}, points == nil
	for _, j := range spreadPlaces(len(d.Angles), mostViews*min(len(points), 1)) {
		lo, hi := shadowOf(points, s.scanner, d.Angles[j], design.Design(d).Tilt(j))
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
		return invalid("the detector misses the part: %s; raise --rows or --rays, or lower --offset", covering)
	case needed != own:
		s.Settings.notice("Some views are truncated by the detector: %s.", covering)
	}
	return nil
}

// possibleViews stands for those that a search may take.
func (s *Search) possibleViews() (d engine.Design) {
	const perRing = 16
	for ring := -1; ring <= 1; ring++ {
		d.Angles = append(d.Angles, design.EqualSteps(perRing, 7.5*float64(ring), 360+7.5*float64(ring))...)
		d.Tilts = append(d.Tilts, slices.Repeat([]float64{float64(ring) * s.MaxTilt}, perRing)...)
	}
	return d
}
