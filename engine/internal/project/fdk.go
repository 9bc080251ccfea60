package project

import (
	"context"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Filtered back projection weighs each ray, filters each row of the detector with a ramp, and adds to each pixel the value at its shadow.
// For a cone that is the method of Feldkamp, Davis and Kress, which is exact in the plane of the source alone.

// Reader returns some views' line integrals in pixels, by their places in a design.
type Reader func(views []int) ([][]float64, error)

// CanFilter reports whether filtered back projection can take a design on a stage with that tilt: the views must lie on one circle.
func CanFilter(d design.Design, stageTilt float64) bool {
	const steepest = 45 // degrees
	return math.Abs(d.Tilt(0)+stageTilt) <= steepest && !slices.ContainsFunc(d.Tilts, func(tilt float64) bool { return tilt != d.Tilts[0] })
}

// SuitsFilter reports whether a scanner's views can be taken as they are, and see every line.
func (m Model) SuitsFilter(d design.Design) bool {
	b := hidden.Of(m.Scanner)
	return b.Poses == nil && math.Abs(b.Roll) <= 45 && CanFilter(d, b.StageTilt) && m.Missing(d.Angles) < 2
}

// filter weighs and filters views, onto an upright detector that reaches equally far to both sides of the axis. It is for one goroutine.
type filter struct {
	*redundancy
	wide  *beam.Beam // that detector
	tilt  float64
	shift int // where the own cells begin on it
	ramp  *ramp
	line  []float64 // a row of the wide detector, with a margin on both sides
}

// widened returns the beam with that detector, and where the beam's own cells begin on it.
func widened(b *beam.Beam) (wide *beam.Beam, shift int) {
	wide, more := new(*b), int(math.Ceil(2*math.Abs(b.Offset)/b.Pitch-0.5))
	wide.Rays, wide.Offset, wide.Roll = b.Rays+more, b.Offset-math.Copysign(float64(more)*b.Pitch/2, b.Offset), 0
	wide.Interpolates = true
	if b.Offset > 0 {
		return wide, more
	}
	return wide, 0
}

// margin returns the cells over which a truncated row falls to zero.
func (f *filter) margin() int { return f.wide.Rays / 8 }

func newFilter(r *redundancy, tilt float64) *filter {
	f := &filter{redundancy: r, tilt: tilt + r.beam.StageTilt}
	f.wide, f.shift = widened(r.beam)
	f.ramp, f.line = newRamp(f.wide.Rays+f.margin()), make([]float64, f.wide.Rays+2*f.margin())
	return f
}

// upright returns a rolled view as an upright detector would see it.
func upright(b *beam.Beam, view []float64) []float64 {
	if b.Roll == 0 {
		return view
	}
	sin, cos := geometry.Sincos(b.Roll)
	turned, midCell, midRow := make([]float64, len(view)), float64(b.Rays-1)/2, float64(b.Rows-1)/2
	for i := range turned {
		right, up := float64(i%b.Rays)-midCell, midRow-float64(i/b.Rays)
		cell, row := min(max(midCell+cos*right+sin*up, 0), 2*midCell), min(max(midRow+sin*right-cos*up, 0), 2*midRow)
		above, below := view[int(row)*b.Rays:][:b.Rays], view[min(int(row)+1, b.Rows-1)*b.Rays:][:b.Rays]
		turned[i] = between(above, cell) + (row-math.Floor(row))*(between(below, cell)-between(above, cell))
	}
	return turned
}

// between interpolates linearly, at a place from 0 to the last.
func between(values []float64, place float64) float64 {
	i := int(place)
	return values[i] + (place-float64(i))*(values[min(i+1, len(values)-1)]-values[i])
}

// apply sets dst to the filtered view j.
func (f *filter) apply(dst, view []float64, j int) {
	b, margin := f.beam, f.margin()
	_, cosTilt := geometry.Sincos(f.tilt)
	places, weights, divergence := make([]float64, b.Rays), make([]float64, b.Rays), 0.0
	if b.SourceToAxis != 0 {
		divergence = 1 / b.SourceToAxis
	}
	for i := range places {
		places[i] = (float64(i)-float64(b.Rays-1)/2)*b.Pitch + b.Offset
		weights[i] = f.weight(j, places[i]) * cosTilt / b.Pitch
	}
	view = upright(b, view)
	for row := range b.Rows {
		up := (float64(b.Rows-1)/2-float64(row))*b.Pitch + b.OffsetUp
		clear(f.line)
		first, last := margin+f.shift, margin+f.shift+b.Rays-1
		for i, y := range view[row*b.Rays:][:b.Rays] {
			f.line[first+i] = y * weights[i] / math.Sqrt(1+(places[i]*places[i]+up*up)*divergence*divergence)
		}
		// Where the object leaves the detector, a step to zero would make a bright rim. The short side of a half fan has its window for that.
		ends := [2]float64{f.line[first], f.line[last]}
		if f.isHalfFan() {
			ends[int(1-f.side)/2] = 0
		}
		for k := 1; k <= margin; k++ {
			share := 1 - float64(k)/float64(margin)
			f.line[first-k], f.line[last+k] = share*ends[0], share*ends[1]
		}
		f.ramp.apply(dst[row*f.wide.Rays:][:f.wide.Rays], f.line, margin)
	}
}

// FilteredBackProjection returns the image of a scanner's design that has passed CanFilter. It reads a few views at a time.
// What lies outside the field that the detector sees within a turn is zero.
func (m Model) FilteredBackProjection(ctx context.Context, workers int, d design.Design, read Reader) ([]float64, error) {
	if err := m.CheckViews(d); err != nil {
		return nil, err
	}
	const together = 32
	r, filters := newRedundancy(hidden.Of(m.Scanner), d.Angles), make([]*filter, workers)
	for k := range filters {
		filters[k] = newFilter(r, d.Tilt(0))
	}
	wide, sum := filters[0].wide, kernel.AlignedOf[float32](m.Pixels)
	add, size := m.backProjector(m, wide, workers), wide.Rows*wide.Rays
	filtered := make([]float64, together*size)
	for places := range slices.Chunk(pick.All(len(d.Angles)), together) {
		views, err := read(places)
		if err == nil {
			err = parallel.For(ctx, workers, len(places), func(worker, k int) error {
				filters[worker].apply(filtered[k*size:][:size], views[k], places[k])
				return nil
			})
		}
		if err != nil {
			return nil, err
		}
		some := d.Pick(places)
		some.Weights = nil
		add(sum, filtered, some)
	}
	radius, image := r.long, make([]float64, m.Pixels)
	if wide.SourceToAxis != 0 {
		radius *= wide.SourceToAxis / math.Hypot(wide.SourceToAxis, r.long)
	}
	for line := range m.Pixels / m.Shape.Width {
		y := float64(line%m.Shape.Height) - float64(m.Shape.Height-1)/2
		for i, v := range sum[line*m.Shape.Width:][:m.Shape.Width] {
			if x := float64(i) - float64(m.Shape.Width-1)/2; x*x+y*y <= radius*radius {
				image[line*m.Shape.Width+i] = float64(v)
			}
		}
	}
	return image, nil
}

// backProjector adds some filtered views of a beam to an image.
type backProjector func(image []float32, views []float64, d design.Design)

func (f volumeForm) backProjector(m Model, b *beam.Beam, workers int) backProjector {
	p := &cone.Projector[float32]{Kernels: m.kernels, Threads: workers}
	var rays []float32
	return func(volume []float32, views []float64, d design.Design) {
		p.Matrix = cone.NewMatrix(b, d, cone.Still)
		rays = tiled.Resized(rays, p.Rows())
		cone.Pack(p.Matrix, rays, views)
		p.Accumulate(volume, rays)
	}
}

func (matrixForm) backProjector(_ Model, b *beam.Beam, workers int) backProjector {
	return func(image []float32, views []float64, d design.Design) {
		parallel.Do(workers, b.Height, func(_, row int) {
			y, line := float64(b.Height-1)/2-float64(row), image[row*b.Width:][:b.Width]
			for j, angle := range d.Angles {
				sin, cos := geometry.Sincos(b.Theta(angle))
				for i := range line {
					x, zoom := float64(i)-float64(b.Width-1)/2, 1.0
					if b.SourceToAxis != 0 {
						zoom = b.SourceToAxis / (b.SourceToAxis + y*cos - x*sin)
					}
					if cell := (b.Hand()*zoom*(x*cos+y*sin)-b.Offset)/b.Pitch + float64(b.Rays-1)/2; cell >= 0 && cell <= float64(b.Rays-1) {
						line[i] += float32(zoom * zoom * between(views[j*b.Rays:][:b.Rays], cell))
					}
				}
			}
		})
	}
}
