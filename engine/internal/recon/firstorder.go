package recon

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/internal/primal"
)

// The tolerances of the first-order method. A risk is mostly ten to twenty times closer than the reconstructions, as their error is not along their own.
const (
	searchFirstOrder  = 2e-2
	adjointFirstOrder = 0.1 // which gives a search's gradient to a few per cent
)

// FirstOrderError is about the relative error of a search's risks.
const FirstOrderError = searchFirstOrder / 20

// firstOrderTolerances is by the digits. With all of them, it is that of the start of Newton's method.
var firstOrderTolerances = [...]float64{AllDigits: 2e-3, FourDigits: 1e-3, MeasuredDigits: 2e-3, ThreeDigits: searchFirstOrder}

// MayTakeFirstOrder reports whether that method may suit a problem. It knows no barrier, and only the built-in scanner is sure to have no negative entries.
func (m Method) MayTakeFirstOrder(model project.Model) bool {
	return m.Barrier == 0 && model.Scanner != nil
}

// takesFirstOrder reports whether it suits this batch too.
func (n *primalSolver) takesFirstOrder(o *primal.Objective) bool {
	return !n.lastResort && n.scan.method.MayTakeFirstOrder(n.scan.Model) && o.Suits()
}

// solveRoughly runs the first-order method, and sets byNewton if the accuracy asks for more.
func (n *primalSolver) solveRoughly(ctx context.Context, o primal.Objective, matrix func(int) primal.Matrix, instances []primal.Instance) error {
	options := n.options
	options.Tolerance = firstOrderTolerances[n.scan.method.Digits]
	if n.accuracy.Loose {
		options.Tolerance = searchFirstOrder
	}
	if n.byNewton = !n.accuracy.Loose && n.scan.method.Digits == AllDigits; n.byNewton {
		options.Progress = nil
	}
	o.Shape = n.scan.Model.Shape
	warm := n.warm(0)
	if err := n.firstOrder.Solve(ctx, o, matrix, n.solves, warm, instances, options); err != nil {
		return err
	}
	for k, sol := range n.solutions {
		r := &n.solves[k]
		sol.paces[0], r.IsNear = warm[k].Pace, r.Converged
		if !r.Converged && check.OutOfRange(floats.Sum(r.Pixels)) {
			clear(r.Pixels)
		}
	}
	return n.account(n.solves)
}

// warm returns the start of the first-order solve (0) or of its sensitivity (1). The result's rays go to the same place.
func (n *primalSolver) warm(which int) (warm []primal.Warm) {
	for _, sol := range n.solutions {
		rays := [2]*[]float64{&sol.misfit, &sol.adjoint}[which]
		if *rays == nil {
			*rays = make([]float64, n.scan.Model.Rays*len(n.scan.Angles))
		}
		warm = append(warm, primal.Warm{Rays: *rays, Pace: sol.paces[which]})
	}
	return warm
}

func (n *primalSolver) solveAdjoints(ctx context.Context, g [][]float64) error {
	for _, sol := range n.solutions {
		sol.Work += workPerSolve
	}
	if n.byNewton {
		return n.newton.Sensitivity(ctx, n.duals, g, n.accuracy.ofSensitivity(primalSensitivityTolerance, primalProductTolerance))
	}
	if n.accuracy.Products || !n.accuracy.Loose {
		return n.firstOrder.Sensitivity(ctx, n.duals, make([]primal.Warm, len(g)), g, searchTolerance)
	}
	warm := n.warm(1)
	err := n.firstOrder.Sensitivity(ctx, n.duals, warm, g, adjointFirstOrder)
	for k, sol := range n.solutions {
		sol.paces[1] = warm[k].Pace
	}
	return err
}
