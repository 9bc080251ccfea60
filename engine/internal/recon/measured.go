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
	"github.com/oedbench/oedbench/sparsekkt"
)

// Invert reconstructs an image from measured data, which have a row for each view, without its weight. The scan is compiled.
func (s *Scan) Invert(ctx context.Context, measured *mat.Dense) ([]float64, error) {
	views, err := forward.Matrices(s.Operators...)
	if err != nil {
		return nil, err
	}
	// The guess is the constant image that fits the data best. Its views are the rays' lengths times its level.
	var data, lengths []float64
	for j, view := range views {
		if i := slices.IndexFunc(measured.RawRowView(j), check.OutOfRange); i >= 0 {
			return nil, fault.Invalid("ray %d of view %d is %v", i, j, measured.At(j, i))
		}
		for i, v := range measured.RawRowView(j) {
			_, val := view.Row(i)
			data, lengths = append(data, s.Weights[j]*v), append(lengths, s.Weights[j]*floats.Sum(val))
		}
	}
	level := floats.Dot(data, lengths) / max(floats.Dot(lengths, lengths), math.SmallestNonzeroFloat64)
	guess := forward.Image{Truth: slices.Repeat([]float64{level}, s.Model.Pixels)}

	set := s.method.Accuracy(false)
	set.Tolerance, set.Threads = 1e-6, s.method.Workers
	if s.method.Barrier == 0 && level != 0 {
		set.Barrier *= level * level // the default is for values up to 1, and grows with their square
	}
	var sol sparsekkt.Solution
	if err := s.solve(ctx, s.System.NewSolver(), &sol, guess, data, set); err != nil {
		return nil, err
	}
	return sol.X, nil
}
