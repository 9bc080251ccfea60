// Package inspect finds where a located part differs from its drawing, and what such a search could have missed.
//
// The data are the residuals of the drawing's own views. A ray counts by one over its variance: that of its noise, and what surfaces that are off by
// the tolerance would add. A small ball is tried at every place and in a few sizes. Its significance is that of its least squares fit, in standard
// deviations, so the threshold follows from the rate of false alarms. A reconstruction of the difference then gives the larger defects their shape.
package inspect

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/locate"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/pick"
)

// FalseAlarms is the share of sound parts in which noise alone gives a defect.
const FalseAlarms = 0.01

// Covered is the share of the material in which the smallest void would have been found, nine times out of ten.
const Covered = 0.95

// Part is a drawing that is ready for any number of inspections.
type Part struct {
	*drawing.Drawing
	Tolerance float64
	// Grid is that of the difference, and Material the drawing on it.
	Grid     part.Grid
	Material []float64
}

// NewPart returns one whose surfaces may be off by a tolerance. Zero stands for a thousandth of its diameter, or for a picture or a volume at least its pixel.
func NewPart(d *drawing.Drawing, tolerance float64) *Part {
	side := 96.0
	if d.IsFlat() {
		side = 256
	}
	voxel := 2 * d.Radius / side
	p := &Part{Drawing: d, Tolerance: cmp.Or(tolerance, design.ThreeDigits(max(2e-3*d.Radius, d.Grid.Pixel))), Grid: d.Fit(voxel, 2*voxel)}
	p.Material = d.Voxels(p.Grid)
	for i, v := range p.Material {
		p.Material[i] = min(max(v, 0), 1)
	}
	return p
}

// material returns its share around a point.
func (p *Part) material(at r3.Vec) float64 {
	place := p.Grid.Place(at)
	return p.Grid.Sample(p.Material, place[0], place[1], place[2])
}

// ballVolume returns that of a ball, or for a picture the area of a disc.
func (p *Part) ballVolume(radius float64) float64 {
	if p.IsFlat() {
		return math.Pi * radius * radius
	}
	return 4 * math.Pi / 3 * radius * radius * radius
}

// Diameter is about the inverse of that.
func (p *Part) Diameter(volume float64) float64 {
	return 2 * math.Pow(volume/p.ballVolume(1), 1/float64(p.Grid.Axes()))
}

// Defect is a place where the part differs from its drawing, in the drawing's frame.
type Defect struct {
	Position     r3.Vec
	Volume       float64 // negative where material is missing
	Significance float64
}

// Result is that of one inspection.
type Result struct {
	Defects   []Defect // the most significant first
	Threshold float64  // of the significance
	// Reasons say, in whole sentences, why the scan can't be trusted.
	Reasons []string
	// These are on the part's grid: the difference from the drawing, and in the material the diameter of the smallest void that would have been found.
	Difference, Voids []float64
	// SmallestVoid is the diameter that is found in the share Covered of the material.
	SmallestVoid float64
	// Residuals are by view: what the drawing's views miss.
	Residuals [][]float64
}

// Inspect returns what differs in a part that was located. The set has the views of the variant that was found.
func (p *Part) Inspect(ctx context.Context, set *radiograph.Set, found *locate.Found, resources engine.Settings) (r Result, err error) {
	s := p.newSearch(set, found, resources.Workers)
	r.Threshold, r.Residuals, r.Reasons = s.threshold, set.Residuals(s.predicted), s.questionViews()
	r.Voids, r.SmallestVoid = s.smallestVoids()
	if r.Difference, err = s.reconstruct(ctx, resources); err != nil {
		return r, err
	}
	balls := s.findBalls(ctx)
	r.Defects = s.group(balls, r.Difference)
	// What the defects explain is no fault of the pose.
	for j := range s.predicted {
		floats.SubTo(s.predicted[j].Integrals, set.Integrals[j], s.views[j].residuals)
	}
	_, mismatch, leaves := locate.Compare(set, p.Drawing, s.predicted)
	if leaves {
		r.Reasons = append(r.Reasons, "The part leaves the detector, so some of it was not seen in every view.")
	}
	if mismatch > locate.DoubtfulMismatch {
		r.Reasons = append(r.Reasons, fmt.Sprintf("The drawing fits poorly: %.2g %% of its shadow differs by far more than noise, the tolerance and the defects explain.", 100*mismatch))
	}
	return r, ctx.Err()
}

// questionViews names those that are saturated or starved.
func (s *search) questionViews() (reasons []string) {
	const (
		leastAir, quiet = 50, 0.2   // rays, and the share of its due noise that saturated air has at most
		starved, many   = 0.1, 0.02 // the variance of ten photons, and a share of the shadow
	)
	hasNoise := s.noise.Air > 2*radiograph.LeastNoise*s.set.Level()
	for j, p := range s.predicted {
		var bends []float64
		var shadow, dark float64
		y := s.set.Integrals[j]
		for i := 1; i < len(y)-1; i++ {
			switch {
			case p.Lengths[i-1]+p.Lengths[i]+p.Lengths[i+1] < 1e-6*s.Radius:
				bends = append(bends, math.Abs(y[i-1]-2*y[i]+y[i+1])/math.Sqrt(6))
			case s.set.AreCounts && s.noise.Variance(max(y[i], p.Integrals[i])) > starved || s.set.KnownAt(j, i) == 0 && y[i] > s.set.Level():
				dark++
				fallthrough
			default:
				shadow++
			}
		}
		switch {
		case hasNoise && len(bends) > leastAir && pick.Median(bends) < quiet*s.noise.Air:
			reasons = append(reasons, fmt.Sprintf("The view at %.6g° is saturated: its air has no noise. Shorten the exposure.", s.set.Angles[j]))
		case dark > many*shadow:
			reasons = append(reasons, fmt.Sprintf("The view at %.6g° is starved: %.2g %% of the part's shadow has under ten photons in a cell. Raise the voltage or the exposure.", s.set.Angles[j], 100*dark/shadow))
		}
	}
	return reasons
}

// group joins the balls that touch, or that lie in one piece of the difference. Such a piece that is well resolved gives the defect its place and its volume.
func (s *search) group(balls []ball, difference []float64) (defects []Defect) {
	const resolved = 0.35 // of the material's value
	owners, kept := make([]int, len(difference)), []ball(nil)
	for _, b := range balls {
		place := s.Grid.Place(b.centre)
		start := (min(max(int(place[2]), 0), s.Grid.Depth-1)*s.Grid.Height+min(max(int(place[1]), 0), s.Grid.Height-1))*s.Grid.Width + min(max(int(place[0]), 0), s.Grid.Width-1)
		own := Defect{b.centre, b.amplitude * s.ballVolume(b.radius), b.significance}
		host := slices.IndexFunc(kept, func(other ball) bool { return r3.Norm(r3.Sub(other.centre, b.centre)) < 1.3*(other.radius+b.radius) })
		if host >= 0 && owners[start] == 0 && own.Volume*defects[host].Volume > 0 && !slices.Contains(owners, host+1) {
			defects[host].Volume += own.Volume
		}
		if host >= 0 || owners[start] != 0 {
			continue
		}
		var sum float64
		var moment r3.Vec
		sign := math.Copysign(1, b.amplitude)
		for queue := []int{start}; len(queue) > 0 && sign*difference[start] > resolved; queue = queue[1:] {
			i := queue[0]
			if i < 0 || i >= len(owners) || owners[i] != 0 || sign*difference[i] < resolved/2 {
				continue
			}
			owners[i], sum, moment = len(kept)+1, sum+difference[i], r3.Add(moment, r3.Scale(difference[i], s.Grid.At(i)))
			plane := s.Grid.Height * s.Grid.Width
			queue = append(queue, i-1, i+1, i-s.Grid.Width, i+s.Grid.Width, i-plane, i+plane)
		}
		// Total variation shrinks what is small, so the ball holds unless the piece is the larger.
		if volume := sum * math.Pow(s.Grid.Pixel, float64(s.Grid.Axes())); math.Abs(volume) > 1.3*math.Abs(own.Volume) {
			own.Position, own.Volume = r3.Scale(1/sum, moment), volume
		}
		kept, defects = append(kept, b), append(defects, own)
	}
	return defects
}
