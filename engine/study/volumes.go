package study

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/resample"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// A study keeps a volume as an image whose slices are on top of each other.

// checkVolumes refuses the settings that do not go with volumes, or that need them.
func (s *Settings) checkVolumes() error {
	switch {
	case !s.Volume && s.Rows != 0:
		return invalid("--rows is for the detector of volumes: give --volume too")
	case !s.Volume:
	case s.Operator != "":
		return invalid("--operator is a stored matrix, and the views of volumes are never stored; leave out --volume, and the operator takes any vector")
	case s.Prior == "gradient":
		return invalid("--prior gradient is a stored matrix for images, and not for volumes; --tv does more")
	case s.Slices != 0:
		return invalid("--slices picks images, and --volume takes all the slices; --size makes them fewer")
	}
	return nil
}

// shapeVolumes chooses the grid of cubes for the input's volumes, by its headers alone.
func (s *Study) shapeVolumes() error {
	from, set := s.source, &s.Settings
	count, depth := from.Volumes()
	switch {
	case depth < 2:
		return invalid("%s has one slice, and --volume needs at least two", s.Source.Name)
	case set.Count > count:
		return invalid("%s holds %s, and --count asks for %d; --copies makes more", s.Source.Name, text.Count(count, "volume"), set.Count)
	}
	count = cmp.Or(set.Count, count)
	from.Places = slices.DeleteFunc(from.Places, func(place int) bool {
		volume, _ := from.Locate(place)
		return volume >= count
	})
	thickness := cmp.Or(from.Thickness, 1)
	lengths := [3]float64{float64(depth) * thickness, float64(from.Height), float64(from.Width)}
	if s.zoom = 1; set.Size != 0 {
		s.zoom = slices.Max(lengths[:]) / float64(set.Size)
	}
	side := func(axis int) int { return int(min(max(2, math.Round(lengths[axis]/s.zoom)), 1<<20)) }
	s.Source.Count, s.Source.Depth, s.Source.Height, s.Source.Width = count, side(0), side(1), side(2)
	s.zoom = max(lengths[1], lengths[2]) / float64(max(side(1), side(2)))
	switch {
	case from.UnevenSlices:
		set.notice("The slices are not evenly spaced, and are taken to be %.4g pixels apart, which is their mean.", thickness)
	case math.Round(lengths[0]) != float64(depth):
		set.notice("The slices are %.4g pixels apart, so the voxels are resampled to cubes.", thickness)
	case from.Thickness == 0 && from.Spacing[0] != 0 && !s.origin.Volume:
		set.notice("The file gives no distance between its slices, so its voxels are taken for cubes.")
	}
	return s.checkVolumeScan()
}

func (s Source) sides() [3]int { return [3]int{max(s.Depth, 1), s.Height, s.Width} }

func (s Source) voxels() int { return max(s.Depth, 1) * s.Height * s.Width }

// checkVolumeScan refuses, before any voxel is drawn, a size that can't fit and a scanner that can't be.
func (s *Study) checkVolumeScan() error {
	count := max(s.Source.Count, s.copyCount())
	// The engine checks more closely later. This is the least, without total variation.
	const solverBytes, keptBytes, fineBytes = 84, 80, 80
	perVoxel := 8 * float64(count)
	if s.hasFineVolumes() {
		perVoxel += 64 * float64(s.Source.Count)
	}
	if s.copyCount() > 0 {
		perVoxel += fineBytes
	}
	if s.purpose == forScoring || s.purpose == forSearch {
		perVoxel += solverBytes * float64(min(count, kernel.Narrow))
	}
	if s.purpose == forSearch {
		perVoxel += keptBytes * float64(count) / float64(s.Settings.team().Size())
	}
	if err := s.checkVoxels(s.Source.Name, s.Source.sides(), perVoxel); err != nil || s.purpose == forImages {
		return err
	}
	quiet := *s
	quiet.Settings.Notice = nil
	return quiet.makeScanner()
}

// checkVoxels refuses a grid whose voxels need more than the budget, and says which would fit.
func (s *Study) checkVoxels(name string, sides [3]int, bytes float64) error {
	need, budget := bytes*float64(sides[0])*float64(sides[1])*float64(sides[2]), float64(s.engine.Memory)
	if need <= budget {
		return nil
	}
	const spare = 0.7 // for what this estimate leaves out
	return invalid("%s: not enough memory: %d×%d×%d voxels would need at least %s, and the budget is %s; about --size %d would fit",
		name, sides[0], sides[1], sides[2], memory.Format(need), memory.Format(budget), int(float64(slices.Max(sides[:]))*math.Cbrt(spare*budget/need)))
}

// hasFineVolumes reports whether the input's volumes are kept on a grid of half the voxel size too.
func (s *Study) hasFineVolumes() bool {
	if s.source == nil {
		return false
	}
	return s.Settings.Fine && s.copyCount() == 0 || s.zoom > 1 && (s.copyCount() > 0 || s.purpose == forSearch)
}

// decodeVolumes is decode for volumes.
func (s *Study) decodeVolumes(adjust func(image []float64)) error {
	from, shape := s.source, s.Source
	_, depth := from.Volumes()
	type grid struct {
		*stack.Stack
		resampler *resample.Resampler
		slice     []float64
	}
	var grids []grid
	for zoom := 1; zoom == 1 || zoom == 2 && s.hasFineVolumes(); zoom++ {
		height, width := zoom*shape.Height, zoom*shape.Width
		grids = append(grids, grid{stack.New(shape.Count, zoom*shape.Depth*height, width), resample.New(from.Height, from.Width, height, width), make([]float64, height*width)})
		memory.PreferHugePages(grids[zoom-1].Images.RawMatrix().Data)
		s.fineDepth = zoom * shape.Depth
	}
	memory.Hold(imageBytes(shape.Count, grids[len(grids)-1].Height, grids[len(grids)-1].Width))
	err := from.Each(func(k int, image []float64) error {
		adjust(image)
		volume, slice := from.Locate(from.Places[k])
		for _, g := range grids {
			g.resampler.Apply(g.slice, image)
			resample.AddSlice(g.Images.RawRowView(volume), g.slice, slice, depth)
		}
		return nil
	})
	if err != nil {
		return invalid("%w", err)
	}
	s.images, s.unresampled, s.places = grids[0].Stack, grids[len(grids)-1].Stack, spreadPlaces(shape.Count, shape.Count)
	return nil
}

// perVoxel returns a setting that is one number, one slice or a volume of any resolution, as a value for each voxel.
func (s *Study) perVoxel(name, variable string) ([]float64, error) {
	spec, sides := s.Settings.text(name), s.Source.sides()
	if v, err := strconv.ParseFloat(spec, 64); err == nil {
		return slices.Repeat([]float64{v}, s.Source.voxels()), nil
	}
	var input Input = Path(spec)
	if m := s.Settings.Arrays[name]; m != nil {
		rows, cols := m.Dims()
		input = &Array{Shape: []int{rows, cols}, Values: mat.DenseCopyOf(m).RawMatrix().Data}
	}
	a, err := s.readArray(input, "the array", variable)
	if err != nil {
		return nil, invalid("--%s: %w", name, err)
	}
	given := [3]int(append([]int{1, 1}, a.Shape...)[len(a.Shape)-1:])
	hasProportions := func(axis int) bool {
		return math.Abs(float64(given[axis]*sides[2])/float64(given[2])-float64(sides[axis])) <= 1
	}
	switch {
	case len(a.Shape) < 3 && len(a.Values) == s.Source.voxels():
		return a.Values, nil
	case len(a.Shape) > 3 || !hasProportions(1) || given[0] > 1 && !hasProportions(0) && s.origin.Stored == [2]int{} && s.thickness() == 1:
		return nil, invalid("--%s: %s has the shape %s, which has the proportions neither of the %s volumes nor of their slices", name, spec, npy.FormatShape(a.Shape), s.Source.shape())
	}
	return resample.Volume(a.Values, given, sides), nil
}

// thickness returns the distance between the input's slices, in its pixels.
func (s *Study) thickness() float64 {
	if s.source == nil {
		return 1
	}
	return cmp.Or(s.source.Thickness, 1)
}

// withTilts gives a design for volumes tilts of zero, unless it has others.
func (s *Study) withTilts(d engine.Design) engine.Design {
	if s.Settings.Volume && d.Tilts == nil && d.Angles != nil {
		d.Tilts = make([]float64, len(d.Angles))
	}
	return d
}
