package engine

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/forward"
)

// Simulation makes the data with another model, from other images: the same
// objects on a finer grid. Data from the very matrix that reconstructs them
// have no error of discretisation, which flatters some angles. The zero value is no simulation.
type Simulation struct {
	// Model has the rays of the problem's. The angles' gradient needs both to be Differentiable.
	Model Model
	// Images has a row for each of the problem's.
	Images *mat.Dense
}

// WithSimulation returns a copy of p whose data come from s. The noise stays as it is.
func (p *Problem) WithSimulation(s Simulation) (*Problem, error) {
	other := p.clone()
	return other, other.simulate(s)
}

// simulate checks a simulation, and makes it the problem's.
func (p *Problem) simulate(s Simulation) error {
	switch {
	case s.Model == nil && s.Images == nil:
		p.x.Simulation = nil
		return nil
	case s.Model == nil || s.Images == nil:
		return invalid("a simulation needs a model and images")
	case !p.kind.OverImages:
		return invalid("the %s criterion simulates no data, so it can't use a finer grid", p.kind.Name)
	}
	model := forward.FromMatrices(s.Model)
	if rows, cols := s.Images.Dims(); model.Rays != p.x.Model.Rays || cols != model.Pixels || rows != p.rows {
		return invalid("the simulation has %d×%d views and %d images of %d pixels, but the problem has %d rays and %d images",
			model.Rays, model.Pixels, rows, cols, p.x.Model.Rays, p.rows)
	}
	for _, im := range p.x.Images {
		if j := slices.IndexFunc(s.Images.RawRowView(im.Row), check.OutOfRange); j >= 0 {
			return invalid("pixel %d of the simulation's image %d is %v", j, im.Row, s.Images.At(im.Row, j))
		}
	}
	p.x.Simulation = &forward.Simulation{Model: model, Objects: s.Images}
	return nil
}
