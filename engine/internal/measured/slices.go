package measured

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// stackOfSlices is the kind of data in which each row of the detector is the sinogram of a slice.
type stackOfSlices struct{}

func (stackOfSlices) axes() int { return 2 }

func (stackOfSlices) size(given string, planned grid.Shape) string {
	return cmp.Or(given, fmt.Sprintf("%dx%d", planned.Height, planned.Width))
}

func (stackOfSlices) usualSide(method string) int {
	return map[string]int{FDK: 2048, Iterative: 256}[method]
}

func (stackOfSlices) checkMemory(s *Scan) error {
	return memory.CheckImages(max(s.frames.rows, 1), s.Shape.Height, s.Shape.Width, s.Memory)
}

func (k stackOfSlices) open(s *Scan) error { return s.openArray(k.layOut) }

func (stackOfSlices) layOut(s *Scan, a *arrays.Array, views int) (layout, error) {
	switch shape := a.Shape; {
	case len(shape) == 2 && shape[0] == views:
		if shape[1] == views {
			s.Notices.Say("The sinogram is square, and is read with one row a view.")
		}
		return layout{1, views, shape[1], 0, shape[1], 1, false}, nil
	case len(shape) == 2 && shape[1] == views:
		s.Notices.Say("The sinogram is %d×%d, so with %d angles it has one column a view.", shape[0], views, views)
		return layout{1, views, shape[0], 0, 1, views, false}, nil
	case len(shape) == 2:
		return layout{}, fault.Invalid("%s is %d×%d, but %d angles need %[4]d×RAYS, or RAYS×%[4]d with one column a view", a.Name, shape[0], shape[1], views)
	case len(shape) != 3:
		return layout{}, fault.Invalid("%s has the shape %s, and needs (views, rays), or for a stack (slices, views, rays)", a.Name, npy.FormatShape(shape))
	case shape[1] == views && (shape[0] != views || !s.hasFlat()):
		if shape[0] == views && views > 1 {
			s.Notices.Say("The stack has as many slices as views, and is read as slices × views × cells.")
		}
		return layout{shape[0], views, shape[2], views * shape[2], shape[2], 1, true}, nil
	case shape[0] == views:
		if shape[1] == views && views > 1 {
			s.Notices.Say("The counts have as many rows as views, and are read as views × rows × cells.")
		}
		return layout{shape[1], views, shape[2], shape[2], shape[1] * shape[2], 1, true}, nil
	}
	return layout{}, fault.Invalid("%s has the shape %s, but %d angles need (slices, %[3]d, rays) or (%[3]d, rows, rays)", a.Name, npy.FormatShape(a.Shape), views)
}

func (stackOfSlices) rowBin(int, int) int { return 1 }

func (stackOfSlices) shape(*Scan, scanner.Settings, *tomo.Geometry) {}

func (stackOfSlices) constrain(s *Scan, set *engine.Settings) error {
	g, n := s.Model.Geometry(), s.Shape.Count()
	if set.Lower != nil {
		set.Lower, set.Upper = slices.Repeat(set.Lower, n), slices.Repeat(set.Upper, n)
	}
	switch {
	case set.Constraint&engine.Mass == 0:
		return nil
	case g.SourceToAxis != 0:
		return fault.Invalid("the views of a fan beam don't give the image's mass, so the constraint mass needs a parallel beam")
	case s.data.rows > 1:
		return fault.Invalid("the constraint mass takes one sinogram, and this is a stack of %d", s.data.rows)
	}
	set.Constraint &^= engine.Mass
	mass := mat.Sum(s.data.Data) * g.Pitch / g.PixelSize / float64(len(s.data.Angles))
	set.Equalities = engine.Linear{Matrix: csr.FromDense(mat.NewDense(1, n, slices.Repeat([]float64{1}, n))).Sparse(), Right: mat.NewDense(1, 1, []float64{mass})}
	return nil
}

func (stackOfSlices) problems(data sinogram) (all []engine.Sinogram) {
	for k := range data.rows {
		all = append(all, data.row(k).Sinogram)
	}
	return all
}

func (stackOfSlices) sample(data sinogram, views int) sinogram {
	return data.row(data.rows / 2).sample(views)
}

func (k stackOfSlices) filter(ctx context.Context, s *Scan, backProject func(project.Reader) ([]float64, error)) (images [][]float64, _ sinogram, err error) {
	if err := s.Load(ctx); err != nil {
		return nil, sinogram{}, err
	}
	images = make([][]float64, s.data.rows)
	for row := 0; row < len(images) && err == nil; row++ {
		own := s.data.row(row)
		images[row], err = backProject(func(places []int) ([][]float64, error) { return pick.Rows(own.Data, places), nil })
	}
	return images, k.sample(s.data, residualViews[2]), err
}

func (stackOfSlices) standIn(s *Scan, set engine.Settings) (*Scan, engine.Settings, error) {
	return s, set, nil
}
