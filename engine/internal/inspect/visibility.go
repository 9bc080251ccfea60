package inspect

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Visibility is the risk that a search for an inspection's views lowers: about the share of a station's voids that would be missed.
//
// The square of a void's mean significance is a sum over the views, of the precisions of its fit. With q for that over the threshold's square,
// a site counts by 1/(1 + q²). That is a half at the threshold, and its tail keeps a search at work on the worst places even where all are found.
// It needs no reconstruction, and takes in thousands of voids where a copy has a few. It is for one goroutine.
type Visibility struct {
	*Station
	orbit   geometry.Orbit // with the mount
	simple  *drawing.Drawing
	binned  radiograph.Detector
	bin     float64
	known   map[[2]float64][]float64 // each site's part of q, by a view's angle and tilt
	Initial design.Design            // that a search should descend from too; may be empty
}

// Visibility returns that of the part in a pose. It bins the cells as far as leaves the void two of them across.
func (s *Station) Visibility(pose rigid.Pose) *Visibility {
	v := &Visibility{Station: s, orbit: s.Orbit, known: map[[2]float64][]float64{}}
	zoom := s.Orbit.View(0, 0).Zoom(r3.Vec{})
	bin := max(1, int(s.Void*zoom/2))
	v.orbit.Mount, v.orbit.Pitch, v.bin = &pose, s.Orbit.Pitch*float64(bin), float64(bin)
	v.binned, v.simple = radiograph.Detector{Rows: max(1, s.Rows/bin), Cells: s.Cells / bin}, s.Simplified(float64(bin)/zoom/2)
	return v
}

// shares returns each site's part of q in a view.
func (v *Visibility) shares(at geometry.View) []float64 {
	var p radiograph.Prediction
	curve, zoom := radiograph.Curve{1: v.Attenuation}, at.Zoom(v.Centre)
	p.Cast(v.simple, at, v.binned)
	p.Measure(curve, false)
	noise := radiograph.Noise{Air: 1 / math.Sqrt(v.Photons*math.Pow(v.bin, float64(v.Grid.Axes()-1))), Growth: 1}
	f := newView(at, v.binned, &p, curve, noise, nil, v.Tolerance).filter(v.Void/2, zoom)
	shares, threshold := make([]float64, len(v.sites)), v.threshold(zoom*v.bin)
	for i, site := range v.sites {
		_, shares[i] = f.at(site)
	}
	floats.Scale(1/(threshold*threshold), shares)
	return shares
}

// sharesOf returns those of a design's views.
func (v *Visibility) sharesOf(ctx context.Context, d design.Design) ([][]float64, error) {
	all := make([][]float64, len(d.Angles))
	err := parallel.For(ctx, v.Workers, len(all), func(_, j int) error {
		if all[j] = v.known[[2]float64{d.Angles[j], d.Tilt(j)}]; all[j] == nil {
			all[j] = v.shares(v.orbit.View(d.Angles[j], d.Tilt(j)))
		}
		return nil
	})
	for j := 0; j < len(all) && err == nil; j++ {
		v.known[[2]float64{d.Angles[j], d.Tilt(j)}] = all[j]
	}
	return all, err
}

// missed returns the risk for the sites' q, with a view's shares taken off and another's added. Either may be nil.
func missed(q, without, with []float64) (sum float64) {
	for i, own := range q {
		if without != nil {
			own -= without[i]
		}
		if with != nil {
			own += with[i]
		}
		sum += 1 / (1 + own*own)
	}
	return sum / float64(len(q))
}

// crowding returns the factor of the risk for views that are nearly along one line. Those fix neither the pose nor a defect's depth, however well they see.
// The least eigenvalue of the mean of uuᵀ is a half for views that are spread evenly. The factor is 1 until it is below that of views within ±20°.
func (v *Visibility) crowding(d design.Design) float64 {
	const enough = 0.12
	var sum complex128
	all, count := d.After(v.Taken), 0.0
	for j, angle := range all.Angles {
		sum, count = sum+cmplx.Rect(all.Weight(j), angle*math.Pi/90), count+all.Weight(j)
	}
	return 1 + 100*math.Pow(max(0, 1-(1-cmplx.Abs(sum)/count)/2/enough), 2)
}

// Evaluate is that of design.Evaluator. The gradient is a difference over about the play of a mount, as no plan holds more closely than that.
func (v *Visibility) Evaluate(ctx context.Context, d design.Design, req design.Request) (*design.Trial, error) {
	all := d.After(v.Taken)
	shares, err := v.sharesOf(ctx, all)
	if err != nil {
		return nil, err
	}
	q := make([]float64, len(v.sites))
	for j, own := range shares {
		floats.AddScaled(q, all.Weight(j)*all.Weight(j), own)
	}
	t := &design.Trial{Design: d.Clone(), Risk: missed(q, nil, nil) * v.crowding(d), Work: 1, State: q}
	if !req.Gradient {
		return t, nil
	}
	motions, k := d.Motions(), len(d.Angles)
	if req.ByMount {
		motions = design.Motions
	}
	const play = 0.75 // degrees
	slopes := make([]float64, motions*k)
	err = parallel.For(ctx, v.Workers, len(slopes), func(_, i int) error {
		turned, _ := v.orbit.Turning(d.Angles[i%k], d.Tilt(i%k), i/k)
		own := shares[len(v.Taken)+i%k]
		for _, by := range []float64{play, -play} {
			moved := d.Clone()
			if i < k {
				moved.Angles[i] += by
			}
			slopes[i] += missed(q, own, v.shares(turned(by))) * v.crowding(moved) / (2 * by)
		}
		return nil
	})
	for n, moves := range []*[]float64{&t.Gradient.Angles, &t.Gradient.Tilts, &t.Gradient.Banks}[:motions] {
		*moves = slopes[n*k:][:k]
	}
	t.Work += float64(2 * motions)
	return t, err
}

// Scores returns by how much each candidate would lower a trial's risk.
func (v *Visibility) Scores(ctx context.Context, t *design.Trial, candidates design.Design) ([]float64, error) {
	shares, err := v.sharesOf(ctx, candidates)
	scores := make([]float64, len(shares))
	for c := 0; c < len(shares) && err == nil; c++ {
		more := t.Design.Clone()
		if more.Angles, more.Tilts = append(more.Angles, candidates.Angles[c]), nil; more.Weights != nil {
			more.Weights = append(more.Weights, 1)
		}
		scores[c] = t.Risk - missed(t.State.([]float64), nil, shares[c])*v.crowding(more)
	}
	return scores, err
}

// Info describes the risk to a search.
func (v *Visibility) Info() design.Info { return design.Info{} }

// Start returns Initial.
func (v *Visibility) Start() design.Design { return v.Initial }

// Propose returns the angles of as many views as a start has. It exchanges each for the best of some candidates, until none helps.
func (v *Visibility) Propose(ctx context.Context, candidates, start []float64) ([]float64, error) {
	offered, err := v.sharesOf(ctx, design.Design{Angles: candidates})
	angles := slices.Clone(start)
	for j, unchanged := 0, 0; unchanged < len(angles) && err == nil; j, unchanged = (j+1)%len(angles), unchanged+1 {
		var t *design.Trial
		if t, err = v.Evaluate(ctx, design.Design{Angles: angles}, design.Request{}); err != nil {
			break
		}
		own := v.known[[2]float64{angles[j], 0}]
		for c, shares := range offered {
			moved := design.Design{Angles: slices.Clone(angles)}
			moved.Angles[j] = candidates[c]
			if risk := missed(t.State.([]float64), own, shares) * v.crowding(moved); risk < t.Risk*(1-1e-9) {
				angles[j], t.Risk, unchanged = candidates[c], risk, 0
			}
		}
	}
	return angles, err
}
