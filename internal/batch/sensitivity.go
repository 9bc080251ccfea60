package batch

import (
	"context"
	"math"

	"github.com/oedbench/oedbench/internal/linalg/tiled"
)

// Sensitivity sets each result's Pixels to z = K⁻¹w, where K = MᵀM + D⁻¹ is the Hessian at a solution of the latest batch.
// Its Rays are the start, and become u = Mz. Its Bound is on the error of z in the norm of K. A nil w is skipped.
//
// As z = D(w − Mᵀu), u is the root of g = u − Mz, whose derivative is S again.
func (s *Solver) Sensitivity(ctx context.Context, results []Result, w [][]float64, tolerance float64) error {
	if s.preconditioner == nil {
		return nil
	}
	k, right := s.exact.Lanes, s.guess
	s.exact.Pack(right, w)
	s.exact.PackRays(s.y, raysOf(results))
	for i := range results {
		results[i].Iterations = 0
	}
	var givenUp [Size]bool
	for round := 0; ; round++ {
		var energies sums[float64]
		s.exact.Sweep(s.g, s.x, s.y, func(b tiled.Block[float64]) {
			from, to := b.From*s.lanes, b.To*s.lanes
			rest := s.scratch[b.Part][:to-from]
			k.Mix(rest, ones[:], right[from:to], negative[:], b.Values)
			k.Mul(b.Values, s.slope[from:to], rest)
			energies.add(k, b.Part, b.Values, rest)
		})
		k.Mix(s.g, ones[:], s.y, negative[:], s.g)
		energies.add(k, 0, s.y, s.y)
		energy, residual, rays := energies.total(), s.norms(s.g), s.norms(s.y)
		var goal row
		for i := range results {
			r, size := &results[i], math.Sqrt(energy[i])
			enough := s.goal(i, tolerance, size, rays[i], residual[i])
			r.Converged, r.Bound = residual[i] <= enough, residual[i]/size
			if !r.Converged && !givenUp[i] && round < maxRounds && w[i] != nil {
				goal[i] = enough / 2
			}
		}
		if goal == (row{}) {
			break
		}
		s.solveLinear(ctx, results, &givenUp, residual, goal)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	s.store(results)
	return nil
}
