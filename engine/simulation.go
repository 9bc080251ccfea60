package engine

import (
	"slices"

	"gonum.org/v1/gonum/mat"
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
	other := *p
	other.set.Simulation, other.latest = s, nil
	return &other, other.checkSimulation()
}

func (p *Problem) checkSimulation() error {
	s := p.set.Simulation
	switch {
	case s.Model == nil && s.Images == nil:
		return nil
	case s.Model == nil || s.Images == nil:
		return invalid("a simulation needs a model and images")
	case p.set.Criterion == Bayes:
		return invalid("the bayes criterion simulates no data, so it can't use a finer grid")
	}
	rays, pixels := s.Model.Dims()
	if rows, cols := s.Images.Dims(); rays != p.rays || cols != pixels || rows != p.rows {
		return invalid("the simulation has %d×%d views and %d images of %d pixels, but the problem has %d rays and %d images", rays, pixels, rows, cols, p.rays, p.rows)
	}
	for _, im := range p.images {
		if j := slices.IndexFunc(s.Images.RawRowView(im.row), outOfRange); j >= 0 {
			return invalid("pixel %d of the simulation's image %d is %v", j, im.row, s.Images.At(im.row, j))
		}
	}
	return nil
}

// differentiable reports whether the data and the reconstruction both have a derivative in the angles.
func (p *Problem) differentiable() bool {
	_, ok := p.model.(Differentiable)
	_, simulated := p.set.Simulation.Model.(Differentiable)
	return ok && (simulated || p.set.Simulation.Model == nil)
}

// simulationEntries bounds the entries of one of the simulation's views.
func (p *Problem) simulationEntries() float64 {
	switch m := p.set.Simulation.Model.(type) {
	case nil:
		return 0
	case sparsityBounded:
		_, entries := m.Sparsity()
		return float64(entries)
	default:
		_, pixels := m.Dims()
		return float64(p.viewEntries) * float64(pixels) / float64(p.pixels)
	}
}
