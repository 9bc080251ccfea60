// Package physics turns line integrals into data: it has the attenuation, the photons and the noise of a scan.
package physics

import (
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/pick"
)

// Image is a true image, with its row in the user's matrix. The row selects its noise.
type Image struct {
	Row    int
	Block  int // is the same for held-out neighbours in a stack, from 1 up; 0 for an image on its own
	Truth  []float64
	Object []float64 // the same on the simulation's grid, if there is one
	// Emphasis, unless nil, multiplies the pixels' squared errors in an evaluation that asks for it.
	Emphasis []float64
	Defects  []int // the pixels that those have changed, if they are known
}

// Truths returns the true images.
func Truths(images []Image) (truths [][]float64) {
	for _, im := range images {
		truths = append(truths, im.Truth)
	}
	return truths
}

// Objects returns them on the simulation's grid.
func Objects(images []Image) (all [][]float64) {
	for _, im := range images {
		all = append(all, im.Object)
	}
	return all
}

// Acquisition is everything about a scan but its design.
type Acquisition struct {
	Model       project.Model
	Simulation  *project.Model // makes the data from the images' objects; nil if they come from Model and the true images
	Taken       []float64      // views of weight 1 that come before those of every design
	Noise       Noise
	Attenuation Attenuation
	Drawing     *Drawing // may be nil; it needs an attenuation and noise
}

// Differentiable reports whether the data and the views both have a derivative in the angles.
func (a Acquisition) Differentiable() bool {
	return a.Model.Derivative != nil && (a.Simulation == nil || a.Simulation.Derivative != nil)
}

// Views are all those of a scan: the ones that are taken, and then a design's.
type Views struct {
	*project.Views
	Taken       int // how many are
	Noise       Noise
	Attenuation Attenuation
	Drawing     *Drawing

	slots []int
}

// Views lists a design's, as project.NewViews does. slots select the views' noise, and nil means their places in the design.
func (a Acquisition) Views(d design.Design, slots []int, motions, workers int) *Views {
	all, taken := d.After(a.Taken), len(a.Taken)
	if all.Weights == nil {
		all.Weights = slices.Repeat([]float64{1}, len(all.Angles))
	}
	v := &Views{project.NewViews(a.Model, a.Simulation, all, motions, workers), taken, a.Noise, a.Attenuation, a.Drawing, pick.All(len(all.Angles))}
	for j, slot := range slots {
		v.slots[taken+j] = taken + slot
	}
	return v
}

// ZeroVector has a value for every view, the taken ones too. Its Angles and Tilts are nil without their derivatives.
func (v *Views) ZeroVector() design.Vector {
	zero := design.Vector{Weights: make([]float64, len(v.Angles))}
	for _, moves := range []*[]float64{&zero.Angles, &zero.Tilts, &zero.Banks}[:v.Derivatives()] {
		*moves = make([]float64, len(v.Angles))
	}
	return zero
}

// WithoutTaken drops the taken views' part of such a vector.
func (v *Views) WithoutTaken(all design.Vector) design.Vector {
	for _, part := range []*[]float64{&all.Weights, &all.Angles, &all.Tilts, &all.Banks}[:1+v.Derivatives()] {
		*part = (*part)[v.Taken:]
	}
	return all
}
