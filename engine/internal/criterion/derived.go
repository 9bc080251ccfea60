package criterion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/physics"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/rigid"
)

// These methods return an experiment that differs from x in one way, and leave x as it is.

// At returns the one with that α, and with that λ unless it is zero.
func (x *Experiment) At(r design.Regularisation) (*Experiment, error) {
	if err := check.Positive("alpha", r.Alpha); err != nil {
		return nil, err
	}
	other := new(*x)
	other.Alpha = r.Alpha
	if r.TV == 0 {
		return other, nil
	}
	return other.WithTV(r.TV)
}

// ErrNoVariation refuses a λ for an experiment without total variation.
var ErrNoVariation = fault.Invalid("the problem has no total variation: give it a weight in the settings")

// WithTV returns the one with that λ.
func (x *Experiment) WithTV(tv float64) (*Experiment, error) {
	if x.Variation.Weight == 0 {
		return nil, ErrNoVariation
	}
	other := new(*x)
	other.Variation.Weight = tv
	return other, check.Positive("the weight of the total variation", tv)
}

// WithImages returns the one of other images, with x's noise level and prior.
func (x *Experiment) WithImages(images []physics.Image) *Experiment {
	other := new(*x)
	other.Images, other.Share = images, NewShare(x.Share.Team, len(images))
	return other
}

// First returns the one of the first n images, and of at least one.
func (x *Experiment) First(n int) *Experiment {
	return x.WithImages(x.Images[:min(max(n, 1), len(x.Images))])
}

// WithFurther returns the one of count further images, from the number first on. fine has them on the simulation's grid, if there is one.
// defects may be nil. Their rows, which select their noise, come after all of the user's.
func (x *Experiment) WithFurther(images, fine *mat.Dense, defects [][]int, first, count int) (*Experiment, error) {
	fits := func(m *mat.Dense, pixels int) bool {
		return m != nil && m.RawMatrix().Rows == count && m.RawMatrix().Cols == pixels && !check.OutOfRange(mat.Norm(m, math.Inf(1)))
	}
	if !fits(images, x.Model.Pixels) || x.Simulation != nil && !fits(fine, x.Simulation.Pixels) {
		return nil, fault.Invalid("the source was asked for %d finite images of the problem's size, and gave others", count)
	}
	further := make([]physics.Image, count)
	for i := range further {
		further[i] = physics.Image{Row: x.Rows + first + i, Truth: images.RawRowView(i)}
		if defects != nil {
			further[i].Defects = defects[i]
		}
		if x.Simulation != nil {
			further[i].Object = fine.RawRowView(i)
		}
	}
	other := x.WithImages(further)
	other.Stored += x.FurtherBytes(count)
	return other, nil
}

// WithSimulation returns the one whose data come from another model and its images. engine.Simulation describes them.
func (x *Experiment) WithSimulation(m project.MatrixModel, images *mat.Dense) (*Experiment, error) {
	other := new(*x)
	other.Simulation = nil
	switch {
	case m == nil && images == nil:
		return other, nil
	case m == nil || images == nil:
		return nil, fault.Invalid("a simulation needs a model and images")
	case !x.Kind.OverImages:
		return nil, fault.Invalid("the %s criterion simulates no data, so it can't use a finer grid", x.Kind.Name)
	}
	model := project.NewModel(m, x.Kernels)
	if model.Axes != x.Model.Axes {
		return nil, fault.Invalid("of a simulation and its problem, either both are of volumes, or neither")
	}
	rows, cols := images.Dims()
	if model.Rays != x.Model.Rays || cols != model.Pixels || rows != x.Rows && rows != len(x.Images) {
		return nil, fault.Invalid("the simulation has %d×%d views and %d images of %d pixels, but the problem has %d rays and %d images",
			model.Rays, model.Pixels, rows, cols, x.Model.Rays, x.Rows)
	}
	if x.Simulation == nil {
		other.Stored += 8 * float64(rows) * float64(cols)
	}
	other.Simulation, other.Images = &model, slices.Clone(x.Images)
	for i, im := range x.Images {
		row := im.Row
		if rows != x.Rows {
			row = i
		}
		other.Images[i].Object = images.RawRowView(row)
		if j := slices.IndexFunc(other.Images[i].Object, check.OutOfRange); j >= 0 {
			return nil, fault.Invalid("pixel %d of the simulation's image %d is %v", j, im.Row, images.At(row, j))
		}
	}
	return other, nil
}

// Rough returns the one whose errors have three digits, and come from a search's views. They compare well only with each other.
func (x *Experiment) Rough() *Experiment {
	other := new(*x)
	other.Digits, other.isRough = recon.ThreeDigits, true
	return other
}

// Averaged returns the one whose errors are only printed as means with their intervals. They have three digits if the images are large, and otherwise four.
func (x *Experiment) Averaged() *Experiment {
	other := new(*x)
	if other.Digits = recon.FourDigits; x.isLarge() {
		other.Digits = recon.ThreeDigits
	}
	return other
}

// Mounted returns the one whose volumes stand in a pose. They keep their grid and their noise.
func (x *Experiment) Mounted(pose rigid.Pose) *Experiment {
	other := new(*x)
	other.Model = project.NewModel(project.Stood(x.Model.Scanner, pose), x.Kernels)
	if x.Simulation != nil {
		other.Simulation = new(project.NewModel(project.Stood(x.Simulation.Scanner, pose), x.Kernels))
	}
	return other
}

// Against returns the one that reconstructs each image's difference δ from a drawing μ, with −μ ≤ δ ≤ 1 − μ. Its total variation and its prior are those of δ.
func (x *Experiment) Against(d physics.Drawing) *Experiment {
	other := new(*x)
	other.Drawing, other.Mean, other.Images = &d, nil, slices.Clone(x.Images)
	other.Stored *= 2
	for i, im := range x.Images {
		other.Images[i].Truth = floats.SubTo(make([]float64, len(im.Truth)), im.Truth, d.Truth)
		if im.Object != nil {
			other.Images[i].Object = floats.SubTo(make([]float64, len(im.Object)), im.Object, d.Object)
		}
	}
	other.Constraints.Lower, other.Constraints.Upper = BoundsAbout(d.Truth)
	return other
}

// BoundsAbout returns those of the difference from a drawing.
func BoundsAbout(drawing []float64) (lower, upper []float64) {
	for _, v := range drawing {
		lower, upper = append(lower, -v), append(upper, 1-v)
	}
	return lower, upper
}
