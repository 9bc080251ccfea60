package forward

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Views are the operators of one design. The views that are taken come first.
type Views struct {
	Acquisition
	Angles, Weights []float64
	Operators       []Operator // Aⱼ, without the weight
	Derivatives     []Operator // A′ⱼ; nil until Differentiate

	slots []int
	// The operators that make the data, and their derivatives. Without a simulation, they are those above.
	sources, sourceDerivatives []Operator
}

// Views builds a design's operators. slots select the views' noise, and nil means their places in the design.
func (a Acquisition) Views(ctx context.Context, workers int, d design.Design, slots []int) (*Views, error) {
	v, taken := &Views{Acquisition: a, Angles: slices.Concat(a.Taken, d.Angles)}, len(a.Taken)
	for j := range v.Angles {
		weight, slot := 1.0, j
		if j >= taken {
			weight = d.Weight(j - taken)
		}
		if j >= taken && slots != nil {
			slot = taken + slots[j-taken]
		}
		v.Weights, v.slots = append(v.Weights, weight), append(v.slots, slot)
	}
	v.Operators, v.sources = make([]Operator, len(v.Angles)), make([]Operator, len(v.Angles))
	return v, parallel.For(ctx, workers, len(v.Angles), func(_, j int) (err error) {
		v.Operators[j], err = a.Model.View(v.Angles[j])
		v.sources[j] = v.Operators[j]
		if err == nil && a.Simulation != nil {
			v.sources[j], err = a.Simulation.View(v.Angles[j])
		}
		return err
	})
}

// Differentiate makes room for the derivatives, and returns the function that builds that of view j.
func (v *Views) Differentiate() func(j int) error {
	v.Derivatives, v.sourceDerivatives = make([]Operator, len(v.Angles)), make([]Operator, len(v.Angles))
	return func(j int) (err error) {
		v.Derivatives[j], err = v.Model.Derivative(v.Angles[j])
		if err == nil && v.Simulation != nil {
			v.sourceDerivatives[j], err = v.Simulation.Derivative(v.Angles[j])
		}
		return err
	}
}

// Rays returns view j's part of a vector that has a value for every ray of the design.
func (v *Views) Rays(all []float64, j int) []float64 { return all[j*v.Model.Rays : (j+1)*v.Model.Rays] }

// object is what an image's data are made from.
func (v *Views) object(im Image) []float64 {
	if v.Simulation != nil {
		return im.Object
	}
	return im.Truth
}

// Measure sets data to an image's dⱼ = pⱼAⱼt + cⱼεⱼ, and epsilon to its εⱼ, for all the views.
func (v *Views) Measure(data, epsilon []float64, im Image) {
	for j, source := range v.sources {
		dj, epsilonJ := v.Rays(data, j), v.Rays(epsilon, j)
		v.Noise.Draw(epsilonJ, im, v.slots[j])
		source.Apply(dj, v.object(im))
		factor, _ := v.Noise.Factor(v.Weights[j])
		floats.Scale(v.Weights[j], dj)
		floats.AddScaled(dj, factor, epsilonJ)
	}
}

// ProjectError sets dst to the Aⱼe of all the views, where e = f̂ − t is the error of an image's reconstruction.
// With a simulation, Aⱼe stands for Aⱼf̂ less the simulated view. scratch has a value for each ray of one view.
func (v *Views) ProjectError(dst, e []float64, im Image, scratch []float64) {
	v.projectError(v.Operators, v.sources, dst, e, im, scratch)
}

// ProjectErrorDerivative is ProjectError for the A′ⱼe. Without derivatives it does nothing.
func (v *Views) ProjectErrorDerivative(dst, e []float64, im Image, scratch []float64) {
	v.projectError(v.Derivatives, v.sourceDerivatives, dst, e, im, scratch)
}

func (v *Views) projectError(operators, sources []Operator, dst, e []float64, im Image, scratch []float64) {
	for j, a := range operators {
		rays := v.Rays(dst, j)
		a.Apply(rays, e)
		if v.Simulation != nil {
			a.Apply(scratch, im.Truth)
			floats.Add(rays, scratch)
			sources[j].Apply(scratch, v.object(im))
			floats.Sub(rays, scratch)
		}
	}
}

// Stack returns M, the weighted views on top of each other.
func (v *Views) Stack() (*csr.Matrix, error) {
	views, err := Matrices(v.Operators...)
	entries := 0
	for _, view := range views {
		entries += len(view.Ind)
	}
	m := csr.New(v.Model.Pixels, v.Model.Rays*len(views), entries)
	for j, view := range views {
		m.AppendRows(view, v.Weights[j])
	}
	return m, err
}

// ZeroVector has a value for every view, the taken ones too. Its Angles are nil without derivatives.
func (v *Views) ZeroVector() design.Vector {
	zero := design.Vector{Weights: make([]float64, len(v.Angles))}
	if v.Derivatives != nil {
		zero.Angles = make([]float64, len(v.Angles))
	}
	return zero
}

// WithoutTaken drops the taken views' part of such a vector.
func (v *Views) WithoutTaken(all design.Vector) design.Vector {
	all.Weights = all.Weights[len(v.Taken):]
	if all.Angles != nil {
		all.Angles = all.Angles[len(v.Taken):]
	}
	return all
}
