package study

import (
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// adoptExchange fills in the angles, the flats and the darks from an .npz whose arrays have the names of the Data Exchange format.
func (j *inversion) adoptExchange(input Input) Input {
	path, _ := input.(Path)
	members := matrixfile.Members(string(path))
	if !slices.Contains(members, "data") || !slices.Contains(members, "data_white") {
		return input
	}
	taken := []string{"data"}
	adopt := func(setting *string, name, member, prefix string) {
		if *setting == "" && j.Arrays[name] == nil && slices.Contains(members, member) {
			*setting, taken = prefix+string(path)+":"+member, append(taken, member+" as --"+name)
		}
	}
	adopt(&j.Flat, "flat", "data_white", "")
	adopt(&j.Dark, "dark", "data_dark", "")
	adopt(&j.Angles, "angles", "theta", "@")
	j.Settings.notice("From %s: %s.", path, strings.Join(taken, ", "))
	return path + ":data"
}

// readArray reads an array, a matrix file, or pictures. It looks for these names in a file that holds several arrays.
func (s *Study) readArray(input Input, what string, prefer ...string) (*Array, error) {
	if a, ok := input.(*Array); ok && a != nil {
		size := 1
		for _, side := range a.Shape {
			size *= max(side, 0)
		}
		if size == 0 || size != len(a.Values) {
			return nil, invalid("%s has the shape %s and %d values", what, npy.FormatShape(a.Shape), len(a.Values))
		}
		return &Array{a.Shape, a.Values, Origin{Name: what}}, nil
	}
	path, ok := input.(Path)
	if !ok {
		return nil, invalid("%s is a file or an array", what)
	}
	name := string(path)
	shape, values, err := matrixfile.Array(name, matrixfile.Options{Prefer: prefer, MaxBytes: s.engine.Memory})
	if err == nil {
		return &Array{shape, values, Origin{Name: name}}, nil
	}
	if matrixfile.Is(name) || slices.Contains([]string{".txt", ".csv", ".tsv"}, strings.ToLower(filepath.Ext(name))) {
		return nil, invalid("%w", err)
	}
	return s.readPictures(name, nil)
}

// readPictures reads a file, or a folder without the files to skip.
func (s *Study) readPictures(name string, skip func(string) bool) (*Array, error) {
	pictures, err := stack.Read(name, stack.Options{MaxBytes: s.engine.Memory, Notice: s.Settings.Notice, Skip: skip})
	if err != nil {
		return nil, invalid("%w", err)
	}
	raw := pictures.Images.RawMatrix()
	shape := []int{raw.Rows, pictures.Height, pictures.Width}
	if raw.Rows == 1 {
		shape = shape[1:]
	}
	return &Array{shape, raw.Data, Origin{Name: name}}, nil
}

// layout says where an array has its slices, views and cells: how many there are, and how far apart their values lie.
type layout struct{ slices, views, cells, sliceStep, viewStep, cellStep int }

// layOut finds the axis of an array that counts the views.
func (j *inversion) layOut(a *Array, views int) (layout, error) {
	switch shape := a.Shape; {
	case j.Settings.Volume:
		return layOutProjections(a, views)
	case len(shape) == 2 && shape[0] == views:
		if shape[1] == views {
			j.Settings.notice("The sinogram is square, and is read with one row a view.")
		}
		return layout{1, views, shape[1], 0, shape[1], 1}, nil
	case len(shape) == 2 && shape[1] == views:
		j.Settings.notice("The sinogram is %d×%d, so with %d angles it has one column a view.", shape[0], views, views)
		return layout{1, views, shape[0], 0, 1, views}, nil
	case len(shape) == 2:
		return layout{}, invalid("%s is %d×%d, but %d angles need %[4]d×RAYS, or RAYS×%[4]d with one column a view", a.Origin.Name, shape[0], shape[1], views)
	case len(shape) != 3:
		return layout{}, invalid("%s has the shape %s, and needs (views, rays), or for a stack (slices, views, rays)", a.Origin.Name, npy.FormatShape(shape))
	case shape[1] == views && (shape[0] != views || !j.counted):
		if shape[0] == views && views > 1 {
			j.Settings.notice("The stack has as many slices as views, and is read as slices × views × cells.")
		}
		return layout{shape[0], views, shape[2], views * shape[2], shape[2], 1}, nil
	case shape[0] == views:
		if shape[1] == views && views > 1 {
			j.Settings.notice("The counts have as many rows as views, and are read as views × rows × cells.")
		}
		return layout{shape[1], views, shape[2], shape[2], shape[1] * shape[2], 1}, nil
	}
	return layout{}, invalid("%s has the shape %s, but %d angles need (slices, %[3]d, rays) or (%[3]d, rows, rays)", a.Origin.Name, npy.FormatShape(a.Shape), views)
}

// readSinogram reads the data of a design's views, and makes line integrals of them.
func (j *inversion) readSinogram(input Input, d engine.Design) error {
	a, err := j.readFrames(input, "", "the sinogram", "sinogram", "sino", "projections")
	if err != nil {
		return err
	}
	j.counted = j.Flat != "" || j.Arrays["flat"] != nil
	l, err := j.layOut(a, len(d.Angles))
	if err != nil {
		return err
	}
	j.whole = sinogram{Design: d, stacked: len(a.Shape) == 3 || j.Settings.Volume}
	for slice := range l.slices {
		data := mat.NewDense(l.views, l.cells, nil)
		data.Apply(func(view, cell int, _ float64) float64 {
			return a.Values[slice*l.sliceStep+view*l.viewStep+cell*l.cellStep]
		}, data)
		j.whole.slices = append(j.whole.slices, engine.Sinogram{Data: data})
	}
	if err := j.checkFinite(a.Origin.Name); err != nil {
		return err
	}
	switch {
	case j.counted:
		err = j.takeLogarithms(l)
	case j.Dark != "" || j.Arrays["dark"] != nil:
		err = invalid("--dark needs --flat, the counts without the object")
	}
	if err == nil {
		err = j.maskUnknown()
	}
	if err != nil || j.counted {
		return err
	}
	switch looksLikeIntensities(j.whole.middle()) {
	case surely:
		return invalid("%s holds intensities, which are highest in the air beside the object, and reconstruct needs line integrals; %s", a.Origin.Name, takeTheLog)
	case perhaps:
		j.Settings.notice("The sinogram is higher at the detector's ends than between them, as intensities are, but is read as line integrals. If these are intensities, %s.", takeTheLog)
	}
	return nil
}

// checkFinite refuses a value that is not finite, unless its cell is so in every view, which makes it a dead one.
func (j *inversion) checkFinite(name string) error {
	for _, slice := range j.whole.slices {
		for cell := range j.whole.cells() {
			column := mat.Col(nil, cell, slice.Data)
			view := slices.IndexFunc(column, check.NotFinite)
			if view >= 0 && (len(column) == 1 || slices.ContainsFunc(column, check.Finite)) {
				return invalid("%s: ray %d of view %d (counted from 0) is %v; every value must be finite, but for dead cells, which are NaN in all the views", name, cell, view, column[view])
			}
		}
	}
	return nil
}

// maskUnknown takes all trust from the rays that are not finite, and gives them their neighbours' values.
func (j *inversion) maskUnknown() error {
	for k := range j.whole.slices {
		slice := &j.whole.slices[k]
		views, cells := slice.Data.Dims()
		if !slices.ContainsFunc(slice.Data.RawMatrix().Data, check.NotFinite) {
			continue
		}
		slice.Trust = mat.NewDense(views, cells, nil)
		slice.Trust.Apply(func(_, _ int, v float64) float64 {
			if check.Finite(v) {
				return 1
			}
			return 0
		}, slice.Data)
		for cell := range cells {
			if mat.Sum(slice.Trust.ColView(cell)) == 0 {
				j.deadCells++
			}
		}
		for view := range views {
			fillGaps(slice.Data.RawRowView(view))
		}
	}
	all := len(j.whole.slices) * j.whole.cells()
	if 2*j.deadCells > all {
		return invalid("%d of the %d cells are dead: their values are not finite, or do not follow the beam", j.deadCells, all)
	}
	if j.deadCells > 0 {
		j.Settings.notice("Dead cells are masked: %d of the %d.", j.deadCells, all)
	}
	return nil
}

// fillGaps interpolates linearly over the values that are not finite. At the ends it repeats the nearest value.
func fillGaps(row []float64) {
	for from := 0; from < len(row); from++ {
		to := from
		for to < len(row) && check.NotFinite(row[to]) {
			to++
		}
		left, right := row[max(from-1, 0)], row[min(to, len(row)-1)]
		switch {
		case to-from == len(row):
			left, right = 0, 0
		case from == 0:
			left = right
		case to == len(row):
			right = left
		}
		for i := from; i < to; i++ {
			row[i] = left + (right-left)*float64(i-from+1)/float64(to-from+1)
		}
		from = to
	}
}
