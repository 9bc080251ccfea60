package measured

import (
	"cmp"
	"context"
	"math"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/pick"
)

// A known part is compared with at most this many views, with at most about that many rays in each. More would take longer than a reconstruction.
const mostRadiographs, mostRays = 24, 1 << 19

// Radiographs returns the views that are used, after FitGeometry. Of a stack of slices it takes the middle one.
// The variants are those of locate.Problem.
func (s *Scan) Radiographs(ctx context.Context) (_ *radiograph.Set, variants [4][]geometry.View, _ error) {
	places, r := pick.From(s.chosen, pick.Spread(len(s.chosen), mostRadiographs)), reading{onlyMiddle: !s.Volume}
	if len(places) < len(s.chosen) {
		s.Notices.Say("Of the %d views, %d at equal steps are compared with the part.", len(s.chosen), len(places))
	}
	r.bin = cmp.Or(s.Bin, int(math.Ceil(math.Sqrt(float64(s.frames.cells*s.kind.rowBin(s.frames.rows, s.frames.rows))/mostRays))))
	if s.gain != nil && r.bin > 1 {
		r.f = func(y float64) float64 { return math.Exp(-y) }
	}
	data, t, err := s.read(ctx, places, r)
	if err != nil {
		return nil, variants, err
	}
	for i := 0; i < len(data.values()) && r.f != nil; i++ {
		data.values()[i] = -math.Log(data.values()[i])
	}
	t.starved = 0 // the weights see to those
	s.announce(t)
	all := pick.All(len(places))
	set := &radiograph.Set{Detector: radiograph.Detector{Rows: data.rows, Cells: data.cells()}, Angles: data.Angles, Integrals: pick.Rows(data.Data, all), AreCounts: s.gain != nil}
	if data.Trust != nil {
		set.Known = pick.Rows(data.Trust, all)
	}
	for variant := 0; variant < len(variants) && (variant == 0 || s.poses == nil); variant++ {
		g := s.Scanner.Binned(s.frames.cells, r.bin)
		g.Reverse, g.Mirror = g.Reverse != (variant&1 != 0), g.Mirror != (variant&2 != 0)
		orbit := g.Orbit()
		orbit.Poses = s.binnedPoses(r.bin, 1)
		for j, angle := range data.Angles {
			variants[variant] = append(variants[variant], orbit.View(angle, data.Tilt(j)))
		}
	}
	set.Views = variants[0]
	return set, variants, nil
}
