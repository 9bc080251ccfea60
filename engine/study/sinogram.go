package study

import (
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
)

// sinogram is measured data, with a row for each view.
type sinogram struct {
	engine.Design
	data *mat.Dense
}

// readMatrix reads a sinogram's values from an array, a picture or a matrix file, and returns them with a name for messages.
func (s *Study) readMatrix(input Input) (_ *mat.Dense, name string, _ error) {
	if a, ok := input.(*Array); ok && a != nil {
		if len(a.Shape) != 2 || min(a.Shape[0], a.Shape[1]) < 1 || a.Shape[0]*a.Shape[1] != len(a.Values) {
			return nil, "", invalid("the sinogram has the shape %s and %d values, and needs (views, rays)", npy.FormatShape(a.Shape), len(a.Values))
		}
		return mat.NewDense(a.Shape[0], a.Shape[1], a.Values), "the sinogram", nil
	}
	path, ok := input.(Path)
	name = string(path)
	if !ok {
		return nil, "", invalid("a sinogram is a file or an array")
	}
	m, err := matrixfile.Dense(name, matrixfile.Options{Prefer: []string{"sinogram", "sino"}, MaxBytes: s.engine.Memory})
	if err == nil {
		return m, name, nil
	}
	if matrixfile.Is(name) || slices.Contains([]string{".txt", ".csv", ".tsv"}, strings.ToLower(filepath.Ext(name))) {
		return nil, "", invalid("%w", err)
	}
	picture, err := s.readOne(name, "a sinogram")
	if err != nil {
		return nil, "", err
	}
	return mat.NewDense(picture.Height, picture.Width, picture.Images.RawRowView(0)), name, nil
}

// readSinogram reads the data of a design's views, which may be in the rows or in the columns.
func (s *Study) readSinogram(input Input, d engine.Design) (sinogram, error) {
	data, name, err := s.readMatrix(input)
	if err != nil {
		return sinogram{}, err
	}
	rows, cols := data.Dims()
	switch len(d.Angles) {
	case rows:
		if rows == cols {
			s.Settings.notice("The sinogram is square, and is read with one row a view.")
		}
	case cols:
		data = mat.DenseCopyOf(data.T())
		s.Settings.notice("The sinogram is %d×%d, so with %d angles it has one column a view.", rows, cols, cols)
	default:
		return sinogram{}, invalid("%s is %d×%d, but %d angles need %[4]d×RAYS, or RAYS×%[4]d with one column a view", name, rows, cols, len(d.Angles))
	}
	switch looksLikeIntensities(data) {
	case surely:
		return sinogram{}, invalid("%s holds intensities, which are highest in the air beside the object, and reconstruct needs line integrals; %s", name, takeTheLog)
	case perhaps:
		s.Settings.notice("The sinogram is higher at the detector's ends than between them, as intensities are, but is read as line integrals. If these are intensities, %s.", takeTheLog)
	}
	return sinogram{d, data}, nil
}

// rows keeps those views, with these weights, which may be nil.
func (s sinogram) rows(keep []int, weights []float64) sinogram {
	_, rays := s.data.Dims()
	out := sinogram{engine.Design{Weights: weights}, mat.NewDense(len(keep), rays, nil)}
	for j, row := range keep {
		out.data.SetRow(j, s.data.RawRowView(row))
		out.Angles = append(out.Angles, s.Angles[row])
		if weights == nil && s.Weights != nil {
			out.Weights = append(out.Weights, s.Weights[row])
		}
	}
	return out
}

// spread keeps k views at equal steps. A last view that repeats the first does not count.
func (s sinogram) spread(k int) (sinogram, error) {
	n := len(s.Angles)
	if k > n {
		return s, invalid("--views is %d, but the sinogram has %d", k, n)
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
func (s sinogram) nearest(set *Settings, d engine.Design, period float64) (sinogram, error) {
	keep, distances, worst := []int{}, make([]float64, len(s.Angles)), 0.0
	for _, wanted := range d.Angles {
		for j, angle := range s.Angles {
			// Of two that are the same view, the one that was asked for wins.
			distances[j] = math.Abs(math.Remainder(angle-wanted, period)) + 1e-12*math.Abs(angle-wanted)
		}
		row := floats.MinIdx(distances)
		if distances[row] > 2 {
			return s, invalid("the sinogram has no view within 2° of %g; the nearest is at %g", wanted, s.Angles[row])
		}
		keep, worst = append(keep, row), max(worst, distances[row])
	}
	if worst > 1e-6 {
		set.notice("The nearest measured views are up to %.2g° from those that were asked for.", worst)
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
