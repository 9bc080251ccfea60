package inspect

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
)

// TV returns the λ for a difference, from the deviation of the noise in a ray of weight 1, and the rays through a voxel. It removes nearly all the noise.
func TV(deviation, rays float64) float64 { return 0.4 * deviation * math.Sqrt(rays) }

// reconstruct returns the difference δ from the drawing μ that fits the weighted residuals, with total variation and −μ ≤ δ ≤ 1 − μ.
func (s *search) reconstruct(ctx context.Context, resources engine.Settings) ([]float64, error) {
	voxel := s.Grid.Pixel
	own := &radiograph.Set{Detector: s.set.Detector}
	for _, v := range s.views {
		lengths, weights := floats.DivTo(make([]float64, v.Size()), v.residuals, v.slopes), make([]float64, v.Size())
		for i := range weights {
			weights[i] = v.weight(i, 1)
		}
		floats.Mul(lengths, weights)
		own.Views, own.Integrals, own.Known = append(own.Views, v.View), append(own.Integrals, lengths), append(own.Known, weights)
	}
	bin := max(1, int(voxel*s.zoom))
	own = own.Binned(bin)
	data, trust := mat.NewDense(len(own.Views), own.Size(), nil), mat.NewDense(len(own.Views), own.Size(), slices.Concat(own.Known...))
	for j := range own.Views {
		floats.Scale(1/voxel, floats.DivTo(data.RawRowView(j), own.Integrals[j], own.Known[j]))
	}
	most, pitch := mat.Max(trust), float64(bin)/s.zoom/voxel
	trust.Apply(func(_, _ int, weight float64) float64 { return weight / most }, trust)

	g := tomo.Geometry{Depth: s.Grid.Depth, Height: s.Grid.Height, Width: s.Grid.Width, Rays: own.Cells, Rows: own.Rows, Pitch: pitch}
	for _, v := range own.Views {
		if distance := r3.Norm(v.Source) / voxel; g.SourceToAxis == 0 || distance < g.SourceToAxis {
			g.SourceToAxis, g.SourceToDetector = distance, distance
		}
	}
	scanner, err := tomo.New(g)
	if err != nil {
		return nil, fault.Invalid("%w", err)
	}
	for _, v := range own.Views {
		hidden.Of(scanner).Poses = append(hidden.Of(scanner).Poses, v.Scaled(1/voxel)) // nobody else has it yet
	}
	across := float64(s.Grid.Axes() - 1)
	deviation := 1 / (voxel * math.Sqrt(most*math.Pow(float64(bin), across)))
	set := engine.DefaultSettings()
	set.Workers, set.Memory, set.Constraint = resources.Workers, resources.Memory, engine.None
	set.TV, set.TVSmoothing = TV(deviation, float64(len(own.Views))/math.Pow(pitch, across)), 0.01
	set.Lower, set.Upper = criterion.BoundsAbout(s.Material)
	views := engine.Design{Angles: design.EqualSteps(len(own.Views), 0, float64(len(own.Views)))}
	images, _, err := engine.Measured{Model: scanner, Design: views, Sinograms: []engine.Sinogram{{Data: data, Trust: trust}}}.Invert(ctx, set)
	if err != nil {
		return nil, err
	}
	return images[0], nil
}
