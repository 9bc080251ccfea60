package cone

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
)

// way is how a view is traced: with which axis upright, with the steps of depth halved how many times, and with how many samples in a stretch.
// Where the best way changes, a view is a mix of two, so that it changes smoothly with the pose.
type way struct{ up, halvings, stretch int }

// The upright axis changes from the usual one to the spare one between these elevations of the detector's normal, in degrees.
const lowElevation, highElevation = 45, 50

// The steps of depth are halved once a ray rises by steepStep voxels in one. Beyond maxElevation, in degrees, that would take too many.
const steepStep, maxElevation = 1.5, 87

// A stretch is as long as keeps the ends of any ray within a part of a voxel of each other's height. With exactRise it is a parallel beam's in effect.
// roughRise changes a risk by up to 1 %, and twice that by up to 4 %. filteredRise is reached only where a filtered back projection is far less exact anyway.
const exactRise, roughRise, filteredRise = 0.01, 0.2, 1

// Beyond longestStretch samples nothing is gained. Stretches fade out between the two tilts, in degrees.
const longestStretch, lowTilt, highTilt = 16, 0.25, 0.5

// longestStretch returns the samples in one of an untilted view.
func (v volume) longestStretch() (samples int) {
	var slope float64
	if distance := v.beam.SourceToAxis; distance != 0 {
		slope = v.reach(v.usual) / max(distance-v.radius(v.usual), 1) * math.Abs(v.zoom[v.usual]) / float64(v.steps)
	}
	rise := exactRise
	if v.beam.Interpolates {
		rise = filteredRise
	} else if v.beam.Rough {
		rise = roughRise
	}
	return int(min(max(rise/slope, 1), longestStretch))
}

// ease rises from 0 at 0 to 1 at 1, with two derivatives.
func ease(t float64) float64 {
	t = min(max(t, 0), 1)
	return t * t * t * (10 + t*(6*t-15))
}

func elevation(direction r3.Vec, up int) float64 {
	return math.Asin(min(1, math.Abs(coordinates(r3.Unit(direction))[up]))) * 180 / math.Pi
}

// steepest bounds the elevation of the rays that meet both the volume and the detector.
func (v volume) steepest(pose geometry.View, up int) float64 {
	toOrigin, divergence := pose.Ray(r3.Vec{})
	ofVolume := elevation(toOrigin, up) + math.Asin(min(1, divergence*math.Hypot(v.radius(up), v.reach(up))))*180/math.Pi
	toMiddle, _ := pose.Ray(pose.Detector)
	cell, row := pose.Steps()
	rise := math.Abs(coordinates(cell)[up])*float64(v.beam.Rays) + math.Abs(coordinates(row)[up])*float64(v.beam.Rows)
	normal := pose.Normal()
	ofDetector := elevation(toMiddle, up) + math.Atan2(divergence*rise/2, r3.Dot(toMiddle, normal)*r3.Norm(r3.Cross(normal, unit(up))))*180/math.Pi
	return min(ofVolume, ofDetector)
}

// share returns that of a way in a view.
func (v volume) share(w way, pose geometry.View) float64 {
	share := ease((elevation(pose.Normal(), v.usual) - lowElevation) / (highElevation - lowElevation))
	if w.up == v.usual {
		share = 1 - share
	}
	if share == 0 {
		return 0
	}
	if w.up == v.usual && v.stretch > 1 {
		toOrigin, _ := pose.Ray(r3.Vec{})
		single := ease((elevation(toOrigin, v.usual) - lowTilt) / (highTilt - lowTilt))
		if w.stretch > 1 {
			return share * (1 - single)
		}
		share *= single
	}
	const width = 0.2 // of the mix, in halvings
	needed := math.Log2(math.Tan(min(v.steepest(pose, w.up), maxElevation)*math.Pi/180) / steepStep)
	atLeast := func(halvings int) float64 {
		if halvings == 0 {
			return 1
		}
		return ease((needed - float64(halvings-1)) / width)
	}
	return share * (atLeast(w.halvings) - atLeast(w.halvings+1))
}

// waysFor returns those that have a share in a view.
func (v volume) waysFor(pose geometry.View) (ways []way) {
	if v.stretch > 1 {
		ways = append(ways, way{v.usual, 0, v.stretch})
	}
	for halvings := range 5 {
		ways = append(ways, way{v.usual, halvings, 1}, way{v.spare, halvings, 1})
	}
	return slices.DeleteFunc(ways, func(w way) bool { return v.share(w, pose) == 0 })
}

// stride returns the step of depth from one sample to the next.
func (v volume) stride(w way) float64 { return 1 / float64(v.steps<<w.halvings) }

// depthGroups returns the number of the groups of stretches. Each has kernel.SheetDepths, and they lie evenly about the origin.
func (v volume) depthGroups(w way) int {
	return int(2*v.radius(w.up)/v.stride(w)+2)/(w.stretch*kernel.SheetDepths) + 1
}

// depth returns that of sample k. With this phase, untilted views have the samples that images have.
func (v volume) depth(w way, k float64) float64 {
	middle := v.depthGroups(w) * w.stretch * kernel.SheetDepths / 2
	return float64((v.beam.Samples*v.steps-1)%2)/2/float64(v.steps) + (k-float64(middle))*v.stride(w)
}

// middleOf returns the depth of the middle of stretch k.
func (v volume) middleOf(w way, k int) float64 {
	return v.depth(w, float64(k*w.stretch)+float64(w.stretch-1)/2)
}
