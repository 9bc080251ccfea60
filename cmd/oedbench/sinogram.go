package main

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// sinogram is measured data, with a row for each view.
type sinogram struct {
	engine.Design
	data *mat.Dense
}

// readSinogram reads a matrix or a picture, with its views in the rows or in the columns.
func readSinogram(c *console, spec string, d engine.Design, budget int64) (s sinogram, err error) {
	s.Design = d
	if slices.Contains([]string{".tif", ".tiff", ".png", ".dcm", ".mha", ".mhd"}, strings.ToLower(filepath.Ext(spec))) {
		picture, err := stack.Read(spec, stack.Options{MaxBytes: budget, Notice: c.laterText})
		if err != nil {
			return s, usage("%w", err)
		}
		if n, _ := picture.Images.Dims(); n != 1 {
			return s, usage("%s holds %d images, and a sinogram is one", spec, n)
		}
		s.data = mat.NewDense(picture.Height, picture.Width, picture.Images.RawRowView(0))
	} else if s.data, err = matrixfile.Dense(spec, matrixfile.Options{Prefer: []string{"sinogram", "sino"}, MaxBytes: budget}); err != nil {
		return s, usage("%w", err)
	}
	switch rows, cols := s.data.Dims(); len(d.Angles) {
	case rows:
		if rows == cols {
			c.later("The sinogram is square, and is read with one row a view.")
		}
	case cols:
		s.data = mat.DenseCopyOf(s.data.T())
		c.later("The sinogram is %d×%d, so with %d angles it has one column a view.", rows, cols, cols)
	default:
		return s, usage("%s is %d×%d, but %d angles need %[4]d×RAYS, or RAYS×%[4]d with one column a view", spec, rows, cols, len(d.Angles))
	}
	return s, nil
}

// rows keeps those views, with these weights, which may be nil.
func (s sinogram) rows(keep []int, weights []float64) sinogram {
	_, rays := s.data.Dims()
	out := sinogram{engine.Design{Weights: weights}, mat.NewDense(len(keep), rays, nil)}
	for j, row := range keep {
		out.data.SetRow(j, s.data.RawRowView(row))
		if out.Angles = append(out.Angles, s.Angles[row]); weights == nil && s.Weights != nil {
			out.Weights = append(out.Weights, s.Weights[row])
		}
	}
	return out
}

// spread keeps k views at equal steps. A last view that repeats the first does not count.
func (s sinogram) spread(k int) (sinogram, error) {
	n := len(s.Angles)
	if k > n {
		return s, usage("--views is %d, but the sinogram has %d", k, n)
	}
	if k < n && math.Mod(s.Angles[n-1]-s.Angles[0], 180) == 0 {
		n--
	}
	keep := make([]int, k)
	for j := range keep {
		keep[j] = j * n / k
	}
	return s.rows(keep, nil), nil
}

// nearest keeps the measured view nearest to each of a design's, which may be a period away.
func (s sinogram) nearest(c *console, d engine.Design, period float64) (sinogram, error) {
	keep, distances, worst := []int{}, make([]float64, len(s.Angles)), 0.0
	for _, wanted := range d.Angles {
		for j, angle := range s.Angles {
			// Of two that are the same view, the one that was asked for wins.
			distances[j] = math.Abs(math.Remainder(angle-wanted, period)) + 1e-12*math.Abs(angle-wanted)
		}
		row := floats.MinIdx(distances)
		if distances[row] > 2 {
			return s, usage("the sinogram has no view within 2° of %g; the nearest is at %g", wanted, s.Angles[row])
		}
		keep, worst = append(keep, row), max(worst, distances[row])
	}
	if worst > 1e-6 {
		c.later("The nearest measured views are up to %.2g° from those that were asked for.", worst)
	}
	return s.rows(keep, d.Weights), nil
}

// binned averages groups of cells. Cells that are left over at the end are dropped.
func (s sinogram) binned(size int) sinogram {
	views, rays := s.data.Dims()
	data := mat.NewDense(views, rays/size, nil)
	data.Apply(func(j, i int, _ float64) float64 {
		return floats.Sum(s.data.RawRowView(j)[i*size:][:size]) / float64(size)
	}, data)
	return sinogram{s.Design, data}
}
