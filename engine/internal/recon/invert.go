package recon

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/forward"
	"github.com/oedbench/oedbench/internal/fault"
)

// Measured is a design's measured data, ready to solve for.
type Measured struct {
	Guess    forward.Image // the constant image that fits the data best
	Accuracy Accuracy

	data []float64
}

// NewMeasured stores the views, and takes data that have a row for each, without its weight.
func (s *Scan) NewMeasured(ctx context.Context, measured *mat.Dense) (Measured, error) {
	if err := s.Store(ctx, s.method.Workers); err != nil {
		return Measured{}, err
	}
	views, err := s.Matrices()
	if err != nil {
		return Measured{}, err
	}
	// The views of a constant image are the rays' lengths times its level.
	var data, lengths []float64
	for j, view := range views {
		if i := slices.IndexFunc(measured.RawRowView(j), check.OutOfRange); i >= 0 {
			return Measured{}, fault.Invalid("ray %d of view %d is %v", i, j, measured.At(j, i))
		}
		for i, v := range measured.RawRowView(j) {
			_, val := view.Row(i)
			data, lengths = append(data, s.Weights[j]*v), append(lengths, s.Weights[j]*floats.Sum(val))
		}
	}
	level := floats.Dot(data, lengths) / max(floats.Dot(lengths, lengths), math.SmallestNonzeroFloat64)
	m := Measured{forward.Image{Truth: slices.Repeat([]float64{level}, s.Model.Pixels)}, s.method.Accuracy(false), data}
	m.Accuracy.Tolerance = 1e-6
	if s.method.Barrier == 0 && level != 0 {
		m.Accuracy.Barrier *= level * level // the default is for values up to 1, and grows with their square
	}
	return m, nil
}

// Invert reconstructs an image from measured data.
func (r *Reconstructor) Invert(ctx context.Context, m Measured) ([]float64, error) {
	var sol Solution
	err := r.solver.solve(ctx, []*Solution{&sol}, []forward.Image{m.Guess}, [][]float64{m.data}, m.Accuracy)
	return sol.X, err
}
